#include "formats/matpower/matlab/machine.h"

#include <math.h>

/* Allows for rounding, so that 0:0.1:0.3 reaches its end. */
static const double RANGE_SLACK = 1e-10;

bool tl_need_numbers(tl_machine *m, tl_value value) {
    if (!tl_value_is_numeric(value)) {
        tl_machine_fail(m, "numbers are needed here, not text or a cell array");
    }
    return !m->failed;
}

double tl_need_scalar(tl_machine *m, tl_value value) {
    if (tl_value_size(value) != 1) {
        tl_machine_fail(m, "one number is needed here, not %d by %d", value.rows, value.columns);
        return 0;
    }
    return tl_need_numbers(m, value) ? value.entries[0] : 0;
}

static tl_value mismatch(tl_machine *m, tl_value a, tl_value b) {
    return tl_machine_fail(m, "the sizes %d by %d and %d by %d do not suit this operation", a.rows,
                           a.columns, b.rows, b.columns);
}

static double apply(int operation, double a, double b) {
    switch (operation) {
    case '+':
        return a + b;
    case '-':
        return a - b;
    case '*':
    case TL_TOKEN_TIMES:
        return a * b;
    case '/':
    case TL_TOKEN_DIVIDE:
        return a / b;
    case '<':
        return a < b;
    case '>':
        return a > b;
    case TL_TOKEN_AT_MOST:
        return a <= b;
    case TL_TOKEN_AT_LEAST:
        return a >= b;
    case TL_TOKEN_EQUAL:
        return a == b;
    case TL_TOKEN_UNEQUAL:
        return a != b;
    case '&':
        return a != 0 && b != 0;
    case '|':
        return a != 0 || b != 0;
    default:
        return pow(a, b);
    }
}

/* Entry by entry, by `each` or else by `operation`. A single row or column is repeated to fit. */
static tl_value broadcast(tl_machine *m, double (*each)(double, double), int operation, tl_value a,
                          tl_value b) {
    int rows = a.rows == 1 ? b.rows : a.rows;
    int columns = a.columns == 1 ? b.columns : a.columns;
    if (!tl_need_numbers(m, a) || !tl_need_numbers(m, b) || (b.rows != 1 && b.rows != rows) ||
        (b.columns != 1 && b.columns != columns)) {
        return mismatch(m, a, b);
    }
    if (each || operation == '^' || operation == TL_TOKEN_POWER) {
        tl_machine_spend(m, (double)TL_LIBM_WORK * rows * columns);
    }
    tl_value result = tl_machine_matrix(m, TL_VALUE_NUMBERS, rows, columns);
    for (int r = 0; r < result.rows; r++) {
        for (int c = 0; c < result.columns; c++) {
            double x = tl_value_row(a, a.rows == 1 ? 0 : r)[a.columns == 1 ? 0 : c];
            double y = tl_value_row(b, b.rows == 1 ? 0 : r)[b.columns == 1 ? 0 : c];
            tl_value_row(result, r)[c] = each ? each(x, y) : apply(operation, x, y);
        }
    }
    result.lines = a.rows == rows ? a.lines : NULL;
    return result;
}

tl_value tl_combine(tl_machine *m, double (*each)(double, double), tl_value a, tl_value b) {
    return broadcast(m, each, 0, a, b);
}

static tl_value multiply(tl_machine *m, tl_value a, tl_value b) {
    if (!tl_need_numbers(m, a) || !tl_need_numbers(m, b) || a.columns != b.rows ||
        !tl_machine_spend(m, (double)tl_value_size(a) * b.columns)) {
        return mismatch(m, a, b);
    }
    tl_value result = tl_machine_matrix(m, TL_VALUE_NUMBERS, a.rows, b.columns);
    for (int k = 0; k < tl_value_size(result); k++) {
        for (int j = 0; j < a.columns; j++) {
            result.entries[k] +=
                tl_value_row(a, k / b.columns)[j] * tl_value_row(b, j)[k % b.columns];
        }
    }
    return result;
}

tl_value tl_operate(tl_machine *m, int operation, tl_value a, tl_value b) {
    bool a_is_matrix = tl_value_size(a) != 1;
    bool b_is_matrix = tl_value_size(b) != 1;
    if (operation == '*' && a_is_matrix && b_is_matrix) {
        return multiply(m, a, b);
    }
    if ((operation == '/' && b_is_matrix) || (operation == '^' && (a_is_matrix || b_is_matrix))) {
        return tl_machine_fail(m, "'%c' of matrices is not supported; '.%c' works entry by entry",
                               operation, operation);
    }
    tl_value result = broadcast(m, NULL, operation, a, b);
    if (operation == '<' || operation == '>' || operation == '&' || operation == '|' ||
        operation >= TL_TOKEN_EQUAL) {
        result.kind = TL_VALUE_MASK;
    }
    return result;
}

tl_value tl_transpose(tl_machine *m, tl_value value) {
    tl_machine_spend(m, tl_value_size(value)); /* a transpose reads memory out of order */
    tl_value result = tl_machine_matrix(m, value.kind, value.columns, value.rows);
    for (int k = 0; k < tl_value_size(result); k++) {
        result.entries[k] = tl_value_row(value, k % value.rows)[k / value.rows];
    }
    return result;
}

tl_value tl_range(tl_machine *m, double first, double step, double last) {
    double count = step == 0 ? 0 : floor((last - first) / step + RANGE_SLACK) + 1;
    tl_value result = tl_machine_matrix(m, TL_VALUE_NUMBERS, 1, count < 0 ? 0 : count);
    for (int k = 0; k < tl_value_size(result); k++) {
        result.entries[k] = first + k * step;
    }
    return result;
}
