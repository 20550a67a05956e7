/* The optimality conditions: their residuals, and Newton's step on them. The inequalities are
 * condensed into the Hessian, which leaves [H J'; J 0] over the variables and the equations. */
#include <math.h>

#include "base/memory.h"
#include "solver/state.h"

/* Keeps the matrix regular when equations are dependent or the minimum is not unique. It damps
 * the step and so does not move the solution. */
static const double REGULARISATION = 1e-11;

/* The most that a limit may add to the Hessian. A rating that binds on a very short branch would
 * else add so much that rounding hides all other curvature there. */
static const double LARGEST_STIFFNESS = 1e12;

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

/* A limit that would be too stiff gives way as its dual moves. Like the regularisation, that only
 * damps the step. */
static double give_of(const tl_solver *solver, const tl_side *side) {
    const tl_functions *f = &solver->functions;
    const tl_function *function = &f->items[side->function];
    double squared = 0;
    for (int k = 0; side->dual > side->slack && k < function->size; k++) {
        squared += f->gradients[function->gradient + k] * f->gradients[function->gradient + k];
    }
    return larger(0, solver->ease * squared / LARGEST_STIFFNESS - side->slack / side->dual);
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
            r.worth += missed > 0 ? missed * fabs(solver->multipliers[i]) : 0;
        }
    }
    for (int k = 0; k < solver->side_count; k++) {
        tl_side *side = &solver->sides[k];
        const tl_function *function = &f->items[side->function];
        side->residual = side->sign * (function->value - side->bound) + side->slack;
        /* A slack that has only drifted from a curved row is simply put right. */
        if (fabs(side->residual) < 0.3 * side->slack) {
            side->slack -= side->residual;
            side->residual = 0;
        }
        solver->multipliers[side->function] += side->sign * side->dual;
        side->give = give_of(solver, side);
        solver->stiffness[side->function] += side->dual / (side->slack + side->give * side->dual);
        r.primal = larger(r.primal, fabs(side->residual) / (1 + side->slack) - function->rounding);
        r.mean_product += side->slack * side->dual / solver->degree;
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
        values[i] += i < program->variable_count ? REGULARISATION : -solver->ease * REGULARISATION;
    }
}

/* The schedule of shifts is that of Waechter and Biegler (2006), section 3.1. */
bool tl_kkt_factor(tl_solver *solver) {
    assemble(solver);
    for (double shift = 0; shift < 1e14;) {
        int negative = tl_ldl_factor(solver->ldl);
        if (negative < 0) {
            return false;
        }
        if (negative <= solver->functions.equation_count) {
            solver->is_shifted = shift > 0;
            solver->shift = shift > 0 ? shift : solver->shift / 3;
            return true;
        }
        double next = shift > 0 ? 8 * shift : fmax(1e-6, solver->shift / 3);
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

static void refine_step(tl_solver *solver) {
    int size = solver->kkt.size;
    double enough = 1e-9 * largest_of(solver->right_side, size), before = INFINITY;
    for (int pass = 0; pass < 3; pass++) {
        tl_matrix_residual(&solver->kkt, solver->step, solver->right_side, solver->correction);
        double error = largest_of(solver->correction, size);
        if (error <= enough || error > before / 4) {
            return;
        }
        before = error;
        tl_ldl_solve(solver->ldl, solver->correction);
        for (int i = 0; i < size; i++) {
            solver->step[i] += solver->correction[i];
        }
    }
}

/* Were the slack to gain so much, and the limit's give besides. */
static double dual_step_for(const tl_side *side, double gain) {
    return (side->target - side->dual * (side->slack + gain)) /
           (side->slack + side->give * side->dual);
}

void tl_kkt_step(tl_solver *solver, bool refine) {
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
    for (int k = 0; k < solver->side_count; k++) {
        const tl_side *side = &solver->sides[k];
        double pull = dual_step_for(side, -side->residual);
        tl_function_spread(f, &f->items[side->function], -side->sign * pull, right);
    }
    tl_cones_add_right_side(solver);
    TL_COPY(solver->step, right, solver->kkt.size);
    tl_ldl_solve(solver->ldl, solver->step);
    if (refine) {
        refine_step(solver);
    }
    tl_cones_find_steps(solver);
    for (int k = 0; k < solver->side_count; k++) {
        tl_side *side = &solver->sides[k];
        double gain = -side->residual -
                      side->sign * tl_function_slope(f, &f->items[side->function], solver->step);
        side->dual_step = dual_step_for(side, gain);
        side->slack_step = gain + side->give * side->dual_step;
    }
}
