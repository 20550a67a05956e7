/* A model that builds no program, such as `sdp`, is solved centrally by its lockstep method. The
 * grid is one area with no links, and the method iterates until the certificate of tolerance.h
 * holds. */
#include "method/whole.h"

#include <assert.h>
#include <stdio.h>

#include "method/subproblem.h"
#include "method/tolerance.h"
#include "model/generators.h"
#include "model/relaxed/relaxation.h"

/* In place of a time limit. The lower bound of IEEE 123 at a tight voltage band takes 29,000. */
enum {
    MOST_ITERATIONS = 50000
};

/* The certificate of a fleet that has one area, and so no links. */
static bool is_certified(const tl_subproblem *s) {
    double tolerance = s->options->tolerance;
    double cost = fmax(fabs(s->solution.objective), TL_LEAST_COST * s->price_scale);
    return tl_iteration_has_converged(&s->iteration, tolerance) &&
           s->gap <= TL_GAP_BUDGET_SHARE * tolerance * cost;
}

static void take_metrics(const tl_subproblem *s, tl_outcome *outcome) {
    const tl_paper_metric_kind *kinds = s->method->lockstep->metrics;
    for (int i = 0; i < TL_PAPER_METRICS && kinds[i].name; i++) {
        double value = s->iteration.metrics[i];
        snprintf(outcome->metrics[i].name, sizeof outcome->metrics[i].name, "%s", kinds[i].name);
        outcome->metrics[i].value = kinds[i].gather == TL_GATHER_NORM ? sqrt(value) : value;
    }
    outcome->iterations = (int)++outcome->paper_iterations;
    outcome->mismatch = s->iteration.mismatch;
}

static tl_status iterate(tl_subproblem *s, tl_outcome *outcome) {
    assert(s->method->lockstep); /* without a program, there is nothing else to run */
    bool stops_by_test = tl_stops_by_paper_test(s);
    double threshold = tl_method_parameter(s, "threshold");
    for (s->iteration.number = TL_OPENING; s->iteration.number < MOST_ITERATIONS;
         s->iteration.number++) {
        tl_subproblem_iterate(s);
        if (!s->iteration.has_solved) {
            continue;
        }
        if (s->status != TL_STATUS_OPTIMAL) {
            return s->status;
        }
        take_metrics(s, outcome);
        bool passes = outcome->metrics[0].value <= threshold;
        if (passes && !outcome->iterations_to_test) {
            outcome->iterations_to_test = outcome->paper_iterations;
        }
        if (stops_by_test ? passes : is_certified(s)) {
            return is_certified(s) && !s->iteration.breaks_limit ? TL_STATUS_OPTIMAL
                                                                 : TL_STATUS_APPROXIMATE;
        }
    }
    return TL_STATUS_TIMEOUT;
}

static void conclude(tl_subproblem *s, tl_outcome *outcome) {
    if (outcome->status == TL_STATUS_INFEASIBLE || outcome->status == TL_STATUS_FAILED) {
        tl_text_append(outcome->reason, "%s", s->reason);
        return;
    }
    if (outcome->status == TL_STATUS_OPTIMAL) {
        tl_text_append(outcome->reason, "the central solve converged");
    } else if (outcome->status == TL_STATUS_TIMEOUT) {
        tl_text_append(outcome->reason, "the central solve did not converge in %d iterations",
                       outcome->iterations);
    } else {
        tl_text_append(outcome->reason, "method %s has stopped with no proof of an optimum%s%s",
                       s->method->name, s->reason[0] ? "; " : "", s->reason);
    }
    outcome->solution = s->solution;
    s->solution = (tl_solution){0};
    tl_relaxation_judge(outcome);
}

bool tl_solve_whole(const tl_grid *grid, const tl_options *options, tl_outcome *outcome,
                    tl_error *error) {
    const tl_model *model = tl_model_for(options, grid, error);
    if (!model || model->program) {
        return model && tl_solve_central(grid, options, outcome, error);
    }
    const tl_method *method = tl_method_for(options, error);
    if (!method || !tl_method_check(method, options, grid, error)) {
        return false;
    }
    tl_area area;
    tl_area_cut(grid, NULL, 1, &area);
    tl_subproblem s;
    tl_subproblem_init(&s, model, method, &area, options, NULL);
    double price = tl_typical_price(grid, options->objective);
    s.price_scale = price > 0 ? price : grid->base_mva;
    s.iteration.fleet_size = 1;
    *outcome = (tl_outcome){.areas = 1, .rounds = 1};
    outcome->status = iterate(&s, outcome);
    conclude(&s, outcome);
    tl_subproblem_clear(&s);
    tl_area_clear(&area);
    return true;
}
