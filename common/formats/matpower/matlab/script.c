#include "formats/matpower/matlab/machine.h"

#include "base/memory.h"

typedef enum {
    STOP_FILE_END,
    STOP_RETURN,
    STOP_END,
    STOP_ELSE,
    STOP_ELSEIF,
    STOP_NONE,
} stop;

static stop run_block(tl_machine *m);

static bool at_separator(const tl_machine *m) {
    return m->token.kind == ';' || m->token.kind == ',' || m->token.kind == '\n';
}

static void skip_separators(tl_machine *m) {
    while (at_separator(m)) {
        tl_token_next(m);
    }
}

/* Takes the current token if it ends a block. */
static stop take_stop(tl_machine *m) {
    static const struct {
        const char *word;
        stop meaning;
    } words[] = {{"end", STOP_END},         {"endif", STOP_END}, {"endfor", STOP_END},
                 {"endfunction", STOP_END}, {"else", STOP_ELSE}, {"elseif", STOP_ELSEIF}};
    for (size_t k = 0; k < sizeof words / sizeof *words; k++) {
        if (tl_token_is(m, words[k].word)) {
            tl_token_next(m);
            return words[k].meaning;
        }
    }
    return m->token.kind == TL_TOKEN_END ? STOP_FILE_END : STOP_NONE;
}

/* Skips a block that is not run. */
static stop skip_block(tl_machine *m) {
    int blocks = 0;
    int brackets = 0;
    while (m->token.kind != TL_TOKEN_END) {
        stop found = brackets == 0 ? take_stop(m) : STOP_NONE;
        if (found == STOP_NONE) {
            blocks += tl_token_is(m, "if") || tl_token_is(m, "for") || tl_token_is(m, "while") ||
                      tl_token_is(m, "switch") || tl_token_is(m, "try");
            brackets += tl_token_nesting(m);
            tl_machine_nest(m, blocks + brackets);
            tl_token_next(m);
        } else if (blocks == 0) {
            return found;
        } else {
            blocks -= found == STOP_END;
        }
    }
    return STOP_FILE_END;
}

static stop close_block(tl_machine *m, stop found, int first_line) {
    if (found == STOP_FILE_END) {
        tl_machine_fail(m,
                        "the file ends inside the block that starts on line %d; is it truncated?",
                        first_line);
    } else if (found == STOP_ELSE || found == STOP_ELSEIF) {
        tl_machine_fail(m, "this 'else' belongs to no 'if'");
    }
    return found == STOP_RETURN ? STOP_RETURN : STOP_NONE;
}

static stop run_if(tl_machine *m) {
    int line = m->token.line;
    tl_token_next(m);
    stop found = STOP_ELSEIF;
    bool taken = false;
    while (found == STOP_ELSEIF || found == STOP_ELSE) {
        bool runs = !taken && (found == STOP_ELSE || tl_is_true(m, tl_evaluate(m)));
        found = runs ? run_block(m) : skip_block(m);
        taken = taken || runs;
    }
    return close_block(m, found, line);
}

static stop run_for(tl_machine *m) {
    int line = m->token.line;
    char name[TL_SCRIPT_NAME_SIZE];
    tl_token_next(m);
    bool is_bracketed = tl_token_accept(m, '(');
    tl_token_take_name(m, name);
    tl_token_expect(m, '=');
    /* A copy, one column to a row, which the body cannot change. */
    tl_value steps = tl_transpose(m, tl_evaluate(m));
    if (is_bracketed) {
        tl_token_expect(m, ')');
    }
    tl_token body = m->token;
    stop found = tl_value_size(steps) == 0 ? skip_block(m) : STOP_END;
    m->loop_depth++;
    for (int k = 0; k < steps.rows && steps.columns > 0 && found == STOP_END && !m->failed; k++) {
        m->token = body;
        tl_value step = {steps.kind, steps.columns, 1, tl_value_row(steps, k), NULL};
        tl_machine_set(m, name, step, line);
        found = run_block(m);
    }
    m->loop_depth--;
    return close_block(m, found, line);
}

static void read_outputs(tl_machine *m, tl_script_outputs *outputs) {
    outputs->count = 0;
    if (!tl_token_accept(m, '[')) {
        tl_token_take_name(m, outputs->names[outputs->count++]);
        return;
    }
    while (m->token.kind != ']' && !m->failed && outputs->count < TL_SCRIPT_LIST_LIMIT) {
        char *name = outputs->names[outputs->count++];
        if (tl_token_accept(m, '~')) {
            (void)snprintf(name, TL_SCRIPT_NAME_SIZE, "~");
        } else {
            tl_token_take_name(m, name);
        }
        tl_token_accept(m, ',');
    }
    tl_token_expect(m, ']');
}

static void run_multiple_assignment(tl_machine *m) {
    tl_script_outputs outputs;
    read_outputs(m, &outputs);
    tl_token_expect(m, '=');
    if (tl_token_is(m, "size") && outputs.count == 2) {
        tl_value size = tl_evaluate(m);
        for (int k = 0; k < 2; k++) {
            if (tl_value_size(size) != 2) {
                tl_machine_fail(m, "two names are given one value");
                return;
            }
            tl_machine_set(m, outputs.names[k], tl_machine_scalar(m, size.kind, size.entries[k]),
                           m->token.line);
        }
        return;
    }
    char function[TL_SCRIPT_NAME_SIZE];
    tl_token_take_name(m, function);
    if (!tl_assign_constants(m, function, &outputs)) {
        tl_machine_fail(m, "several values from '%s' are not supported", function);
    }
    if (tl_token_accept(m, '(')) {
        tl_token_expect(m, ')');
    }
}

static void not_understood(tl_machine *m, tl_token start) {
    const size_t shown = 60;
    size_t length = strcspn(start.start, "\n");
    m->token.line = start.line;
    tl_machine_fail(m, "this statement is not understood: %.*s",
                    (int)(length < shown ? length : shown), start.start);
}

/* Whether the statement has an "=" of its own, which tells `a(1) = 2` from a call. */
static bool is_assignment(tl_machine *m) {
    tl_token start = m->token;
    int open = 0;
    while (m->token.kind != TL_TOKEN_END && m->token.kind != '\n' && m->token.kind != '=' &&
           (open > 0 || !at_separator(m))) {
        open = tl_machine_nest(m, open + tl_token_nesting(m));
        tl_token_next(m);
    }
    bool found = m->token.kind == '=';
    if (!m->failed) {
        m->token = start;
    }
    return found;
}

static void run_indexed_assignment(tl_machine *m, const char *name) {
    if (!tl_machine_find(m, name)) {
        tl_machine_set(m, name, (tl_value){0}, m->token.line);
    }
    tl_variable *variable = tl_scope_find(m->scope, name);
    if (!variable) {
        return;
    }
    bool into_cell = m->token.kind == '{';
    tl_arguments subscripts;
    tl_evaluate_arguments(m, &variable->value, &subscripts);
    tl_token_expect(m, '=');
    bool bracketed = m->token.kind == '[';
    tl_value value = tl_evaluate(m);
    if (!into_cell && bracketed && value.rows == 0 && value.columns == 0) {
        tl_delete(m, &variable->value, &subscripts);
    } else {
        tl_assign(m, &variable->value, &subscripts, into_cell ? tl_wrap_in_cell(m, value) : value);
    }
}

static void run_assignment(tl_machine *m) {
    tl_token start = m->token;
    if (!is_assignment(m) || (start.kind != '[' && start.kind != TL_TOKEN_NAME)) {
        not_understood(m, start);
        return;
    }
    if (start.kind == '[') {
        run_multiple_assignment(m);
        return;
    }
    char name[TL_SCRIPT_NAME_SIZE];
    tl_token_take_name(m, name);
    if (tl_token_accept(m, '=')) {
        tl_machine_set(m, name, tl_evaluate(m), start.line);
    } else if ((m->token.kind == '(' || m->token.kind == '{') && strcmp(name, "while") != 0) {
        run_indexed_assignment(m, name);
    } else {
        not_understood(m, start);
    }
}

/* Skips a statement that only prints, or tidies MATLAB's windows or an empty workspace. */
static bool skip_idle(tl_machine *m) {
    static const char *const words[] = {"disp", "fprintf", "warning", "clc", "close", "format"};
    bool is_idle = tl_token_is(m, "clear") && m->scope->variable_count == 0;
    for (size_t k = 0; k < sizeof words / sizeof *words; k++) {
        is_idle |= tl_token_is(m, words[k]);
    }
    if (!is_idle || is_assignment(m)) {
        return false;
    }
    for (int open = 0;
         m->token.kind != TL_TOKEN_END && m->token.kind != '\n' && (open > 0 || !at_separator(m));
         tl_token_next(m)) {
        open = tl_machine_nest(m, open + tl_token_nesting(m));
    }
    return true;
}

static stop run_statement(tl_machine *m) {
    if (tl_token_is(m, "if")) {
        return run_if(m);
    }
    if (tl_token_is(m, "for")) {
        return run_for(m);
    }
    /* A later function is a local one, and nothing can call it. */
    if (tl_token_is(m, "return") || tl_token_is(m, "function")) {
        return STOP_RETURN;
    }
    if (tl_token_is(m, "define_constants")) {
        tl_define_constants(m);
        tl_token_next(m);
    } else if (!skip_idle(m)) {
        run_assignment(m);
    }
    if (!at_separator(m) && m->token.kind != TL_TOKEN_END) {
        tl_machine_unexpected(m, "the end of the statement");
    }
    return STOP_NONE;
}

static stop run_block(tl_machine *m) {
    int pool_count = m->pool_count;
    stop found = STOP_NONE;
    tl_machine_enter(m);
    while (found == STOP_NONE) {
        skip_separators(m);
        found = take_stop(m);
        found = found == STOP_NONE ? run_statement(m) : found;
        tl_machine_release(m, pool_count);
    }
    m->depth--;
    return found;
}

static void read_function_line(tl_machine *m, tl_script_outputs *outputs) {
    outputs->count = 0;
    skip_separators(m);
    if (!tl_token_is(m, "function")) {
        return;
    }
    tl_token_next(m);
    read_outputs(m, outputs);
    tl_token_expect(m, '=');
    /* The name does not matter, and other programs write names that MATLAB would refuse. */
    m->token.end = m->token.start + strcspn(m->token.start, ";\n");
    m->token.kind = m->failed ? TL_TOKEN_END : TL_TOKEN_NAME;
    tl_token_next(m);
}

bool tl_script_run(const char *file, const char *text, tl_scope *scope, tl_script_outputs *outputs,
                   tl_error *error) {
    tl_machine m = {.file = file, .text = text, .scope = scope, .error = error, .last_index = -1};
    m.token = (tl_token){.line = 1, .start = text, .end = text};
    tl_scope_add_literal(scope, tl_strdup("[]")); /* so that a new cell, being 0, is empty */
    tl_token_next(&m);
    read_function_line(&m, outputs);
    stop found = run_block(&m);
    if (found == STOP_END) {
        skip_separators(&m);
        if (m.token.kind != TL_TOKEN_END && !tl_token_is(&m, "function")) {
            tl_machine_fail(&m, "this statement comes after the function's 'end'");
        }
    } else if (found != STOP_FILE_END) {
        close_block(&m, found, 0);
    }
    free(m.pool);
    return !m.failed;
}
