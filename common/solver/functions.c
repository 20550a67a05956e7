/* Values and derivatives of the rows. With each form q_k a quadratic in x, a row is
 *
 *     f      = q_0 + sum of q_k^2 + its curves
 *     grad f = grad q_0 + sum of 2 q_k grad q_k
 *     hess f = hess q_0 + sum of 2 (q_k hess q_k + grad q_k grad q_k')
 *
 * Where each term goes in the gradients and in the KKT matrix is found once, at the start. */
#include "solver/functions.h"

#include <assert.h>
#include <float.h>
#include <math.h>
#include <stdbool.h>

#include "base/memory.h"

/* Limits closer than this leave no interior to move in, and make an equation. */
static const double NARROWEST = 1e-9;
/* With variables near 1 p.u., a function's rounding error is taken as this times the sum of its
 * |coefficients|. A very short branch has such large ones that the error exceeds the tolerance. */
static const double ROUNDING_PER_COEFFICIENT = 4 * DBL_EPSILON;

static int compare_terms(const void *left, const void *right) {
    const tl_function_term *x = left, *y = right;
    return x->a != y->a ? x->a - y->a : x->b - y->b;
}

/* Sums like terms, and drops those that cancel. One that came as zero holds a curve's place. */
static void merge_terms(tl_functions *f, int form_count) {
    int kept = 0;
    for (int form = 0; form < form_count; form++) {
        int first = f->form_start[form], end = f->form_start[form + 1];
        qsort(f->terms + first, (size_t)(end - first), sizeof *f->terms, compare_terms);
        f->form_start[form] = kept;
        for (int t = first; t < end;) {
            tl_function_term sum = {.a = f->terms[t].a, .b = f->terms[t].b};
            bool has_curve = false;
            for (; t < end && !compare_terms(&sum, &f->terms[t]); t++) {
                sum.coefficient += f->terms[t].coefficient;
                has_curve |= f->terms[t].coefficient == 0;
            }
            if (sum.coefficient != 0 || has_curve) {
                f->terms[kept++] = sum;
            }
        }
    }
    f->form_start[form_count] = kept;
}

static void add_function(tl_functions *f, tl_function function) {
    function.equation = TL_NONE;
    if (function.upper - function.lower < NARROWEST) {
        function.lower = function.upper = (function.lower + function.upper) / 2;
        function.equation = f->variable_count + f->equation_count++;
    }
    f->items[f->count++] = function;
}

/* Lists the functions and sorts the terms by form. */
static void collect(tl_functions *f, const tl_program *program) {
    int one = program->variable_count;
    f->items = TL_NEW(tl_function, program->row_count + one);
    f->form_start = TL_NEW(int, program->form_count + one + 2);
    f->form_values = TL_NEW(double, program->form_count + one);
    f->terms = TL_NEW(tl_function_term, program->term_count + one);
    for (int r = 0; r < program->row_count; r++) {
        tl_row row = program->rows[r];
        add_function(f, (tl_function){.form = row.form,
                                      .squares = row.squares,
                                      .lower = row.lower,
                                      .upper = row.upper,
                                      .group = row.group});
    }
    for (int t = 0; t < program->term_count; t++) {
        f->form_start[program->terms[t].form + 2]++;
    }
    for (int form = 0; form < program->form_count; form++) {
        f->form_start[form + 2] += f->form_start[form + 1];
    }
    for (int t = 0; t < program->term_count; t++) {
        tl_term term = program->terms[t];
        f->terms[f->form_start[term.form + 1]++] =
            (tl_function_term){.a = term.a < 0 ? one : term.a,
                               .b = term.b < 0 ? one : term.b,
                               .coefficient = term.coefficient};
    }
    int form = program->form_count;
    for (int v = 0; v < one; v++) {
        tl_variable variable = program->variables[v];
        if (isfinite(variable.lower) || isfinite(variable.upper)) {
            add_function(f, (tl_function){.form = form,
                                          .lower = variable.lower,
                                          .upper = variable.upper,
                                          .group = variable.group});
            f->terms[f->form_start[form]] = (tl_function_term){.a = v, .b = one, .coefficient = 1};
            f->form_start[form + 1] = f->form_start[form] + 1;
            form++;
        }
    }
    merge_terms(f, form);
}

/* `place` holds, per variable, one more than its latest index in `columns`. */
static void find_columns(tl_functions *f, tl_function *function, int *place) {
    function->columns = f->column_count;
    double size = 0;
    int end = f->form_start[function->form + function->squares + 1];
    for (int t = f->form_start[function->form]; t < end; t++) {
        int pair[] = {f->terms[t].a, f->terms[t].b};
        for (int k = 0; k < 2; k++) {
            if (pair[k] < f->variable_count && place[pair[k]] <= function->columns) {
                *TL_APPEND(f->columns, f->column_count) = pair[k];
                place[pair[k]] = f->column_count;
            }
        }
        size += fabs(f->terms[t].coefficient);
    }
    function->size = f->column_count - function->columns;
    function->rounding = ROUNDING_PER_COEFFICIENT * size;
}

static void place_terms(tl_functions *f, tl_function *function, const int *place, tl_matrix *kkt) {
    int one = f->variable_count;
    function->gradient = f->gradient_count;
    for (int form = function->form; form <= function->form + function->squares; form++) {
        int shift = f->gradient_count - function->columns - 1;
        for (int t = f->form_start[form]; t < f->form_start[form + 1]; t++) {
            tl_function_term *term = &f->terms[t];
            term->at_a = term->a == one ? 0 : place[term->a] + shift;
            term->at_b = term->b == one ? 0 : place[term->b] + shift;
            term->slot = term->b == one ? TL_NONE : tl_matrix_slot(kkt, term->a, term->b);
        }
        f->gradient_count += function->size;
    }
}

static void find_slots(tl_functions *f, tl_function *function, tl_matrix *kkt) {
    function->slots = f->slot_count;
    bool is_equation = function->equation != TL_NONE;
    for (int i = 0; is_equation && i < function->size; i++) {
        *TL_APPEND(f->slots, f->slot_count) =
            tl_matrix_slot(kkt, function->equation, f->columns[function->columns + i]);
    }
    for (int i = 0; (!is_equation || function->squares) && i < function->size; i++) {
        for (int j = 0; j <= i; j++) {
            *TL_APPEND(f->slots, f->slot_count) = tl_matrix_slot(
                kkt, f->columns[function->columns + i], f->columns[function->columns + j]);
        }
    }
}

void tl_functions_init(tl_functions *f, const tl_program *program, tl_matrix *kkt) {
    /* Gradient 0 takes the derivatives by the constant 1, so that evaluation need not branch. */
    *f = (tl_functions){.variable_count = program->variable_count, .gradient_count = 1};
    collect(f, program);
    tl_matrix_init(kkt, f->variable_count + f->equation_count);
    int *place = TL_NEW(int, f->variable_count);
    for (int i = 0; i < f->count; i++) {
        find_columns(f, &f->items[i], place);
        place_terms(f, &f->items[i], place, kkt);
        find_slots(f, &f->items[i], kkt);
    }
    free(place);
    f->gradients = TL_NEW(double, f->gradient_count);
    f->curve_count = program->curve_count;
    f->curves = program->curves;
    f->second_derivatives = TL_NEW(double, f->curve_count);
}

void tl_functions_clear(tl_functions *f) {
    TL_FREE(f->items, f->form_start, f->form_values, f->terms, f->columns, f->gradients, f->slots,
            f->second_derivatives);
}

static double evaluate_form(tl_functions *f, int form, const double *x) {
    double value = 0;
    for (int t = f->form_start[form]; t < f->form_start[form + 1]; t++) {
        const tl_function_term *term = &f->terms[t];
        double by_a = term->coefficient * x[term->b];
        value += by_a * x[term->a];
        f->gradients[term->at_a] += by_a;
        f->gradients[term->at_b] += term->coefficient * x[term->a];
    }
    return f->form_values[form] = value;
}

static void evaluate_curves(tl_functions *f, const double *x) {
    for (int c = 0; c < f->curve_count; c++) {
        const tl_curve *curve = &f->curves[c];
        tl_function *function = &f->items[curve->row];
        double values[3];
        curve->function(curve->data, x[curve->variable], values);
        function->value += curve->coefficient * values[0];
        for (int k = 0; k < function->size; k++) {
            if (f->columns[function->columns + k] == curve->variable) {
                f->gradients[function->gradient + k] += curve->coefficient * values[1];
            }
        }
        f->second_derivatives[c] = curve->coefficient * values[2];
    }
}

void tl_functions_evaluate(tl_functions *f, const double *x) {
    assert(x[f->variable_count] == 1);
    TL_ZERO(f->gradients, f->gradient_count);
    for (int i = 0; i < f->count; i++) {
        tl_function *function = &f->items[i];
        double *gradient = f->gradients + function->gradient;
        function->value = evaluate_form(f, function->form, x);
        for (int s = 1; s <= function->squares; s++) {
            double value = evaluate_form(f, function->form + s, x);
            function->value += value * value;
            for (int k = 0; k < function->size; k++) {
                gradient[k] += 2 * value * gradient[s * function->size + k];
            }
        }
    }
    evaluate_curves(f, x);
}

static void add_second_derivative(const tl_functions *f, int form, double factor, double *values) {
    for (int t = f->form_start[form]; t < f->form_start[form + 1]; t++) {
        const tl_function_term *term = &f->terms[t];
        if (term->slot != TL_NONE) {
            values[term->slot] += (term->a == term->b ? 2 : 1) * factor * term->coefficient;
        }
    }
}

/* Adds factor * gradient * gradient' to the lower triangle. */
static void add_outer(const int *slots, const double *gradient, int size, double factor,
                      double *values) {
    for (int i = 0; i < size; i++) {
        double scaled = factor * gradient[i];
        for (int j = 0; j <= i; j++) {
            values[*slots++] += scaled * gradient[j];
        }
    }
}

void tl_functions_assemble(const tl_functions *f, const double *multipliers,
                           const double *stiffness, double *values) {
    for (int c = 0; c < f->curve_count; c++) {
        values[f->curves[c].variable] += multipliers[f->curves[c].row] * f->second_derivatives[c];
    }
    for (int i = 0; i < f->count; i++) {
        const tl_function *function = &f->items[i];
        const double *gradient = f->gradients + function->gradient;
        const int *slots = f->slots + function->slots;
        add_second_derivative(f, function->form, multipliers[i], values);
        if (function->equation == TL_NONE) {
            add_outer(slots, gradient, function->size, stiffness[i], values);
        } else {
            for (int k = 0; k < function->size; k++) {
                values[*slots++] = gradient[k];
            }
        }
        for (int s = 1; s <= function->squares; s++) {
            int form = function->form + s;
            gradient += function->size;
            add_second_derivative(f, form, 2 * multipliers[i] * f->form_values[form], values);
            add_outer(slots, gradient, function->size, 2 * multipliers[i], values);
        }
    }
}
