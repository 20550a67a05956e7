#include "formats/matpower/matlab/value.h"

#include "base/memory.h"
#include "text/text.h"

tl_value tl_value_resized(tl_value value, int rows, int columns, int line) {
    tl_value copy = {value.kind, rows, columns, TL_NEW(double, (size_t)rows *(size_t)columns),
                     TL_NEW(int, rows)};
    int kept = columns < value.columns ? columns : value.columns;
    for (int r = 0; r < rows; r++) {
        copy.lines[r] = r < value.rows && value.lines ? value.lines[r] : line;
        if (r < value.rows && kept > 0) {
            TL_COPY(tl_value_row(copy, r), tl_value_row(value, r), kept);
        }
    }
    return copy;
}

void tl_value_clear(tl_value *value) {
    free(value->entries);
    free(value->lines);
    *value = (tl_value){0};
}

static void print_entry(FILE *out, const tl_scope *scope, tl_value value, double entry) {
    char digits[TL_NUMBER_SIZE];
    bool numeric = tl_value_is_numeric(value);
    (void)fputs(numeric ? tl_number_write(entry, digits) : scope->literals[(int)entry], out);
}

void tl_value_print(FILE *out, const tl_scope *scope, tl_value value) {
    bool cells = value.kind == TL_VALUE_CELLS;
    if (!cells && tl_value_size(value) == 1) {
        print_entry(out, scope, value, value.entries[0]);
        return;
    }
    (void)fputs(cells ? "{\n" : "[\n", out);
    for (int r = 0; r < value.rows && value.columns > 0; r++) {
        for (int c = 0; c < value.columns; c++) {
            (void)fputc('\t', out);
            print_entry(out, scope, value, tl_value_row(value, r)[c]);
        }
        (void)fputs(";\n", out);
    }
    (void)fputc(cells ? '}' : ']', out);
}

static unsigned hash_of(const char *name) {
    unsigned hash = 0;
    for (; *name; name++) {
        hash = 16777619U * hash ^ (unsigned char)*name;
    }
    return hash;
}

void tl_variable_rename(tl_variable *variable, const char *name) {
    char *copy = tl_strdup(name);
    free(variable->name);
    variable->name = copy;
    variable->hash = hash_of(copy);
}

tl_variable *tl_scope_find(const tl_scope *scope, const char *name) {
    unsigned hash = hash_of(name);
    for (int v = 0; v < scope->variable_count; v++) {
        if (scope->variables[v].hash == hash && strcmp(scope->variables[v].name, name) == 0) {
            return &scope->variables[v];
        }
    }
    return NULL;
}

const char *tl_field_of(const char *name, const char *owner) {
    size_t length = strlen(owner);
    return strncmp(name, owner, length) == 0 && name[length] == '.' ? name + length + 1 : NULL;
}

static void clear_variable(tl_variable *variable) {
    free(variable->name);
    tl_value_clear(&variable->value);
}

void tl_scope_set(tl_scope *scope, const char *name, tl_value value, int line) {
    /* Copied first, since the value may be the variable's own. */
    tl_variable fresh = {.line = line,
                         .value = tl_value_resized(value, value.rows, value.columns, line)};
    tl_variable *same = tl_scope_find(scope, name);
    if (same) {
        tl_value_clear(&same->value);
        same->value = fresh.value;
        same->line = line;
        return;
    }
    tl_variable_rename(&fresh, name);
    int kept = 0;
    for (int v = 0; v < scope->variable_count; v++) {
        tl_variable *old = &scope->variables[v];
        if (tl_field_of(old->name, name) || tl_field_of(name, old->name)) {
            clear_variable(old);
        } else {
            scope->variables[kept++] = *old;
        }
    }
    scope->variable_count = kept;
    *TL_APPEND(scope->variables, scope->variable_count) = fresh;
}

int tl_scope_add_literal(tl_scope *scope, char *source) {
    *TL_APPEND(scope->literals, scope->literal_count) = source;
    return scope->literal_count - 1;
}

void tl_scope_clear(tl_scope *scope) {
    for (int v = 0; v < scope->variable_count; v++) {
        clear_variable(&scope->variables[v]);
    }
    for (int k = 0; k < scope->literal_count; k++) {
        free(scope->literals[k]);
    }
    free(scope->variables);
    free(scope->literals);
    *scope = (tl_scope){0};
}
