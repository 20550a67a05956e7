/* The path-following iteration. */
#include <math.h>

#include "base/memory.h"
#include "solver/state.h"

static const double PRIMAL_TOLERANCE = 1e-9, DUAL_TOLERANCE = 1e-8;
/* A run that stops improving is taken if it is within this factor of the tolerances. */
static const double ACCEPTABLE = 100;
static const double SMALLEST_BARRIER = 1e-13;
/* Multipliers grow without bound when the program is infeasible. */
static const double LARGEST_MULTIPLIER = 1e12;

static void start_cold(tl_solver *solver, tl_start start) {
    const tl_program *program = solver->program;
    for (int v = 0; v < program->variable_count; v++) {
        solver->x[v] = program->variables[v].start;
    }
    TL_ZERO(solver->multipliers, solver->functions.count);
    tl_functions_evaluate(&solver->functions, solver->x);
    double least = start == TL_START_CAUTIOUS ? 1 : 0.3;
    double barrier = start == TL_START_CAUTIOUS ? 1 : 0.1;
    for (int k = 0; k < solver->side_count; k++) {
        tl_side *side = &solver->sides[k];
        double room = side->sign * (side->bound - solver->functions.items[side->function].value);
        side->slack = fmax(fabs(room), least);
        side->dual = barrier / side->slack;
    }
    solver->shift = 0;
}

typedef struct {
    double primal, dual;
} lengths;

/* How far the step can go before it takes this fraction of a slack or of a dual. */
static lengths step_lengths(const tl_solver *solver, double fraction) {
    lengths most = {1 / fraction, 1 / fraction};
    for (int k = 0; k < solver->side_count; k++) {
        const tl_side *side = &solver->sides[k];
        if (side->slack + most.primal * side->slack_step < 0) {
            most.primal = -side->slack / side->slack_step;
        }
        if (side->dual + most.dual * side->dual_step < 0) {
            most.dual = -side->dual / side->dual_step;
        }
    }
    return (lengths){fraction * most.primal, fraction * most.dual};
}

static void aim_at(tl_solver *solver, double barrier) {
    for (int k = 0; k < solver->side_count; k++) {
        solver->sides[k].target = barrier;
    }
}

static double mean_product_after(const tl_solver *solver, lengths length) {
    double sum = 0;
    for (int k = 0; k < solver->side_count; k++) {
        const tl_side *side = &solver->sides[k];
        sum += (side->slack + length.primal * side->slack_step) *
               (side->dual + length.dual * side->dual_step);
    }
    return solver->side_count ? sum / solver->side_count : 0;
}

/* Mehrotra's step: a trial step shows how far the barrier can fall, and the second-order error
 * to make up for. */
static void predict_and_correct(tl_solver *solver, const tl_residuals *r, double goal) {
    aim_at(solver, goal);
    tl_kkt_step(solver, false);
    lengths trial = step_lengths(solver, 1);
    double ratio =
        r->mean_product > 0 ? fmin(1, mean_product_after(solver, trial) / r->mean_product) : 0;
    double barrier = fmax(goal, fmax(0.01, fmin(0.5, ratio * ratio * ratio)) * r->mean_product);
    double weight = trial.primal * trial.dual;
    for (int k = 0; k < solver->side_count; k++) {
        tl_side *side = &solver->sides[k];
        side->target = barrier - weight * side->slack_step * side->dual_step;
    }
    tl_kkt_step(solver, true);
}

static void advance(tl_solver *solver, lengths length) {
    const tl_functions *f = &solver->functions;
    for (int v = 0; v < f->variable_count; v++) {
        solver->x[v] += length.primal * solver->step[v];
    }
    for (int i = 0; i < f->count; i++) {
        if (f->items[i].equation != TL_NONE) {
            solver->multipliers[i] += length.dual * solver->step[f->items[i].equation];
        }
    }
    for (int k = 0; k < solver->side_count; k++) {
        tl_side *side = &solver->sides[k];
        side->slack += length.primal * side->slack_step;
        side->dual += length.dual * side->dual_step;
    }
}

/* A warm point hugs its limits, and jams if others are to bind now. Step back from them. */
static void loosen(tl_solver *solver, double barrier) {
    double root = sqrt(barrier);
    for (int k = 0; k < solver->side_count; k++) {
        tl_side *side = &solver->sides[k];
        if (side->slack * side->dual >= barrier) {
            continue;
        }
        if (side->slack > side->dual) {
            side->slack = fmax(side->slack, root);
            side->dual = barrier / side->slack;
        } else {
            side->dual = fmax(side->dual, root);
            side->slack = barrier / side->dual;
        }
    }
}

/* The distance from the goal, where 1 is the tolerance. */
static double distance(const tl_solver *solver, const tl_residuals *r, double goal, double gap) {
    double off_centre = 0;
    for (int k = 0; k < solver->side_count; k++) {
        off_centre =
            fmax(off_centre, fabs(solver->sides[k].slack * solver->sides[k].dual / goal - 1));
    }
    double slackness =
        fmax(1, 0.01 * gap / (1 + solver->side_count) / (1 + r->multiplier) / PRIMAL_TOLERANCE);
    return fmax(off_centre / 0.1,
                fmax(r->primal / PRIMAL_TOLERANCE, r->dual / DUAL_TOLERANCE) / slackness);
}

bool tl_barrier_run(tl_solver *solver, tl_start start, double gap) {
    if (start != TL_START_WARM) {
        start_cold(solver, start);
    }
    int most = start == TL_START_WARM ? 40 : start == TL_START_COLD ? 120 : 300;
    int near = 0, jammed = 0, loosened = 0;
    for (int iteration = 0; iteration < most && jammed < 10; iteration++) {
        tl_residuals r = tl_kkt_evaluate(solver);
        if (!isfinite(r.primal + r.dual) || r.multiplier > LARGEST_MULTIPLIER) {
            return false;
        }
        double goal =
            fmax(SMALLEST_BARRIER * (1 + r.multiplier),
                 (gap > 0 ? gap : 1e-9 * fabs(solver->cost)) / fmax(1, solver->side_count));
        double away = distance(solver, &r, goal, gap);
        near += away <= ACCEPTABLE;
        if (iteration > 0 && (away <= 1 || (away <= ACCEPTABLE && near > 5))) {
            return true;
        }
        solver->iterations++;
        if (!tl_kkt_factor(solver)) {
            return false;
        }
        if (start == TL_START_CAUTIOUS) {
            aim_at(solver, fmax(goal, 0.2 * r.mean_product));
            tl_kkt_step(solver, true);
        } else {
            predict_and_correct(solver, &r, goal);
        }
        lengths length = step_lengths(solver, start == TL_START_CAUTIOUS ? 0.99 : 0.9995);
        double shorter = fmin(length.primal, length.dual);
        if (start == TL_START_WARM && shorter < 0.1 && loosened < 2) {
            loosened++;
            loosen(solver, fmin(1e-2, 1 * r.mean_product / (shorter * shorter)));
            continue;
        }
        jammed = length.primal < 1e-4 ? jammed + 1 : 0;
        advance(solver, length);
    }
    return false;
}
