#include "formats/matpower/matlab/machine.h"

#include "base/memory.h"
#include "text/draft.h"

typedef struct {
    tl_value whole; /* owned, until the closing bracket */
    int capacity;   /* in rows */
    int piece_count, piece_capacity, row_line;
    tl_value *pieces; /* of the row being read */
} builder;

tl_value tl_wrap_in_cell(tl_machine *m, tl_value value) {
    if (value.kind == TL_VALUE_TEXT && tl_value_size(value) == 1) {
        value.kind = TL_VALUE_CELLS;
        return value;
    }
    double work = TL_PRINT_WORK * (tl_value_size(value) + 1.0);
    for (int k = 0; !tl_value_is_numeric(value) && k < tl_value_size(value) && work < TL_WORK_LIMIT;
         k++) {
        work += (double)strlen(m->scope->literals[(int)value.entries[k]]);
    }
    if (!tl_machine_spend(m, work)) {
        return (tl_value){0};
    }
    tl_draft draft;
    tl_value_print(tl_draft_begin(&draft), m->scope, value);
    char *source = tl_draft_end(&draft);
    return tl_machine_scalar(m, TL_VALUE_CELLS, tl_scope_add_literal(m->scope, source));
}

/* Checks that the pieces make a block that fits under the rows so far, and gives its width. */
static int measure_row(tl_machine *m, builder *b) {
    double width = 0;
    for (int p = 0; p < b->piece_count; p++) {
        tl_value piece = b->pieces[p];
        if (p == 0 && b->whole.rows == 0) {
            b->whole.kind = piece.kind;
        } else if (tl_value_is_numeric(piece) && tl_value_is_numeric(b->whole)) {
            b->whole.kind = piece.kind == b->whole.kind ? piece.kind : TL_VALUE_NUMBERS;
        } else if (piece.kind != b->whole.kind || (piece.kind == TL_VALUE_TEXT && p > 0)) {
            tl_machine_fail(m, "text cannot be joined to other entries in [ ]");
        }
        if (piece.rows != b->pieces[0].rows) {
            tl_machine_fail(m, "blocks of %d and %d rows stand side by side", b->pieces[0].rows,
                            piece.rows);
        }
        width += piece.columns;
    }
    if (b->whole.rows > 0 && width != b->whole.columns) {
        tl_machine_fail(m, "this row has %g columns, but the row on line %d has %d", width,
                        b->whole.lines[b->whole.rows - 1], b->whole.columns);
    }
    int height = b->pieces[0].rows;
    bool fits = tl_machine_fits(m, b->whole.rows + height, width);
    return fits && tl_machine_spend(m, height * width) ? (int)width : 0;
}

static void finish_row(tl_machine *m, builder *b) {
    int width = b->piece_count > 0 ? measure_row(m, b) : 0;
    tl_value *whole = &b->whole;
    for (int r = 0; width > 0 && r < b->pieces[0].rows; r++) {
        whole->columns = width;
        if (whole->rows == b->capacity) {
            b->capacity = 2 * b->capacity + 1;
            whole->entries =
                tl_resize(whole->entries, (size_t)b->capacity * (size_t)width, sizeof(double));
            whole->lines = tl_resize(whole->lines, (size_t)b->capacity, sizeof(int));
        }
        double *to = tl_value_row(*whole, whole->rows);
        for (int p = 0; p < b->piece_count; p++) {
            TL_COPY(to, tl_value_row(b->pieces[p], r), b->pieces[p].columns);
            to += b->pieces[p].columns;
        }
        bool inherited = b->pieces[0].lines && tl_value_size(b->pieces[0]) > 1;
        whole->lines[whole->rows++] = inherited ? b->pieces[0].lines[r] : b->row_line;
    }
    b->piece_count = 0;
}

static bool ends_row(const tl_machine *m, char closing) {
    int kind = m->token.kind;
    return kind == ';' || kind == '\n' || kind == closing || kind == TL_TOKEN_END;
}

/* Nearly every entry of a table is a number that only blanks and another number follow. */
static tl_value take_entry(tl_machine *m) {
    const char *next = m->token.end;
    while (*next == ' ' || *next == '\t') {
        next++;
    }
    if (m->token.kind != TL_TOKEN_NUMBER || *next < '0' || *next > '9') {
        return tl_evaluate(m);
    }
    tl_value number = tl_machine_scalar(m, TL_VALUE_NUMBERS, m->token.number);
    tl_token_next(m);
    return number;
}

static void read_row(tl_machine *m, builder *b, char closing, int first_line) {
    b->row_line = m->token.line;
    while (!ends_row(m, closing)) {
        tl_token start = m->token;
        if (start.kind == TL_TOKEN_NAME && start.end[strspn(start.end, " \t")] == '=' &&
            start.end[strspn(start.end, " \t") + 1] != '=') {
            tl_machine_fail(m, "the table that starts on line %d has no closing '%c'", first_line,
                            closing);
        }
        tl_value piece = take_entry(m);
        if (closing == '}') {
            piece = tl_wrap_in_cell(m, piece);
        }
        if (b->piece_count == b->piece_capacity) {
            b->piece_capacity = 2 * b->piece_capacity + 1;
            b->pieces = tl_resize(b->pieces, (size_t)b->piece_capacity, sizeof piece);
        }
        if (tl_value_size(piece) > 0) {
            b->pieces[b->piece_count++] = piece;
        }
        if (!tl_token_accept(m, ',') && !m->token.after_space && !ends_row(m, closing)) {
            tl_machine_unexpected(m, "a space, a comma or the end of the row");
        }
    }
}

tl_value tl_evaluate_brackets(tl_machine *m) {
    char closing = m->token.kind == '[' ? ']' : '}';
    int first_line = m->token.line;
    bool in_brackets = m->in_brackets;
    int pool_count = m->pool_count;
    builder b = {.whole.kind = closing == '}' ? TL_VALUE_CELLS : TL_VALUE_NUMBERS};
    m->in_brackets = true;
    do {
        tl_token_next(m);
        read_row(m, &b, closing, first_line);
        if (m->token.kind == TL_TOKEN_END) {
            tl_machine_fail(
                m, "the file ends inside the table that starts on line %d; is it truncated?",
                first_line);
        }
        finish_row(m, &b);
        tl_machine_release(m, pool_count);
    } while (m->token.kind != closing && !m->failed);
    m->in_brackets = in_brackets;
    tl_token_next(m);
    free(b.pieces);
    tl_machine_keep(m, b.whole.entries);
    tl_machine_keep(m, b.whole.lines);
    return b.whole;
}
