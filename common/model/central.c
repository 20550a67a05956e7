#include "model/central.h"

#include <stddef.h>

#include "model/explain.h"
#include "model/generators.h"
#include "model/relaxed/relaxation.h"

static void solve(tl_formulation *f, tl_outcome *outcome) {
    double price = tl_typical_price(&f->area->grid, f->options->objective);
    tl_accuracy exact = {price > 0 ? price : f->area->grid.base_mva, 0};
    tl_solver *solver = tl_solver_new(&f->program);
    outcome->status = TL_STATUS_FAILED;
    for (int attempt = 0; attempt < 2 && outcome->status == TL_STATUS_FAILED; attempt++) {
        if (tl_solver_solve(solver, exact)) {
            outcome->status = TL_STATUS_OPTIMAL;
            tl_formulation_read(f, solver, &outcome->solution);
            tl_text_append(outcome->reason, "the central solve converged");
            tl_relaxation_judge(outcome);
        } else if (attempt == 0 && tl_explain_failure(f, outcome->reason)) {
            outcome->status = TL_STATUS_INFEASIBLE;
        }
        outcome->iterations += tl_solver_iterations(solver);
    }
    if (outcome->status == TL_STATUS_FAILED) {
        tl_text_append(outcome->reason, "the central solve did not converge in %d iterations",
                       outcome->iterations);
    }
    tl_solver_free(solver);
}

bool tl_solve_central(const tl_grid *grid, const tl_options *options, tl_outcome *outcome,
                      tl_error *error) {
    const tl_model *model = tl_model_for(options, grid, error);
    if (!model) {
        return false;
    }
    if (!model->program) {
        return tl_fail(error, "model %s has no program for the solver", model->name);
    }
    tl_area area;
    tl_area_cut(grid, NULL, 1, &area);
    tl_formulation formulation;
    tl_formulation_init(&formulation, model, &area, options, NULL, NULL);
    *outcome = (tl_outcome){.areas = 1, .rounds = 1};
    solve(&formulation, outcome);
    tl_formulation_clear(&formulation);
    tl_area_clear(&area);
    return true;
}
