/* The second-order cones' part in each stage of an iteration. With G for the gradients of a cone's
 * rows, r = s - rows, W and `point` for the scaling of cone.h, and \ for the inverse of its product
 * o:
 *
 *     ds = G dx - r,    dz = inv(W) (point \ (target - point o point) - inv(W) ds)
 *
 * So G' inv(W)^2 G joins the Hessian, as G' Sigma G does for the inequalities in kkt.c. */
#include <math.h>

#include "base/memory.h"
#include "solver/state.h"

/* Off centre, a cone's point slides along its edge by the root of the barrier, where a bound's
 * moves by the barrier itself. So cones are centred this many times more closely. */
static const double CENTRALITY_FACTOR = 100;
/* A step that came as near to a cone's edge as to a bound would leave the cone badly centred, so
 * it goes only this share of the way. */
static const double EDGE_FRACTION = 0.9;

#define EACH_CONE(solver, c)                                                                       \
    for (tl_cone_state * (c) = (solver)->cones;                                                    \
         (c) < (solver)->cones + (solver)->program->cone_count; (c)++)

static void find_slots(tl_solver *solver, tl_cone_state *c) {
    const int *columns = solver->functions.columns + c->rows[0].columns;
    int total = c->rows[c->size - 1].columns + c->rows[c->size - 1].size - c->rows[0].columns;
    c->slots = TL_NEW(int, total *total);
    for (int i = 0; i < total * total; i++) {
        int a = columns[i / total], b = columns[i % total];
        c->slots[i] = a >= b ? tl_matrix_slot(&solver->kkt, a, b) : TL_NONE;
    }
}

void tl_cones_init(tl_solver *solver) {
    solver->cones = TL_NEW(tl_cone_state, solver->program->cone_count);
    EACH_CONE(solver, c) {
        tl_cone cone = solver->program->cones[c - solver->cones];
        c->size = cone.size;
        c->rows = solver->functions.items + cone.first_row;
        double **vectors[] = {&c->slack,        &c->dual,          &c->residual,
                              &c->slack_step,   &c->dual_step,     &c->target,
                              &c->scaling.axis, &c->scaling.point, &c->work};
        size_t count = sizeof vectors / sizeof *vectors;
        double *memory = TL_NEW(double, (count + 1) * (size_t)cone.size);
        for (size_t v = 0; v < count; v++) {
            *vectors[v] = memory + v * (size_t)cone.size;
        }
        find_slots(solver, c);
    }
}

void tl_cones_clear(tl_solver *solver) {
    EACH_CONE(solver, c) {
        TL_FREE(c->slack, c->slots);
    }
    free(solver->cones);
}

/* s is the rows' values, moved inside the cone along e. z = mu Js / det s, so that s o z = mu e. */
void tl_cones_start(tl_solver *solver, double least_slack, double barrier) {
    EACH_CONE(solver, c) {
        for (int i = 0; i < c->size; i++) {
            c->slack[i] = c->rows[i].value;
        }
        double margin = tl_cone_margin(c->size, c->slack);
        c->slack[0] += fmax(fabs(margin), least_slack) - margin;
        double factor = barrier / tl_cone_determinant(c->size, c->slack);
        for (int i = 0; i < c->size; i++) {
            c->dual[i] = (i ? -factor : factor) * c->slack[i];
        }
    }
}

/* Moves s and z inwards along e, which adds up to about `barrier` to s'z. */
void tl_cones_recentre(tl_solver *solver, double barrier) {
    EACH_CONE(solver, c) {
        double slack = c->slack[0], dual = c->dual[0];
        c->slack[0] += barrier / (2 * fmax(dual, sqrt(barrier)));
        c->dual[0] += barrier / (2 * fmax(slack, sqrt(barrier)));
    }
}

void tl_cones_evaluate(tl_solver *solver, tl_residuals *r) {
    EACH_CONE(solver, c) {
        double *multipliers = solver->multipliers + (c->rows - solver->functions.items);
        for (int i = 0; i < c->size; i++) {
            c->residual[i] = c->slack[i] - c->rows[i].value;
            multipliers[i] = -c->dual[i];
            r->primal = fmax(r->primal, fabs(c->residual[i]) / (1 + c->slack[0]));
            r->complementarity += c->slack[i] * c->dual[i] / solver->degree;
        }
        tl_cone_scale(c->size, c->slack, c->dual, &c->scaling);
    }
}

/* Adds G' inv(W)^2 G, taking inv(W)^2 a column at a time. */
void tl_cones_assemble(tl_solver *solver) {
    const double *gradients = solver->functions.gradients;
    EACH_CONE(solver, c) {
        const int *slot = c->slots;
        double *column = c->work, *half = c->work + c->size;
        for (int i = 0; i < c->size; i++) {
            TL_ZERO(column, c->size);
            column[i] = 1;
            tl_cone_apply(c->size, &c->scaling, -1, column, half);
            tl_cone_apply(c->size, &c->scaling, -1, half, column);
            for (int a = 0; a < c->rows[i].size; a++) {
                for (int j = 0; j < c->size; j++) {
                    double factor = gradients[c->rows[i].gradient + a] * column[j];
                    for (int b = 0; b < c->rows[j].size; b++, slot++) {
                        if (*slot != TL_NONE) {
                            solver->kkt.values[*slot] +=
                                factor * gradients[c->rows[j].gradient + b];
                        }
                    }
                }
            }
        }
    }
}

/* target = mu e - correction (inv(W) ds) o (W dz) */
void tl_cones_set_targets(tl_solver *solver, double barrier, double correction) {
    EACH_CONE(solver, c) {
        TL_ZERO(c->target, c->size);
        if (correction > 0) {
            tl_cone_apply(c->size, &c->scaling, -1, c->slack_step, c->work);
            tl_cone_apply(c->size, &c->scaling, 1, c->dual_step, c->work + c->size);
            tl_cone_product(c->size, c->work, c->work + c->size, c->target);
        }
        for (int i = 0; i < c->size; i++) {
            c->target[i] = (i ? 0 : barrier) - correction * c->target[i];
        }
    }
}

static void find_dual_step(tl_cone_state *c) {
    double *wanted = c->work, *scaled = c->work + c->size;
    tl_cone_divide(c->size, c->scaling.point, c->target, wanted);
    tl_cone_apply(c->size, &c->scaling, -1, c->slack_step, scaled);
    for (int i = 0; i < c->size; i++) {
        wanted[i] -= scaled[i];
    }
    /* inv(W) point is the dual itself. */
    tl_cone_apply(c->size, &c->scaling, -1, wanted, c->dual_step);
    for (int i = 0; i < c->size; i++) {
        c->dual_step[i] -= c->dual[i];
    }
}

void tl_cones_add_right_side(tl_solver *solver) {
    EACH_CONE(solver, c) {
        for (int i = 0; i < c->size; i++) {
            c->slack_step[i] = -c->residual[i];
        }
        find_dual_step(c);
        for (int i = 0; i < c->size; i++) {
            tl_function_spread(&solver->functions, &c->rows[i], c->dual_step[i],
                               solver->right_side);
        }
    }
}

void tl_cones_find_steps(tl_solver *solver) {
    EACH_CONE(solver, c) {
        for (int i = 0; i < c->size; i++) {
            c->slack_step[i] +=
                tl_function_slope(&solver->functions, &c->rows[i], solver->newton_step);
        }
        find_dual_step(c);
    }
}

void tl_cones_limit_lengths(const tl_solver *solver, tl_lengths *most) {
    EACH_CONE(solver, c) {
        most->primal = fmin(
            most->primal, EDGE_FRACTION * tl_cone_length_to_edge(c->size, c->slack, c->slack_step));
        most->dual = fmin(most->dual,
                          EDGE_FRACTION * tl_cone_length_to_edge(c->size, c->dual, c->dual_step));
    }
}

double tl_cones_product_after(const tl_solver *solver, tl_lengths length) {
    double sum = 0;
    EACH_CONE(solver, c) {
        for (int i = 0; i < c->size; i++) {
            sum += (c->slack[i] + length.primal * c->slack_step[i]) *
                   (c->dual[i] + length.dual * c->dual_step[i]);
        }
    }
    return sum;
}

/* On the central path, both eigenvalues of the scaled point are sqrt(mu). */
double tl_cones_off_centre(const tl_solver *solver, double barrier) {
    double worst = 0;
    EACH_CONE(solver, c) {
        double least = tl_cone_margin(c->size, c->scaling.point);
        double most = 2 * c->scaling.point[0] - least;
        worst = fmax(worst, CENTRALITY_FACTOR *
                                fmax(most * most / barrier - 1, 1 - least * least / barrier));
    }
    return worst;
}

void tl_cones_advance(tl_solver *solver, tl_lengths length) {
    EACH_CONE(solver, c) {
        for (int i = 0; i < c->size; i++) {
            c->slack[i] += length.primal * c->slack_step[i];
            c->dual[i] += length.dual * c->dual_step[i];
        }
    }
}
