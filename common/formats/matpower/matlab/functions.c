#include "formats/matpower/matlab/machine.h"

#include "text/text.h"

#include <float.h>
#include <math.h>

static double radians(double x) {
    return x * M_PI / 180;
}

static double degrees(double x) {
    return x * 180 / M_PI;
}

static double sine_deg(double x) {
    return sin(radians(x));
}

static double cosine_deg(double x) {
    return cos(radians(x));
}

static double tangent_deg(double x) {
    return tan(radians(x));
}

static double arccosine_deg(double x) {
    return degrees(acos(x));
}

static double arcsine_deg(double x) {
    return degrees(asin(x));
}

static double arctangent_deg(double x) {
    return degrees(atan(x));
}

static double sign(double x) {
    return isnan(x) ? x : (x > 0) - (x < 0);
}

static double same(double x) {
    return x;
}

static double is_infinite(double x) {
    return isinf(x) != 0;
}

static double is_nan(double x) {
    return isnan(x) != 0;
}

static double is_finite(double x) {
    return isfinite(x) != 0;
}

static double is_set(double x) {
    return x != 0;
}

static double add(double a, double b) {
    return a + b;
}

static double either(double a, double b) {
    return a != 0 || b != 0;
}

static double both(double a, double b) {
    return a != 0 && b != 0;
}

static double modulo(double a, double b) {
    return b == 0 ? a : a - floor(a / b) * b;
}

/* Not fmod, which takes microseconds where the sizes are far apart. */
static double rest(double a, double b) {
    return isinf(b) && isfinite(a) ? a : a - trunc(a / b) * b;
}

static tl_value size(tl_machine *m, const tl_arguments *arguments) {
    tl_value of = arguments->values[0];
    if (arguments->count == 2) {
        double along = tl_need_scalar(m, arguments->values[1]);
        int beyond_rows = along == 2 ? of.columns : 1;
        return tl_machine_scalar(m, TL_VALUE_NUMBERS, along == 1 ? of.rows : beyond_rows);
    }
    tl_value result = tl_machine_matrix(m, TL_VALUE_NUMBERS, 1, 2);
    if (tl_value_size(result) == 2) {
        result.entries[0] = of.rows;
        result.entries[1] = of.columns;
    }
    return result;
}

static tl_value length(tl_machine *m, const tl_arguments *arguments) {
    tl_value of = arguments->values[0];
    return tl_machine_scalar(m, TL_VALUE_NUMBERS,
                             tl_value_size(of) ? fmax(of.rows, of.columns) : 0);
}

static tl_value entry_count(tl_machine *m, const tl_arguments *arguments) {
    return tl_machine_scalar(m, TL_VALUE_NUMBERS, tl_value_size(arguments->values[0]));
}

static tl_value is_empty(tl_machine *m, const tl_arguments *arguments) {
    return tl_machine_scalar(m, TL_VALUE_MASK, tl_value_size(arguments->values[0]) == 0);
}

static tl_value find(tl_machine *m, const tl_arguments *arguments) {
    tl_value in = arguments->values[0];
    tl_value found = tl_machine_matrix(m, TL_VALUE_NUMBERS, tl_value_size(in), 1);
    int count = 0;
    for (int k = 0; k < found.rows && tl_need_numbers(m, in); k++) {
        if (tl_value_row(in, k % in.rows)[k / in.rows] != 0) {
            found.entries[count++] = k + 1;
        }
    }
    found.rows = count;
    return in.rows == 1 ? tl_transpose(m, found) : found;
}

static tl_value is_member(tl_machine *m, const tl_arguments *arguments) {
    tl_value items = arguments->values[0];
    tl_value set = arguments->values[1];
    tl_need_numbers(m, items);
    tl_need_numbers(m, set);
    tl_machine_spend(m, TL_COMPARE_WORK * tl_value_size(items) * tl_value_size(set));
    tl_value result = tl_machine_matrix(m, TL_VALUE_MASK, items.rows, items.columns);
    for (int k = 0; k < tl_value_size(result); k++) {
        for (int j = 0; j < tl_value_size(set) && result.entries[k] == 0; j++) {
            result.entries[k] = items.entries[k] == set.entries[j];
        }
    }
    return result;
}

/* Copies of `tile`, counted by (), (n), ([rows columns]) or (rows, columns). */
static tl_value tiled(tl_machine *m, tl_value tile, const tl_value *counts, int given) {
    double times[2] = {1, 1};
    for (int k = 0; k < 2 && given > 0; k++) {
        bool pair = given == 1 && tl_value_size(counts[0]) == 2 && tl_need_numbers(m, counts[0]);
        times[k] = pair ? counts[0].entries[k] : tl_need_scalar(m, counts[k % given]);
        if (!tl_number_is_whole(times[k]) || times[k] < 0) {
            return tl_machine_fail(m, "%g is not a size", times[k]);
        }
    }
    tl_value result =
        tl_machine_matrix(m, tile.kind, times[0] * tile.rows, times[1] * tile.columns);
    for (int k = 0; k < tl_value_size(result); k++) {
        result.entries[k] = tl_value_row(tile, k / result.columns % tile.rows)[k % tile.columns];
    }
    return result;
}

static tl_value repeat(tl_machine *m, const tl_arguments *arguments) {
    return tiled(m, arguments->values[0], arguments->values + 1, arguments->count - 1);
}

/* sparse(i, j, s, rows, columns), as savecase writes it; sparse(rows, columns); sparse(matrix). */
static tl_value sparse(tl_machine *m, const tl_arguments *arguments) {
    const tl_value *given = arguments->values;
    if (arguments->count == 1) {
        return given[0];
    }
    tl_value zero = tl_machine_scalar(m, TL_VALUE_NUMBERS, 0);
    if (arguments->count == 2) {
        return tiled(m, zero, given, 2);
    }
    if (arguments->count != 5) {
        return tl_machine_fail(m, "sparse needs the matrix's size as its last two arguments");
    }
    tl_value result = tiled(m, zero, given + 3, 2);
    tl_value shape = tl_operate(m, '+', tl_operate(m, '+', given[0], given[1]), given[2]);
    for (int k = 0; k < tl_value_size(shape); k++) {
        double row = given[0].entries[k % tl_value_size(given[0])];
        double column = given[1].entries[k % tl_value_size(given[1])];
        if (!tl_number_is_whole(row) || !tl_number_is_whole(column) || fmin(row, column) < 1 ||
            row > result.rows || column > result.columns) {
            return tl_machine_fail(m, "the entry (%g, %g) is outside the matrix", row, column);
        }
        tl_value_row(result, (int)row - 1)[(int)column - 1] +=
            given[2].entries[k % tl_value_size(given[2])];
    }
    return result;
}

/* A struct is only its fields, so an empty one needs no more than an empty matrix. */
static tl_value empty_struct(tl_machine *m, const tl_arguments *arguments) {
    (void)arguments;
    return tl_machine_matrix(m, TL_VALUE_NUMBERS, 0, 0);
}

/* One of `special`, `each` and `pair` is set, or else it is a matrix filled with `constant`.
 * A `pair` given one argument folds each column, starting from `constant`. */
struct tl_function {
    const char *name;
    int least, most; /* arguments */
    tl_value (*special)(tl_machine *, const tl_arguments *);
    double (*each)(double);
    double (*pair)(double, double);
    double constant;
    tl_value_kind kind;
};

static const tl_function functions[] = {
    {"pi", 0, 0, .constant = M_PI},
    {"eps", 0, 0, .constant = DBL_EPSILON},
    {"realmax", 0, 0, .constant = DBL_MAX},
    {"Inf", 0, 2, .constant = INFINITY},
    {"inf", 0, 2, .constant = INFINITY},
    {"NaN", 0, 2, .constant = NAN},
    {"nan", 0, 2, .constant = NAN},
    {"zeros", 0, 2, .constant = 0},
    {"ones", 0, 2, .constant = 1},
    {"false", 0, 2, .constant = 0, .kind = TL_VALUE_MASK},
    {"true", 0, 2, .constant = 1, .kind = TL_VALUE_MASK},
    {"sqrt", 1, 1, .each = sqrt},
    {"abs", 1, 1, .each = fabs},
    {"exp", 1, 1, .each = exp},
    {"log", 1, 1, .each = log},
    {"log10", 1, 1, .each = log10},
    {"sin", 1, 1, .each = sin},
    {"cos", 1, 1, .each = cos},
    {"tan", 1, 1, .each = tan},
    {"asin", 1, 1, .each = asin},
    {"acos", 1, 1, .each = acos},
    {"atan", 1, 1, .each = atan},
    {"sind", 1, 1, .each = sine_deg},
    {"cosd", 1, 1, .each = cosine_deg},
    {"tand", 1, 1, .each = tangent_deg},
    {"asind", 1, 1, .each = arcsine_deg},
    {"acosd", 1, 1, .each = arccosine_deg},
    {"atand", 1, 1, .each = arctangent_deg},
    {"deg2rad", 1, 1, .each = radians},
    {"rad2deg", 1, 1, .each = degrees},
    {"floor", 1, 1, .each = floor},
    {"ceil", 1, 1, .each = ceil},
    {"round", 1, 1, .each = round},
    {"fix", 1, 1, .each = trunc},
    {"sign", 1, 1, .each = sign},
    {"double", 1, 1, .each = same},
    {"logical", 1, 1, .each = is_set, .kind = TL_VALUE_MASK},
    {"isinf", 1, 1, .each = is_infinite, .kind = TL_VALUE_MASK},
    {"isnan", 1, 1, .each = is_nan, .kind = TL_VALUE_MASK},
    {"isfinite", 1, 1, .each = is_finite, .kind = TL_VALUE_MASK},
    {"atan2", 2, 2, .pair = atan2},
    {"hypot", 2, 2, .pair = hypot},
    {"power", 2, 2, .pair = pow},
    {"mod", 2, 2, .pair = modulo},
    {"rem", 2, 2, .pair = rest},
    {"min", 1, 2, .pair = fmin, .constant = NAN},
    {"max", 1, 2, .pair = fmax, .constant = NAN},
    {"sum", 1, 1, .pair = add},
    {"any", 1, 1, .pair = either, .kind = TL_VALUE_MASK},
    {"all", 1, 1, .pair = both, .constant = 1, .kind = TL_VALUE_MASK},
    {"size", 1, 2, .special = size},
    {"length", 1, 1, .special = length},
    {"numel", 1, 1, .special = entry_count},
    {"isempty", 1, 1, .special = is_empty},
    {"find", 1, 1, .special = find},
    {"ismember", 2, 2, .special = is_member},
    {"repmat", 2, 3, .special = repeat},
    {"sparse", 1, 5, .special = sparse},
    {"struct", 0, 0, .special = empty_struct},
};

static tl_value fold(tl_machine *m, const tl_function *f, tl_value value) {
    int columns = value.rows > 1 ? value.columns : 1;
    tl_machine_spend(m, tl_value_size(value));
    tl_value result = tl_machine_matrix(m, f->kind, 1, columns);
    for (int c = 0; c < result.columns; c++) {
        result.entries[c] = f->constant;
        for (int k = c; k < tl_value_size(value); k += columns) {
            result.entries[c] = f->pair(result.entries[c], value.entries[k]);
        }
    }
    return result;
}

static tl_value call(tl_machine *m, const tl_function *f, const tl_arguments *arguments) {
    const tl_value *values = arguments->values;
    if (arguments->count > 0 && values[0].kind == TL_VALUE_TEXT && f->special != repeat) {
        return tl_machine_fail(m, "%s of text is not supported", f->name);
    }
    if (f->special) {
        return f->special(m, arguments);
    }
    if (!f->each && !f->pair) {
        return tiled(m, tl_machine_scalar(m, f->kind, f->constant), values, arguments->count);
    }
    tl_need_numbers(m, values[0]);
    if (f->pair) {
        return arguments->count == 1 ? fold(m, f, values[0])
                                     : tl_combine(m, f->pair, values[0], values[1]);
    }
    tl_machine_spend(m, (double)TL_LIBM_WORK * tl_value_size(values[0]));
    tl_value result = tl_machine_matrix(m, f->kind, values[0].rows, values[0].columns);
    for (int k = 0; k < tl_value_size(result); k++) {
        result.entries[k] = f->each(values[0].entries[k]);
    }
    return result;
}

const tl_function *tl_function_find(const char *name) {
    for (size_t k = 0; k < sizeof functions / sizeof *functions; k++) {
        if (*functions[k].name == *name && strcmp(functions[k].name, name) == 0) {
            return &functions[k];
        }
    }
    return NULL;
}

tl_value tl_call(tl_machine *m, const tl_function *f, const tl_arguments *arguments) {
    if (arguments->count < f->least || arguments->count > f->most) {
        return tl_machine_fail(m, "%s with %d arguments is not supported", f->name,
                               arguments->count);
    }
    return tl_machine_spend(m, TL_CALL_WORK) ? call(m, f, arguments) : (tl_value){0};
}
