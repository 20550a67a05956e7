#include "formats/matpower/matlab/machine.h"

#include "base/memory.h"
#include "text/text.h"

/* The positions that one subscript names, from 0. */
typedef struct {
    int count;
    int extent; /* one more than the greatest */
    int *at;
} positions;

/* MATLAB counts a matrix's entries down its columns. */
static double *entry(tl_value value, int position) {
    return tl_value_row(value, position % value.rows) + position / value.rows;
}

static positions resolve(tl_machine *m, tl_value subscript, int size) {
    bool all = subscript.kind == TL_VALUE_COLON;
    int count = all ? size : tl_value_size(subscript);
    positions found = {.at = tl_machine_keep(m, TL_NEW(int, count))};
    if (!tl_machine_spend(m, count) || (!all && !tl_need_numbers(m, subscript))) {
        return found;
    }
    for (int k = 0; k < count; k++) {
        double index = subscript.kind == TL_VALUE_NUMBERS ? *entry(subscript, k) : k + 1;
        if (!tl_number_is_whole(index) || index < 1) {
            tl_machine_fail(m, "the subscript %g is not a positive whole number", index);
            break;
        }
        if (subscript.kind != TL_VALUE_MASK || *entry(subscript, k) != 0) {
            found.at[found.count++] = (int)index - 1;
            found.extent = index > found.extent ? (int)index : found.extent;
        }
    }
    return found;
}

static positions resolve_within(tl_machine *m, tl_value subscript, int size, const char *what) {
    positions found = resolve(m, subscript, size);
    if (found.extent > size) {
        tl_machine_fail(m, "there is no %s %d: the matrix has %d", what, found.extent, size);
    }
    return found;
}

static bool are_supported(tl_machine *m, const tl_arguments *subscripts) {
    if (subscripts->count < 1 || subscripts->count > 2) {
        tl_machine_fail(m, "a matrix takes one or two subscripts, not %d", subscripts->count);
    }
    return !m->failed;
}

static tl_value select_entries(tl_machine *m, tl_value from, tl_value subscript) {
    positions list = resolve_within(m, subscript, tl_value_size(from), "entry");
    bool from_vector = (from.rows == 1) != (from.columns == 1);
    bool by_vector = subscript.rows == 1 || subscript.columns == 1;
    bool across = by_vector && (from_vector ? from.rows == 1 : subscript.rows == 1);
    tl_value result =
        !by_vector && subscript.kind == TL_VALUE_NUMBERS
            ? tl_machine_matrix(m, from.kind, subscript.rows, subscript.columns)
            : tl_machine_matrix(m, from.kind, across ? 1 : list.count, across ? list.count : 1);
    for (int k = 0; k < tl_value_size(result); k++) {
        *entry(result, k) = *entry(from, list.at[k]);
    }
    return result;
}

static tl_value select_block(tl_machine *m, tl_value from, positions rows, positions columns) {
    tl_value result = tl_machine_matrix(m, from.kind, rows.count, columns.count);
    result.lines = tl_machine_keep(m, TL_NEW(int, result.rows));
    for (int r = 0; r < result.rows; r++) {
        result.lines[r] = from.lines[rows.at[r]];
        for (int c = 0; c < result.columns; c++) {
            tl_value_row(result, r)[c] = tl_value_row(from, rows.at[r])[columns.at[c]];
        }
    }
    return result;
}

tl_value tl_select(tl_machine *m, tl_value from, const tl_arguments *subscripts) {
    if (from.kind == TL_VALUE_TEXT) {
        return tl_machine_fail(m, "subscripts of text are not supported");
    }
    if (!are_supported(m, subscripts)) {
        return (tl_value){0};
    }
    if (subscripts->count == 1) {
        return select_entries(m, from, subscripts->values[0]);
    }
    positions rows = resolve_within(m, subscripts->values[0], from.rows, "row");
    positions columns = resolve_within(m, subscripts->values[1], from.columns, "column");
    return select_block(m, from, rows, columns);
}

/* Makes the matrix at least that large, with zeros or empty cells. */
static bool grow(tl_machine *m, tl_value *value, int rows, int columns) {
    rows = rows > value->rows ? rows : value->rows;
    columns = columns > value->columns ? columns : value->columns;
    if (rows == value->rows && columns == value->columns) {
        return !m->failed;
    }
    /* Where the entries stay in place, only the new ones cost. Copying is cheaper than evaluating.
     */
    bool extends = columns == value->columns || rows == 1;
    int size = tl_value_size(*value);
    if (!tl_machine_fits(m, rows, columns) ||
        !tl_machine_spend(m,
                          extends ? rows * columns - size : TL_COPY_WORK * rows * columns + rows)) {
        return false;
    }
    if (extends) {
        value->entries = tl_resize(value->entries, (size_t)rows * (size_t)columns, sizeof(double));
        value->lines = tl_resize(value->lines, (size_t)rows, sizeof(int));
        TL_ZERO(value->entries + size, rows * columns - size);
        while (value->rows < rows) {
            value->lines[value->rows++] = m->token.line;
        }
        value->columns = columns;
        return true;
    }
    tl_value larger = tl_value_resized(*value, rows, columns, m->token.line);
    tl_value_clear(value);
    *value = larger;
    return true;
}

static void assign_entries(tl_machine *m, tl_value *to, tl_value subscript, tl_value value) {
    positions list = resolve(m, subscript, tl_value_size(*to));
    int size = tl_value_size(value);
    if (size != 1 && size != list.count) {
        tl_machine_fail(m, "%d values are assigned to %d entries", size, list.count);
    } else if (list.extent > tl_value_size(*to)) {
        if (to->rows > 1 && to->columns > 1) {
            tl_machine_fail(m, "there is no entry %d: the matrix has %d", list.extent,
                            tl_value_size(*to));
        }
        grow(m, to, to->rows > 1 ? list.extent : 1, to->rows > 1 ? 1 : list.extent);
    }
    for (int k = 0; k < list.count && !m->failed; k++) {
        *entry(*to, list.at[k]) = *entry(value, size == 1 ? 0 : k);
    }
}

static void assign_block(tl_machine *m, tl_value *to, const tl_value *subscripts, tl_value value) {
    /* In an empty matrix, ":" takes its length from the value. */
    int size = tl_value_size(value);
    bool empty = to->rows == 0 && to->columns == 0;
    positions rows = resolve(m, subscripts[0], empty ? value.rows : to->rows);
    positions columns = resolve(m, subscripts[1], empty ? value.columns : to->columns);
    bool same_shape = value.rows == rows.count && value.columns == columns.count;
    bool turned = value.rows == columns.count && value.columns == rows.count &&
                  (value.rows == 1 || value.columns == 1);
    if (size != 1 && !same_shape && !turned) {
        tl_machine_fail(m, "%d by %d values are assigned to %d by %d entries", value.rows,
                        value.columns, rows.count, columns.count);
    }
    if (rows.count == 0 || columns.count == 0 ||
        !tl_machine_spend(m, (double)rows.count * columns.count) ||
        !grow(m, to, rows.extent, columns.extent)) {
        return;
    }
    for (int r = 0; r < rows.count; r++) {
        for (int c = 0; c < columns.count; c++) {
            tl_value_row(*to, rows.at[r])[columns.at[c]] =
                value.entries[size == 1 ? 0 : r * columns.count + c];
        }
    }
}

void tl_assign(tl_machine *m, tl_value *to, const tl_arguments *subscripts, tl_value value) {
    bool numeric = tl_value_is_numeric(*to) && tl_value_is_numeric(value);
    bool cells = value.kind == TL_VALUE_CELLS && (to->kind == value.kind || !tl_value_size(*to));
    if (!numeric && !cells) {
        tl_machine_fail(m, "numbers, text and cells cannot be mixed in one matrix");
    }
    if (!are_supported(m, subscripts)) {
        return;
    }
    if (value.kind != TL_VALUE_MASK || tl_value_size(*to) == 0) {
        to->kind = value.kind;
    }
    /* The value may be the very matrix that is about to change. */
    value.entries = tl_machine_keep(m, TL_CLONE(double, value.entries, tl_value_size(value)));
    if (subscripts->count == 1) {
        assign_entries(m, to, subscripts->values[0], value);
    } else {
        assign_block(m, to, subscripts->values, value);
    }
}

static positions all_but(tl_machine *m, tl_value subscript, int size, const char *what) {
    positions gone = resolve_within(m, subscript, size, what);
    bool *is_gone = tl_machine_keep(m, TL_NEW(bool, size));
    for (int k = 0; k < gone.count && !m->failed; k++) {
        is_gone[gone.at[k]] = true;
    }
    positions left = {.at = tl_machine_keep(m, TL_NEW(int, size))};
    for (int k = 0; k < size; k++) {
        if (!is_gone[k]) {
            left.at[left.count++] = k;
        }
    }
    return left;
}

void tl_delete(tl_machine *m, tl_value *from, const tl_arguments *subscripts) {
    if (!are_supported(m, subscripts)) {
        return;
    }
    const tl_value all = {.kind = TL_VALUE_COLON};
    tl_value first = subscripts->values[0];
    tl_value last = subscripts->values[subscripts->count - 1];
    bool pair = subscripts->count == 2;
    bool of_rows = pair ? last.kind == TL_VALUE_COLON : from->columns == 1;
    if (!of_rows && (pair ? first.kind != TL_VALUE_COLON : from->rows != 1)) {
        tl_machine_fail(m, "only whole rows or columns can be deleted");
        return;
    }
    positions rows = of_rows ? all_but(m, first, from->rows, "row") : resolve(m, all, from->rows);
    positions columns =
        of_rows ? resolve(m, all, from->columns) : all_but(m, last, from->columns, "column");
    tl_value left = select_block(m, *from, rows, columns);
    tl_value_clear(from);
    *from = tl_value_resized(left, left.rows, left.columns, m->token.line);
}
