/* The elastic program: each row that may be missed gets two variables, and the cost is replaced.
 *
 *     minimise    sum of firmness (over + under)  +  a faint pull to the start
 *     subject to  lower <= row - over + under <= upper,    over, under >= 0
 *
 * An L1 penalty leaves most rows met exactly, so the few that are missed name the cause. */
#include "solver/diagnose.h"

#include <math.h>

#include "base/memory.h"
#include "solver/solver.h"

/* Inside the bound at zero, as an interior-point start must be. */
static const double ELASTIC_START = 0.1;
/* Free variables that cost nothing would drift, so each pays this times (x - start)^2 / 2. It is
 * divided by start^2 for a large variable, where it would otherwise outweigh the rows. */
static const double START_PULL = 1e-6;
/* The duality gap per variable. The barrier holds the elastic variable of a row that is met at
 * about this over its firmness, which must not read as a miss. */
static const double GAP_PER_VARIABLE = 1e-10;
static void copy_rows(const tl_program *program, tl_program *copy) {
    *copy = (tl_program){.form_count = program->form_count,
                         .group_count = program->group_count,
                         .initial_slack = program->initial_slack,
                         .first_barrier = program->first_barrier};
    for (int v = 0; v < program->variable_count; v++) {
        *TL_APPEND(copy->variables, copy->variable_count) = program->variables[v];
    }
    for (int r = 0; r < program->row_count; r++) {
        *TL_APPEND(copy->rows, copy->row_count) = program->rows[r];
    }
    for (int c = 0; c < program->cone_count; c++) {
        *TL_APPEND(copy->cones, copy->cone_count) = program->cones[c];
    }
    for (int c = 0; c < program->curve_count; c++) {
        *TL_APPEND(copy->curves, copy->curve_count) = program->curves[c];
    }
    for (int t = 0; t < program->term_count; t++) {
        *TL_APPEND(copy->terms, copy->term_count) = program->terms[t];
    }
}

/* A priced variable that lets the row pass a limit: the upper one if `sign` is 1. */
static int add_elastic_variable(tl_program *elastic, tl_row row, double sign) {
    if (row.label.firmness == 0 || !isfinite(sign > 0 ? row.upper : row.lower)) {
        return TL_NONE;
    }
    int elastic_variable = tl_program_variable(elastic, row.group, 0, INFINITY, ELASTIC_START);
    tl_program_term(elastic, row.form, elastic_variable, TL_NONE, -sign);
    tl_program_cost(elastic, elastic_variable, 1, row.label.firmness);
    return elastic_variable;
}

bool tl_diagnose(const tl_program *program, double *x, double *excess) {
    tl_program elastic;
    copy_rows(program, &elastic);
    int *over = TL_NEW(int, program->row_count), *under = TL_NEW(int, program->row_count);
    for (int r = 0; r < program->row_count; r++) {
        over[r] = add_elastic_variable(&elastic, program->rows[r], 1);
        under[r] = add_elastic_variable(&elastic, program->rows[r], -1);
    }
    for (int v = 0; v < program->variable_count; v++) {
        double pull = START_PULL / fmax(1, pow(program->variables[v].start, 2));
        tl_program_cost(&elastic, v, 2, pull / 2);
        tl_program_cost(&elastic, v, 1, -pull * program->variables[v].start);
    }
    tl_solver *solver = tl_solver_new(&elastic);
    bool converged =
        tl_solver_solve(solver, (tl_accuracy){1, GAP_PER_VARIABLE * elastic.variable_count});
    const double *point = tl_solver_point(solver);
    TL_COPY(x, point, program->variable_count);
    for (int r = 0; r < program->row_count; r++) {
        excess[r] =
            (over[r] == TL_NONE ? 0 : point[over[r]]) - (under[r] == TL_NONE ? 0 : point[under[r]]);
    }
    tl_solver_free(solver);
    tl_program_clear(&elastic);
    TL_FREE(over, under);
    return converged;
}
