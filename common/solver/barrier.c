/* The path-following iteration. */
#include <math.h>

#include "base/memory.h"
#include "solver/state.h"

static const double PRIMAL_TOLERANCE = 1e-9, DUAL_TOLERANCE = 1e-8, CENTRE_TOLERANCE = 0.3;
/* Of a solve that asks for no gap, relative to the cost. */
static const double EXACT_GAP = 1e-8;
/* What the residuals may be worth in any case, relative to the cost. */
static const double WORTH_TOLERANCE = 1e-6, LEAST_EASE = 1e-4;
/* A run that stops improving is taken if it is within this factor of the tolerances. */
static const double ACCEPTABLE = 100;
/* Below these, rounding decides the step. A cone's stiffness spans the barrier's square. */
static const double SMALLEST_BARRIER = 1e-13, SMALLEST_CONE_BARRIER = 1e-11;
/* Where the program is not convex, the way is long. With a barrier that had fallen ahead of the
 * residuals, it would crawl along the limits. */
static const double BARRIER_PER_RESIDUAL = 0.03;
/* Multipliers grow without bound when the program is infeasible. */
static const double LARGEST_MULTIPLIER = 1e12;

static void start_cold(tl_solver *solver, tl_start start) {
    const tl_program *program = solver->program;
    for (int v = 0; v < program->variable_count; v++) {
        solver->x[v] = program->variables[v].start;
    }
    TL_ZERO(solver->multipliers, solver->functions.count);
    tl_functions_evaluate(&solver->functions, solver->x);
    /* Wide slacks let the first steps go far. A cone's is in squared units. */
    double usual = program->cone_count ? 30 : 5;
    double least =
        (program->reach > 0 ? program->reach : usual) * (start == TL_START_CAUTIOUS ? 4 : 1);
    for (int k = 0; k < solver->side_count; k++) {
        tl_side *side = &solver->sides[k];
        double room = side->sign * (side->bound - solver->functions.items[side->function].value);
        side->slack = fmax(fabs(room), least);
        side->dual = fmax(program->first_barrier, least) / side->slack;
    }
    tl_cones_start(solver, least, least);
    solver->shift = 0;
}

/* How far the step can go before it takes this fraction of a slack or of a dual. */
static tl_lengths step_lengths(const tl_solver *solver, double fraction) {
    tl_lengths most = {1 / fraction, 1 / fraction};
    for (int k = 0; k < solver->side_count; k++) {
        const tl_side *side = &solver->sides[k];
        if (side->slack + most.primal * side->slack_step < 0) {
            most.primal = -side->slack / side->slack_step;
        }
        if (side->dual + most.dual * side->dual_step < 0) {
            most.dual = -side->dual / side->dual_step;
        }
    }
    tl_cones_limit(solver, &most);
    return (tl_lengths){fraction * most.primal, fraction * most.dual};
}

/* `correction` weighs the second-order error of the step that was last found. A side far below the
 * barrier has a vast one, which would aim its slack and its dual both below zero. */
static void aim_at(tl_solver *solver, double barrier, double correction) {
    for (int k = 0; k < solver->side_count; k++) {
        tl_side *side = &solver->sides[k];
        side->target = barrier;
        if (correction > 0) {
            double most = fmax(side->slack * side->dual, barrier) / 2;
            side->target -= correction * fmin(side->slack_step * side->dual_step, most);
        }
    }
    tl_cones_aim(solver, barrier, correction);
}

static double mean_product_after(const tl_solver *solver, tl_lengths length) {
    double sum = tl_cones_product_after(solver, length);
    for (int k = 0; k < solver->side_count; k++) {
        const tl_side *side = &solver->sides[k];
        sum += (side->slack + length.primal * side->slack_step) *
               (side->dual + length.dual * side->dual_step);
    }
    return sum / fmax(1, solver->degree);
}

/* Mehrotra's step: a trial step shows how far the barrier can fall, and the second-order error
 * to make up for. */
static void predict_and_correct(tl_solver *solver, const tl_residuals *r, double goal) {
    aim_at(solver, goal, 0);
    tl_kkt_step(solver, false);
    tl_lengths trial = step_lengths(solver, 1);
    double ratio =
        r->mean_product > 0 ? fmin(1, mean_product_after(solver, trial) / r->mean_product) : 0;
    double centring = fmax(0.001, fmin(0.8, ratio * ratio * ratio));
    double barrier = fmax(goal, centring * r->mean_product);
    if (solver->is_shifted) {
        barrier = fmax(barrier, fmin(r->mean_product, BARRIER_PER_RESIDUAL * r->primal));
    }
    aim_at(solver, barrier, trial.primal * trial.dual);
    tl_kkt_step(solver, true);
}

static void advance(tl_solver *solver, tl_lengths length) {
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
    tl_cones_advance(solver, length);
}

/* A warm point hugs its limits, and jams if others are to bind now. Step back from them. */
static void loosen(tl_solver *solver, double barrier) {
    double root = sqrt(barrier);
    tl_cones_loosen(solver, barrier);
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

/* The barrier to end at. */
static double goal_of(const tl_solver *solver, const tl_residuals *r, double gap) {
    double smallest = solver->program->cone_count ? SMALLEST_CONE_BARRIER : SMALLEST_BARRIER;
    double wanted = gap > 0 ? gap : EXACT_GAP * fabs(solver->cost);
    return fmax(smallest * (1 + r->multiplier), wanted / fmax(1, solver->degree));
}

static double off_centre(const tl_solver *solver, double goal) {
    double worst = tl_cones_off_centre(solver, goal);
    for (int k = 0; k < solver->side_count; k++) {
        worst = fmax(worst, fabs(solver->sides[k].slack * solver->sides[k].dual / goal - 1));
    }
    return worst;
}

/* Residuals may be worth a part of the gap that was asked for, at the present multipliers. */
static bool is_within(const tl_solver *solver, const tl_residuals *r, double gap, double leeway) {
    double allowed = 0.3 * gap / (1 + solver->degree) / (1 + r->multiplier);
    return r->primal <= fmax(allowed, leeway * PRIMAL_TOLERANCE) &&
           r->dual <= fmax(10 * allowed, leeway * DUAL_TOLERANCE) &&
           off_centre(solver, goal_of(solver, r, gap)) <= leeway * CENTRE_TOLERANCE;
}

/* At a vast multiplier, a tiny residual still moves the cost. */
static bool is_cost_firm(const tl_solver *solver, const tl_residuals *r, double gap) {
    return r->worth <= fmax(gap, WORTH_TOLERANCE * fmax(fabs(solver->cost), 0.1));
}

/* At the end of the path, whole steps that leave a residual are held back by the regularisation:
 * its row is all but dependent on others. */
static void watch_damping(tl_solver *solver, const tl_residuals *r, double goal, double *before) {
    bool is_at_end = r->mean_product < 2 * goal && !solver->is_shifted;
    if (is_at_end && r->primal > *before / 4 && r->dual < ACCEPTABLE * DUAL_TOLERANCE) {
        solver->ease = fmax(LEAST_EASE, solver->ease / 10);
    }
    *before = is_at_end ? r->primal : INFINITY;
}

static tl_lengths find_step(tl_solver *solver, const tl_residuals *r, tl_start start, double goal) {
    if (start != TL_START_CAUTIOUS) {
        predict_and_correct(solver, r, goal);
        return step_lengths(solver, 0.999);
    }
    aim_at(solver, fmax(goal, 0.2 * r->mean_product), 0);
    tl_kkt_step(solver, true);
    return step_lengths(solver, 0.99);
}

bool tl_barrier_run(tl_solver *solver, tl_start start, double gap) {
    static const int most_iterations[] = {
        [TL_START_WARM] = 40, [TL_START_COLD] = 120, [TL_START_CAUTIOUS] = 300};
    if (start != TL_START_WARM) {
        start_cold(solver, start);
    }
    solver->ease = 1;
    double residual_before = INFINITY;
    int near = 0, jammed = 0, loosenings = start == TL_START_WARM ? 2 : 0;
    for (int iteration = 0; iteration < most_iterations[start] && jammed < 10; iteration++) {
        tl_residuals r = tl_kkt_evaluate(solver);
        if (!isfinite(r.primal + r.dual + r.mean_product) || r.multiplier > LARGEST_MULTIPLIER) {
            return false;
        }
        /* At least one step is taken, since the caller may need the factorisation. */
        if (iteration > 0 && is_within(solver, &r, gap, ACCEPTABLE) &&
            is_cost_firm(solver, &r, gap) && (++near > 5 || is_within(solver, &r, gap, 1))) {
            return true;
        }
        solver->iterations++;
        watch_damping(solver, &r, goal_of(solver, &r, gap), &residual_before);
        if (!tl_kkt_factor(solver)) {
            return false;
        }
        tl_lengths length = find_step(solver, &r, start, goal_of(solver, &r, gap));
        double shorter = fmin(length.primal, length.dual);
        if (shorter < 0.1 && loosenings > 0) {
            loosenings--;
            loosen(solver, fmin(1e-2, r.mean_product / (shorter * shorter)));
        } else {
            jammed = length.primal < 1e-4 ? jammed + 1 : 0;
            advance(solver, length);
        }
    }
    return false;
}
