/* The primal-dual path-following iteration. For
 *
 *     minimise f(x)  subject to  c(x) = 0,  g(x) + s = 0,  s >= 0
 *
 * with multipliers y and duals z >= 0, it takes Newton steps on the perturbed KKT conditions
 *
 *     grad f + J'y + G'z = 0,    c(x) = 0,    g(x) + s = 0,    s_i z_i = mu
 *
 * while the barrier parameter mu falls. J and G are the Jacobians of c and g. Their solutions form
 * the central path, on which the duality gap is mu times the number of inequalities and cones.
 * kkt.c finds the Newton step; this file chooses mu and the step lengths, and says when to stop.
 * There is no line search: if a run fails, solver.c tries a more careful one. */
#include <assert.h>
#include <math.h>

#include "base/memory.h"
#include "solver/state.h"

/* When to stop. All costs and multipliers here are in units of the cost scale. */

/* The residuals of an exact solve: above rounding, and far below the agents' tolerance. */
static const double PRIMAL_TOLERANCE = 1e-9, DUAL_TOLERANCE = 1e-8;
/* The largest |s_i z_i / mu - 1|. A point this near to the central path has the gap that was asked
 * for, and a sensitivity that changes smoothly from solve to solve. */
static const double CENTRALITY_TOLERANCE = 0.3;
/* The duality gap of a solve that asks for none, relative to the cost. */
static const double EXACT_GAP = 1e-8;
/* With a wide gap, the primal residuals may be worth this share of it, and the dual residual may be
 * DUAL_LEEWAY times larger. An inexact solve then saves Newton steps. */
static const double RESIDUAL_GAP_SHARE = 0.3, DUAL_LEEWAY = 10;
/* What the residuals may always be worth, relative to the cost, which counts as at least
 * LEAST_COST. Where a voltage limit binds on an ungrounded section of a feeder, a residual of 1e-8
 * can move the cost by 0.05%. */
static const double COST_ERROR_TOLERANCE = 1e-6, LEAST_COST = 0.1;
/* Rounding can keep a run from the tolerances. It is accepted once it has been within this factor
 * of them at more than ACCEPTABLE_ITERATIONS iterations. */
static const double ACCEPTABLE = 100;
static const int ACCEPTABLE_ITERATIONS = 5;

/* When to give up. */

/* A warm start that needs more than a usual cold solve is not worth pursuing. The cautious run is
 * the last resort, and takes shorter steps. */
static const int MOST_ITERATIONS[] = {
    [TL_START_WARM] = 40, [TL_START_COLD] = 120, [TL_START_CAUTIOUS] = 300};
/* A run is jammed against its limits after so many primal step lengths in a row below
 * JAMMED_LENGTH. */
static const int MOST_JAMMED_STEPS = 10;
static const double JAMMED_LENGTH = 1e-4;
/* Multipliers grow without bound when the program is infeasible. */
static const double LARGEST_MULTIPLIER = 1e12;

/* Where to start. */

/* A cold start's least slack, unless the program gives one. Wide slacks let the first Newton steps
 * go far, but also far outside the limits. A cone's slack is in squared units. */
static const double INITIAL_SLACK = 5, INITIAL_CONE_SLACK = 30, CAUTIOUS_SLACK_FACTOR = 4;
/* A warm run whose step length is below BLOCKED_LENGTH is moved back from its limits, at most so
 * many times, to a barrier of at most LARGEST_RECENTRING. More would undo the warm start. */
static const int MOST_RECENTRINGS = 2;
static const double BLOCKED_LENGTH = 0.1, LARGEST_RECENTRING = 1e-2;

/* How to choose the barrier and the step lengths. */

/* The bounds on Mehrotra's centring parameter: mu always falls, but at most a thousandfold. */
static const double LEAST_CENTRING = 0.001, MOST_CENTRING = 0.8;
/* The fraction of the way to the nearest limit that a step may go. Nearer to 1 converges faster,
 * but leaves the point less central. */
static const double FRACTION_TO_BOUNDARY = 0.999;
/* The cautious run has no predictor: it has a fixed centring parameter, and keeps further off. */
static const double CAUTIOUS_CENTRING = 0.2, CAUTIOUS_FRACTION_TO_BOUNDARY = 0.99;
/* Below these, rounding decides the Newton step. A cone needs more, since the eigenvalues of its
 * term in the Hessian span a ratio of 1 / mu^2. */
static const double SMALLEST_BARRIER = 1e-13, SMALLEST_CONE_BARRIER = 1e-11;
/* While the Hessian needs a shift, mu stays above this times the primal residual. Such a point is
 * far from the solution, and with a smaller mu it would crawl along the limits. */
static const double BARRIER_PER_RESIDUAL = 0.03;

/* How to lower the dual regularisation. */

/* A run is at the end of the path when s'z is within END_OF_PATH times its final value. A Newton
 * step should then divide the primal residual by EXPECTED_REDUCTION at least. */
static const double END_OF_PATH = 2, EXPECTED_REDUCTION = 4;
/* If not, the regularisation is divided by this, down to LEAST_REGULARISATION_SCALE of its usual
 * size. Some must remain for rows that really are dependent. */
static const double REGULARISATION_CUT = 10, LEAST_REGULARISATION_SCALE = 1e-4;

/* Each slack starts at max(|g(x)|, the least slack). The duals make all s_i z_i equal. */
static void start_cold(tl_solver *solver, tl_start start) {
    const tl_program *program = solver->program;
    for (int v = 0; v < program->variable_count; v++) {
        solver->x[v] = program->variables[v].start;
    }
    TL_ZERO(solver->multipliers, solver->functions.count);
    tl_functions_evaluate(&solver->functions, solver->x);
    double usual = program->cone_count ? INITIAL_CONE_SLACK : INITIAL_SLACK;
    double least = (program->initial_slack > 0 ? program->initial_slack : usual) *
                   (start == TL_START_CAUTIOUS ? CAUTIOUS_SLACK_FACTOR : 1);
    for (int k = 0; k < solver->inequality_count; k++) {
        tl_inequality *inequality = &solver->inequalities[k];
        double room = inequality->sign *
                      (inequality->bound - solver->functions.items[inequality->function].value);
        inequality->slack = fmax(fabs(room), least);
        inequality->dual = fmax(program->first_barrier, least) / inequality->slack;
    }
    tl_cones_start(solver, least, least);
    solver->shift = 0;
}

/* The fraction-to-boundary rule: the greatest lengths a <= 1 with s + a ds >= (1 - fraction) s, and
 * the same for z. */
static tl_lengths step_lengths(const tl_solver *solver, double fraction) {
    tl_lengths most = {1 / fraction, 1 / fraction};
    for (int k = 0; k < solver->inequality_count; k++) {
        const tl_inequality *inequality = &solver->inequalities[k];
        if (inequality->slack + most.primal * inequality->slack_step < 0) {
            most.primal = -inequality->slack / inequality->slack_step;
        }
        if (inequality->dual + most.dual * inequality->dual_step < 0) {
            most.dual = -inequality->dual / inequality->dual_step;
        }
    }
    tl_cones_limit_lengths(solver, &most);
    return (tl_lengths){fraction * most.primal, fraction * most.dual};
}

/* Sets the right side of each complementarity condition to mu - correction ds dz, with the ds and
 * dz that were last found. The product is capped: an inequality far below the barrier has a vast
 * one, which would aim its slack and its dual both below zero. */
static void set_targets(tl_solver *solver, double barrier, double correction) {
    for (int k = 0; k < solver->inequality_count; k++) {
        tl_inequality *inequality = &solver->inequalities[k];
        inequality->target = barrier;
        if (correction > 0) {
            double most = fmax(inequality->slack * inequality->dual, barrier) / 2;
            inequality->target -=
                correction * fmin(inequality->slack_step * inequality->dual_step, most);
        }
    }
    tl_cones_set_targets(solver, barrier, correction);
}

/* The mean of s_i z_i after a step of these lengths. */
static double complementarity_after(const tl_solver *solver, tl_lengths length) {
    double sum = tl_cones_product_after(solver, length);
    for (int k = 0; k < solver->inequality_count; k++) {
        const tl_inequality *inequality = &solver->inequalities[k];
        sum += (inequality->slack + length.primal * inequality->slack_step) *
               (inequality->dual + length.dual * inequality->dual_step);
    }
    return sum / fmax(1, solver->degree);
}

/* Mehrotra's predictor-corrector. A trial step aims at the final barrier, and reaches the mean
 * complementarity mu_trial. The real step aims at sigma mu with sigma = (mu_trial / mu)^3, and
 * makes up for the trial's second-order error. */
static void predict_and_correct(tl_solver *solver, const tl_residuals *r, double final_barrier) {
    set_targets(solver, final_barrier, 0);
    tl_kkt_newton_step(solver, false);
    tl_lengths trial = step_lengths(solver, 1);
    double ratio = r->complementarity > 0
                       ? fmin(1, complementarity_after(solver, trial) / r->complementarity)
                       : 0;
    double centring = fmax(LEAST_CENTRING, fmin(MOST_CENTRING, ratio * ratio * ratio));
    double barrier = fmax(final_barrier, centring * r->complementarity);
    if (solver->is_shifted) {
        barrier = fmax(barrier, fmin(r->complementarity, BARRIER_PER_RESIDUAL * r->primal));
    }
    set_targets(solver, barrier, trial.primal * trial.dual);
    tl_kkt_newton_step(solver, true);
}

static void advance(tl_solver *solver, tl_lengths length) {
    const tl_functions *f = &solver->functions;
    for (int v = 0; v < f->variable_count; v++) {
        solver->x[v] += length.primal * solver->newton_step[v];
    }
    for (int i = 0; i < f->count; i++) {
        if (f->items[i].equation != TL_NONE) {
            solver->multipliers[i] += length.dual * solver->newton_step[f->items[i].equation];
        }
    }
    for (int k = 0; k < solver->inequality_count; k++) {
        tl_inequality *inequality = &solver->inequalities[k];
        inequality->slack += length.primal * inequality->slack_step;
        inequality->dual += length.dual * inequality->dual_step;
    }
    tl_cones_advance(solver, length);
}

/* A warm start lies on the limits that were binding, and jams if others are to bind now. This
 * raises each s_i z_i to at least `barrier`, mostly through the smaller of the two. */
static void recentre(tl_solver *solver, double barrier) {
    double root = sqrt(barrier);
    tl_cones_recentre(solver, barrier);
    for (int k = 0; k < solver->inequality_count; k++) {
        tl_inequality *inequality = &solver->inequalities[k];
        if (inequality->slack * inequality->dual >= barrier) {
            continue;
        }
        if (inequality->slack > inequality->dual) {
            inequality->slack = fmax(inequality->slack, root);
            inequality->dual = barrier / inequality->slack;
        } else {
            inequality->dual = fmax(inequality->dual, root);
            inequality->slack = barrier / inequality->dual;
        }
    }
}

/* The barrier to end at: mu = gap / degree. */
static double final_barrier_of(const tl_solver *solver, const tl_residuals *r, double gap) {
    double smallest = solver->program->cone_count ? SMALLEST_CONE_BARRIER : SMALLEST_BARRIER;
    double wanted = gap > 0 ? gap : EXACT_GAP * fabs(solver->cost);
    return fmax(smallest * (1 + r->multiplier), wanted / fmax(1, solver->degree));
}

/* The largest |s_i z_i / mu - 1|. */
static double off_centre(const tl_solver *solver, double final_barrier) {
    double worst = tl_cones_off_centre(solver, final_barrier);
    for (int k = 0; k < solver->inequality_count; k++) {
        worst = fmax(
            worst,
            fabs(solver->inequalities[k].slack * solver->inequalities[k].dual / final_barrier - 1));
    }
    return worst;
}

/* Whether the point meets `leeway` times the tolerances. A residual r is worth about |y| r in cost,
 * so a wide gap allows a wider residual. */
static bool is_within(const tl_solver *solver, const tl_residuals *r, double gap, double leeway) {
    double allowed = RESIDUAL_GAP_SHARE * gap / (1 + solver->degree) / (1 + r->multiplier);
    return r->primal <= fmax(allowed, leeway * PRIMAL_TOLERANCE) &&
           r->dual <= fmax(DUAL_LEEWAY * allowed, leeway * DUAL_TOLERANCE) &&
           off_centre(solver, final_barrier_of(solver, r, gap)) <= leeway * CENTRALITY_TOLERANCE;
}

/* The cost is off by about sum |y_i c_i(x)|, so at a vast multiplier a tiny residual counts. */
static bool is_cost_accurate(const tl_solver *solver, const tl_residuals *r, double gap) {
    return r->cost_error <= fmax(gap, COST_ERROR_TOLERANCE * fmax(fabs(solver->cost), LEAST_COST));
}

/* With the dual regularisation d, a full Newton step leaves the residual c = d dy. If that hardly
 * falls at the end of the path, a row is all but dependent on others, and d must shrink. */
static void adapt_regularisation(tl_solver *solver, const tl_residuals *r, double final_barrier,
                                 double *before) {
    bool is_at_end = r->complementarity < END_OF_PATH * final_barrier && !solver->is_shifted;
    if (is_at_end && r->primal > *before / EXPECTED_REDUCTION &&
        r->dual < ACCEPTABLE * DUAL_TOLERANCE) {
        solver->regularisation_scale =
            fmax(LEAST_REGULARISATION_SCALE, solver->regularisation_scale / REGULARISATION_CUT);
    }
    *before = is_at_end ? r->primal : INFINITY;
}

static tl_lengths find_step(tl_solver *solver, const tl_residuals *r, tl_start start,
                            double final_barrier) {
    if (start != TL_START_CAUTIOUS) {
        predict_and_correct(solver, r, final_barrier);
        return step_lengths(solver, FRACTION_TO_BOUNDARY);
    }
    set_targets(solver, fmax(final_barrier, CAUTIOUS_CENTRING * r->complementarity), 0);
    tl_kkt_newton_step(solver, true);
    return step_lengths(solver, CAUTIOUS_FRACTION_TO_BOUNDARY);
}

bool tl_barrier_run(tl_solver *solver, tl_start start, double gap) {
    assert(start != TL_START_WARM || solver->is_warm);
    if (start != TL_START_WARM) {
        start_cold(solver, start);
    }
    solver->regularisation_scale = 1;
    double residual_before = INFINITY;
    int acceptable_count = 0, jammed = 0,
        recentrings = start == TL_START_WARM ? MOST_RECENTRINGS : 0;
    for (int iteration = 0; iteration < MOST_ITERATIONS[start] && jammed < MOST_JAMMED_STEPS;
         iteration++) {
        tl_residuals r = tl_kkt_evaluate(solver);
        if (!isfinite(r.primal + r.dual + r.complementarity) || r.multiplier > LARGEST_MULTIPLIER) {
            return false;
        }
        /* At least one Newton step is taken, since the caller may need the factorisation. */
        if (iteration > 0 && is_within(solver, &r, gap, ACCEPTABLE) &&
            is_cost_accurate(solver, &r, gap) &&
            (++acceptable_count > ACCEPTABLE_ITERATIONS || is_within(solver, &r, gap, 1))) {
            return true;
        }
        solver->iterations++;
        adapt_regularisation(solver, &r, final_barrier_of(solver, &r, gap), &residual_before);
        if (!tl_kkt_factor(solver)) {
            return false;
        }
        tl_lengths length = find_step(solver, &r, start, final_barrier_of(solver, &r, gap));
        double shorter = fmin(length.primal, length.dual);
        if (shorter < BLOCKED_LENGTH && recentrings > 0) {
            recentrings--;
            recentre(solver, fmin(LARGEST_RECENTRING, r.complementarity / (shorter * shorter)));
        } else {
            jammed = length.primal < JAMMED_LENGTH ? jammed + 1 : 0;
            advance(solver, length);
        }
    }
    return false;
}
