/* Building the optimisation problem that program.h states. */
#include "solver/program.h"

#include <assert.h>
#include <math.h>

#include "base/memory.h"

tl_linear tl_linear_of(int variable) {
    return (tl_linear){1, {variable}, {1}};
}

static void add_scaled(tl_linear *sum, double factor, const tl_linear *x) {
    for (int i = 0; factor != 0 && i < x->count; i++) {
        int at = 0;
        while (at < sum->count && sum->variables[at] != x->variables[i]) {
            at++;
        }
        if (at == sum->count) {
            assert(at < TL_LINEAR_TERMS);
            sum->variables[sum->count++] = x->variables[i];
        }
        sum->coefficients[at] += factor * x->coefficients[i];
    }
}

tl_linear tl_linear_sum(double a, tl_linear x, double b, tl_linear y) {
    tl_linear sum = {0};
    add_scaled(&sum, a, &x);
    add_scaled(&sum, b, &y);
    return sum;
}

double tl_linear_value(const tl_linear *linear, const double *x) {
    double value = 0;
    for (int i = 0; i < linear->count; i++) {
        value += linear->coefficients[i] * x[linear->variables[i]];
    }
    return value;
}

int tl_program_group(tl_program *program) {
    return program->group_count++;
}

int tl_program_variable(tl_program *program, int group, double lower, double upper, double start) {
    assert(group >= 0 && group < program->group_count);
    *TL_APPEND(program->variables, program->variable_count) =
        (tl_variable){lower, upper, start, group};
    return program->variable_count - 1;
}

int tl_program_row(tl_program *program, int group, double lower, double upper, int squares,
                   tl_label label) {
    assert(group >= 0 && group < program->group_count && squares >= 0);
    *TL_APPEND(program->rows, program->row_count) =
        (tl_row){program->form_count, squares, lower, upper, group, label};
    program->form_count += 1 + squares;
    return program->row_count - 1;
}

int tl_program_block(tl_program *program) {
    *TL_APPEND(program->blocks, program->block_count) = (tl_block){0};
    return program->block_count - 1;
}

int tl_program_cone(tl_program *program, int group, int size) {
    *TL_APPEND(program->cones, program->cone_count) = (tl_cone){program->row_count, size};
    for (int i = 0; i < size; i++) {
        tl_program_row(program, group, -INFINITY, INFINITY, 0, (tl_label){0});
    }
    return program->form_count - size;
}

void tl_program_term(tl_program *program, int form, int a, int b, double coefficient) {
    if (coefficient != 0) {
        assert(form >= 0 && form < program->form_count);
        assert(a < program->variable_count && b < program->variable_count);
        *TL_APPEND(program->terms, program->term_count) =
            (tl_term){form, a > b ? a : b, a > b ? b : a, coefficient};
    }
}

void tl_program_linear(tl_program *program, int form, double factor, tl_linear x) {
    for (int i = 0; i < x.count; i++) {
        tl_program_term(program, form, x.variables[i], TL_NONE, factor * x.coefficients[i]);
    }
}

void tl_program_product(tl_program *program, int form, double factor, tl_linear x, tl_linear y) {
    for (int i = 0; i < x.count; i++) {
        for (int j = 0; j < y.count; j++) {
            tl_program_term(program, form, x.variables[i], y.variables[j],
                            factor * x.coefficients[i] * y.coefficients[j]);
        }
    }
}

void tl_program_curve(tl_program *program, tl_curve curve) {
    if (curve.coefficient != 0) {
        *TL_APPEND(program->curves, program->curve_count) = curve;
        /* This gives the variable its place in the row's gradient. */
        *TL_APPEND(program->terms, program->term_count) =
            (tl_term){program->rows[curve.row].form, curve.variable, TL_NONE, 0};
    }
}

void tl_program_cost(tl_program *program, int variable, int degree, double coefficient) {
    if (coefficient != 0) {
        *TL_APPEND(program->powers, program->power_count) =
            (tl_power){variable, degree, coefficient};
    }
}

void tl_program_share(tl_program *program, int block, tl_linear entry) {
    assert(block >= 0 && block < program->block_count);
    tl_block *target = &program->blocks[block];
    *TL_APPEND(target->entries, target->size) = entry;
}

double tl_program_cost_at(const tl_program *program, const double *x) {
    double cost = 0;
    for (int i = 0; i < program->power_count; i++) {
        double term = program->powers[i].coefficient;
        for (int k = 0; k < program->powers[i].degree; k++) {
            term *= x[program->powers[i].variable];
        }
        cost += term;
    }
    return cost;
}

void tl_program_clear(tl_program *program) {
    for (int b = 0; b < program->block_count; b++) {
        free(program->blocks[b].entries);
    }
    TL_FREE(program->variables, program->rows, program->terms, program->powers, program->blocks,
            program->cones, program->curves);
    *program = (tl_program){0};
}
