/* The solver's life cycle. program.h states the problem, and barrier.c the iteration. A solve makes
 * up to three runs, each slower and safer than the last: warm, cold and cautious. */
#include <assert.h>
#include <math.h>

#include "base/memory.h"
#include "solver/state.h"

static void find_inequalities(tl_solver *solver) {
    for (int i = 0; i < solver->functions.count; i++) {
        const tl_function *function = &solver->functions.items[i];
        if (function->equation == TL_NONE && isfinite(function->lower)) {
            *TL_APPEND(solver->inequalities, solver->inequality_count) =
                (tl_inequality){.function = i, .sign = -1, .bound = function->lower};
        }
        if (function->equation == TL_NONE && isfinite(function->upper)) {
            *TL_APPEND(solver->inequalities, solver->inequality_count) =
                (tl_inequality){.function = i, .sign = 1, .bound = function->upper};
        }
    }
}

/* The symbolic factorisation, with each unknown in its pivot group. */
static tl_ldl *analyse(const tl_solver *solver) {
    const tl_program *program = solver->program;
    int *group = TL_NEW(int, solver->kkt.size);
    for (int v = 0; v < program->variable_count; v++) {
        group[v] = program->variables[v].group;
    }
    for (int i = 0; i < solver->functions.count; i++) {
        const tl_function *function = &solver->functions.items[i];
        if (function->equation != TL_NONE) {
            group[function->equation] = function->group;
        }
    }
    tl_ldl *ldl = tl_ldl_new(&solver->kkt, group, program->group_count);
    free(group);
    return ldl;
}

tl_solver *tl_solver_new(const tl_program *program) {
    tl_solver *solver = TL_NEW(tl_solver, 1);
    solver->program = program;
    solver->cost_scale = 1;
    tl_functions_init(&solver->functions, program, &solver->kkt);
    solver->couplings = TL_NEW(tl_coupling, program->block_count);
    for (int b = 0; b < program->block_count; b++) {
        tl_coupling_init(&solver->couplings[b], &program->blocks[b], &solver->kkt);
    }
    tl_cones_init(solver);
    tl_matrix_seal(&solver->kkt);
    solver->ldl = analyse(solver);
    for (int b = 0; b < program->block_count; b++) {
        tl_coupling_find_path(&solver->couplings[b], &program->blocks[b], solver->ldl);
    }
    find_inequalities(solver);
    solver->degree = solver->inequality_count + program->cone_count;

    solver->x = TL_NEW(double, program->variable_count + 1);
    solver->x[program->variable_count] = 1;
    solver->gradient = TL_NEW(double, program->variable_count);
    solver->multipliers = TL_NEW(double, solver->functions.count);
    solver->stiffness = TL_NEW(double, solver->functions.count);
    solver->newton_step = TL_NEW(double, solver->kkt.size);
    solver->right_side = TL_NEW(double, solver->kkt.size);
    solver->correction = TL_NEW(double, solver->kkt.size);
    return solver;
}

void tl_solver_free(tl_solver *solver) {
    if (!solver) {
        return;
    }
    for (int b = 0; b < solver->program->block_count; b++) {
        tl_coupling_clear(&solver->couplings[b]);
    }
    tl_cones_clear(solver);
    tl_ldl_free(solver->ldl);
    tl_matrix_clear(&solver->kkt);
    tl_functions_clear(&solver->functions);
    TL_FREE(solver->couplings, solver->inequalities, solver->x, solver->gradient,
            solver->multipliers, solver->stiffness, solver->newton_step, solver->right_side,
            solver->correction, solver);
}

/* Multipliers are kept in units of the cost scale, so a warm start must convert them. */
static void rescale(tl_solver *solver, double cost_scale) {
    double ratio = solver->cost_scale / cost_scale;
    solver->cost_scale = cost_scale;
    for (int i = 0; i < solver->functions.count; i++) {
        solver->multipliers[i] *= ratio;
    }
    for (int k = 0; k < solver->inequality_count; k++) {
        solver->inequalities[k].dual *= ratio;
    }
    for (int c = 0; c < solver->program->cone_count; c++) {
        for (int i = 0; i < solver->cones[c].size; i++) {
            solver->cones[c].dual[i] *= ratio;
        }
    }
}

bool tl_solver_solve(tl_solver *solver, tl_accuracy accuracy) {
    assert(accuracy.cost_scale != 0);
    rescale(solver, accuracy.cost_scale);
    double gap = accuracy.gap / accuracy.cost_scale;
    solver->iterations = 0;
    solver->is_warm = (solver->is_warm && tl_barrier_run(solver, TL_START_WARM, gap)) ||
                      tl_barrier_run(solver, TL_START_COLD, gap) ||
                      tl_barrier_run(solver, TL_START_CAUTIOUS, gap);
    return solver->is_warm;
}

const double *tl_solver_point(const tl_solver *solver) {
    return solver->x;
}

double tl_solver_multiplier(const tl_solver *solver, int row) {
    assert(row >= 0 && row < solver->program->row_count);
    return solver->multipliers[row] * solver->cost_scale;
}

/* s'z */
double tl_solver_gap(const tl_solver *solver) {
    double gap = tl_cones_product_after(solver, (tl_lengths){0, 0});
    for (int k = 0; k < solver->inequality_count; k++) {
        gap += solver->inequalities[k].slack * solver->inequalities[k].dual;
    }
    return gap * solver->cost_scale;
}

int tl_solver_iterations(const tl_solver *solver) {
    return solver->iterations;
}
