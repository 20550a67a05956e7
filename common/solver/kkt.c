/* The KKT conditions of barrier.c: their residuals, and the Newton step on them. With r = g(x) + s,
 * and t for the target of each s_i z_i, the slacks and duals are eliminated:
 *
 *     dz = (t - z s + z (r + G dx)) / (s + d z),    ds = -(r + G dx) + d dz
 *
 * That leaves a symmetric indefinite system in the variables and the equations' multipliers:
 *
 *     [ H + G' Sigma G + (shift + e) I    J'    ] [dx]     [ grad L + G' dz(dx = 0) ]
 *     [ J                                 -e' I ] [dy] = - [ c(x)                   ]
 *
 * H is the Hessian of the Lagrangian L, and Sigma = z / (s + d z) is each inequality's "stiffness".
 * The regularisations d, e and e' and the shift change the Newton step, but not the solution. */
#include <assert.h>
#include <math.h>

#include "base/memory.h"
#include "solver/state.h"

/* e, and e' before it is scaled down. It keeps the matrix regular when equations are dependent or
 * the minimum is not unique. */
static const double REGULARISATION = 1e-11;

/* The most that an inequality may add to the Hessian. A rating that binds on a very short branch
 * would otherwise add so much that rounding hides all other curvature there. */
static const double LARGEST_STIFFNESS = 1e12;

/* A nonlinear row drifts from its slack. If by less than this share of the slack, the slack is
 * simply reset, which keeps it well above zero and spares the Newton step the correction. */
static const double SLACK_RESET_SHARE = 0.3;

/* The inertia correction follows Waechter and Biegler (2006), section 3.1. The first try is the
 * last shift over SHIFT_DECAY, and each failure multiplies it by SHIFT_GROWTH. Fast growth saves
 * factorisations, but a needlessly large shift shortens the step. */
static const double LEAST_SHIFT = 1e-6, LARGEST_SHIFT = 1e14, SHIFT_GROWTH = 8, SHIFT_DECAY = 3;

/* Iterative refinement stops at this error relative to the right side, or when a pass has not
 * divided the error by REFINEMENT_GAIN. Each pass costs one more solve with the factors. */
static const double REFINEMENT_TOLERANCE = 1e-9, REFINEMENT_GAIN = 4;
static const int MOST_REFINEMENTS = 3;

/* Unlike fmax, it passes a NaN on, so that a run notices one. */
static double larger(double a, double b) {
    return a > b || isnan(a) ? a : b;
}

static double integer_power(double x, int degree) {
    double result = 1;
    for (int k = 0; k < degree; k++) {
        result *= x;
    }
    return result;
}

static void evaluate_cost(tl_solver *solver) {
    const tl_program *program = solver->program;
    solver->cost = tl_program_cost_at(program, solver->x) / solver->cost_scale;
    TL_ZERO(solver->gradient, program->variable_count);
    for (int i = 0; i < program->power_count; i++) {
        tl_power p = program->powers[i];
        if (p.degree >= 1) {
            solver->gradient[p.variable] += p.degree * p.coefficient / solver->cost_scale *
                                            integer_power(solver->x[p.variable], p.degree - 1);
        }
    }
    for (int b = 0; b < program->block_count; b++) {
        tl_coupling_add_gradient(solver, b);
    }
}

/* The least d >= 0 for which |grad g|^2 / (s / z + d) <= LARGEST_STIFFNESS / scale. Only an
 * inequality that is binding (z > s) can need one. */
static double dual_regularisation_of(const tl_solver *solver, const tl_inequality *inequality) {
    const tl_functions *f = &solver->functions;
    const tl_function *function = &f->items[inequality->function];
    double squared = 0;
    for (int k = 0; inequality->dual > inequality->slack && k < function->size; k++) {
        squared += f->gradients[function->gradient + k] * f->gradients[function->gradient + k];
    }
    return larger(0, solver->regularisation_scale * squared / LARGEST_STIFFNESS -
                         inequality->slack / inequality->dual);
}

tl_residuals tl_kkt_evaluate(tl_solver *solver) {
    tl_functions *f = &solver->functions;
    tl_residuals r = {0};
    tl_functions_evaluate(f, solver->x);
    evaluate_cost(solver);
    for (int i = 0; i < f->count; i++) {
        const tl_function *function = &f->items[i];
        if (function->equation == TL_NONE) {
            solver->multipliers[i] = solver->stiffness[i] = 0;
        } else {
            double missed = fabs(function->value - function->lower) - function->rounding;
            r.primal = larger(r.primal, missed);
            r.cost_error += missed > 0 ? missed * fabs(solver->multipliers[i]) : 0;
        }
    }
    for (int k = 0; k < solver->inequality_count; k++) {
        tl_inequality *inequality = &solver->inequalities[k];
        const tl_function *function = &f->items[inequality->function];
        inequality->residual =
            inequality->sign * (function->value - inequality->bound) + inequality->slack;
        if (fabs(inequality->residual) < SLACK_RESET_SHARE * inequality->slack) {
            inequality->slack -= inequality->residual;
            inequality->residual = 0;
        }
        solver->multipliers[inequality->function] += inequality->sign * inequality->dual;
        inequality->dual_regularisation = dual_regularisation_of(solver, inequality);
        solver->stiffness[inequality->function] +=
            inequality->dual /
            (inequality->slack + inequality->dual_regularisation * inequality->dual);
        r.primal = larger(r.primal, fabs(inequality->residual) / (1 + inequality->slack) -
                                        function->rounding);
        r.complementarity += inequality->slack * inequality->dual / solver->degree;
    }
    tl_cones_evaluate(solver, &r);
    double rounding = 0;
    for (int i = 0; i < f->count; i++) {
        tl_function_spread(f, &f->items[i], solver->multipliers[i], solver->gradient);
        r.multiplier = larger(r.multiplier, fabs(solver->multipliers[i]));
        rounding = larger(rounding, fabs(solver->multipliers[i]) * f->items[i].rounding);
    }
    for (int v = 0; v < f->variable_count; v++) {
        r.dual = larger(r.dual, (fabs(solver->gradient[v]) - rounding) / (1 + r.multiplier));
    }
    return r;
}

static void assemble(tl_solver *solver) {
    const tl_program *program = solver->program;
    double *values = solver->kkt.values;
    TL_ZERO(values, solver->kkt.count);
    tl_functions_assemble(&solver->functions, solver->multipliers, solver->stiffness, values);
    for (int i = 0; i < program->power_count; i++) {
        tl_power p = program->powers[i];
        if (p.degree >= 2) {
            values[p.variable] += p.degree * (p.degree - 1) * p.coefficient / solver->cost_scale *
                                  integer_power(solver->x[p.variable], p.degree - 2);
        }
    }
    for (int b = 0; b < program->block_count; b++) {
        tl_coupling_add_hessian(solver, b);
    }
    tl_cones_assemble(solver);
    for (int i = 0; i < solver->kkt.size; i++) {
        values[i] += i < program->variable_count ? REGULARISATION
                                                 : -solver->regularisation_scale * REGULARISATION;
    }
}

/* At a minimum the matrix has one negative eigenvalue per equation. More mean that the Hessian is
 * not convex along the constraints, so it is shifted until they go. */
bool tl_kkt_factor(tl_solver *solver) {
    assemble(solver);
    for (double shift = 0; shift < LARGEST_SHIFT;) {
        int negative = tl_ldl_factor(solver->ldl);
        if (negative < 0) {
            return false;
        }
        if (negative <= solver->functions.equation_count) {
            solver->is_shifted = shift > 0;
            solver->shift = shift > 0 ? shift : solver->shift / SHIFT_DECAY;
            return true;
        }
        double next =
            shift > 0 ? SHIFT_GROWTH * shift : fmax(LEAST_SHIFT, solver->shift / SHIFT_DECAY);
        for (int v = 0; v < solver->functions.variable_count; v++) {
            solver->kkt.values[v] += next - shift;
        }
        shift = next;
    }
    return false;
}

static double largest_of(const double *x, int count) {
    double largest = 0;
    for (int i = 0; i < count; i++) {
        largest = larger(largest, fabs(x[i]));
    }
    return largest;
}

/* Iterative refinement: step += inv(K) (right side - K step). */
static void refine_step(tl_solver *solver) {
    int size = solver->kkt.size;
    double enough = REFINEMENT_TOLERANCE * largest_of(solver->right_side, size), before = INFINITY;
    for (int pass = 0; pass < MOST_REFINEMENTS; pass++) {
        tl_matrix_residual(&solver->kkt, solver->newton_step, solver->right_side,
                           solver->correction);
        double error = largest_of(solver->correction, size);
        if (error <= enough || error > before / REFINEMENT_GAIN) {
            return;
        }
        before = error;
        tl_ldl_solve(solver->ldl, solver->correction);
        for (int i = 0; i < size; i++) {
            solver->newton_step[i] += solver->correction[i];
        }
    }
}

/* dz = (t - z (s + gain)) / (s + d z), where gain = -(r + G dx). */
static double dual_step_for(const tl_inequality *inequality, double gain) {
    return (inequality->target - inequality->dual * (inequality->slack + gain)) /
           (inequality->slack + inequality->dual_regularisation * inequality->dual);
}

void tl_kkt_newton_step(tl_solver *solver, bool refine) {
    const tl_functions *f = &solver->functions;
    double *right = solver->right_side;
    for (int v = 0; v < f->variable_count; v++) {
        right[v] = -solver->gradient[v];
    }
    for (int i = 0; i < f->count; i++) {
        if (f->items[i].equation != TL_NONE) {
            right[f->items[i].equation] = f->items[i].lower - f->items[i].value;
        }
    }
    for (int k = 0; k < solver->inequality_count; k++) {
        const tl_inequality *inequality = &solver->inequalities[k];
        double pull = dual_step_for(inequality, -inequality->residual);
        tl_function_spread(f, &f->items[inequality->function], -inequality->sign * pull, right);
    }
    tl_cones_add_right_side(solver);
    TL_COPY(solver->newton_step, right, solver->kkt.size);
    tl_ldl_solve(solver->ldl, solver->newton_step);
    if (refine) {
        refine_step(solver);
    }
    tl_cones_find_steps(solver);
    for (int k = 0; k < solver->inequality_count; k++) {
        tl_inequality *inequality = &solver->inequalities[k];
        double gain = -inequality->residual -
                      inequality->sign * tl_function_slope(f, &f->items[inequality->function],
                                                           solver->newton_step);
        inequality->dual_step = dual_step_for(inequality, gain);
        inequality->slack_step = gain + inequality->dual_regularisation * inequality->dual_step;
    }
}
