/* The default method: ADMM in which each side's penalty is the other side's reduced Hessian, or
 * "curvature". That is how fast its price g changes with the consensus variables s. After a solve,
 * with D and L as in penalty.c, an agent sends s, g and M:
 *
 *     C = ds/dz                           from the solver's last factorisation
 *     H = inv(D C D) - inv(D) W inv(D)    the reduced Hessian of all that is on its side
 *     M = log H                           with the eigenvalues clipped by the safeguard
 *
 * Before a solve it takes in the neighbour's (s_b, g_b, M_b), the n-th that it has used:
 *
 *     L <- (1 - beta_n) L + beta_n M_b,    then W and z as in tl_penalty_update
 *
 * docs/method.md explains the method. */
#include <assert.h>

#include "method/method.h"

/* Added to the diagonal of C, to keep its inverse finite where a side cannot move at all. */
static const double LEAST_SENSITIVITY = 1e-9;
/* The most that a price difference may move D s in one round: about 6 p.u. of flow, or 1 of
 * voltage. */
static const double LONGEST_MOVE = 5;
/* beta_n = FIRST_AVERAGING / (1 + n / AVERAGING_ROUNDS). A weight that diminishes follows the
 * Hessian quickly at first, and then lets the penalty settle, as ADMM's convergence needs. */
static const double FIRST_AVERAGING = 0.5, AVERAGING_ROUNDS = 50;
/* Behind congestion, prices leave the fleet's scale far behind. The link's scale then follows this
 * share of its price. It grows by at most SCALE_GROWTH a round, since a stiffer penalty raises the
 * price in turn. */
static const double SCALE_PER_PRICE = 0.5, SCALE_GROWTH = 1.5;
/* If a neighbour's first state is from a later round than this, then this agent has restarted and
 * the neighbour is well on its way. That state is taken with no averaging or relaxation. */
enum {
    EARLY_ROUNDS = 10
};

/* The neighbour's value and price after damping, which live in `p->scratch`. The safeguard works on
 * (D s, inv(D) g / price scale), whose entries have like sizes. */
static tl_boundary_state damped_state(tl_penalty *p, const tl_exchange *x) {
    assert(x->theirs->size == p->size && x->price_scale > 0);
    tl_boundary_state aim = {.value = p->scratch, .price = p->scratch + p->size};
    for (int i = 0; i < p->size; i++) {
        aim.value[i] = x->theirs->value[i] * p->root_rho[i];
        aim.price[i] = x->theirs->price[i] / (p->root_rho[i] * x->price_scale);
    }
    tl_safeguard_damp(&p->safeguard, p->scratch, x->residual, x->theirs->damping_level);
    for (int i = 0; i < p->size; i++) {
        aim.value[i] /= p->root_rho[i];
        aim.price[i] *= p->root_rho[i] * x->price_scale;
    }
    return aim;
}

/* L <- L + weight (M_b - L). Curvature spans many orders of magnitude, so it is averaged in its
 * logarithm. */
static void average_log_hessian(tl_penalty *p, const float *curvature, double weight) {
    int n = p->size;
    for (int i = 0; i < n; i++) {
        for (int j = 0; j <= i; j++) {
            p->log_w[i * n + j] += weight * (*curvature++ - p->log_w[i * n + j]);
            p->log_w[j * n + i] = p->log_w[i * n + j];
        }
    }
}

/* A Hessian holds only nearby. Where it is slight, a real difference in price would throw the agent
 * far beyond its neighbour's limits. So, as in a trust region, no eigenvalue of exp(L) counts for
 * less than max |inv(D) (g + g_b)| / LONGEST_MOVE. */
static double least_penalty(const tl_penalty *p, const tl_exchange *x) {
    double pull = 0;
    for (int i = 0; x->own->round && i < p->size; i++) {
        pull = fmax(pull, fabs(x->own->price[i] + x->theirs->price[i]) / p->root_rho[i]);
    }
    return pull / LONGEST_MOVE;
}

static void update(tl_penalty *p, const tl_exchange *x) {
    tl_boundary_state aim = damped_state(p, x);
    bool is_rejoining = p->updates == 0 && x->theirs->round > EARLY_ROUNDS;
    bool has_fallen_back = p->safeguard.link_level >= TL_FALLBACK_LEVEL;
    p->least = has_fallen_back ? 0 : least_penalty(p, x);
    if (has_fallen_back) {
        tl_penalty_set_uniform(p, x->price_scale);
    } else if (x->theirs->has_curvature) {
        double beta = is_rejoining ? 1 : FIRST_AVERAGING / (1 + p->updates / AVERAGING_ROUNDS);
        average_log_hessian(p, x->theirs->curvature, beta);
    }
    double price = fmin(tl_flow_price(p->boundary, x->own->price),
                        tl_flow_price(p->boundary, x->theirs->price));
    p->scale = fmax(x->price_scale, fmin(SCALE_PER_PRICE * price, SCALE_GROWTH * p->scale));
    tl_penalty_update(p, x->own->value, &aim, is_rejoining ? 1 : TL_RELAXATION);
}

/* Writes H, in units of the link's scale. It is the reduced Hessian of this area and, through its
 * other links' penalties, of everything behind it. */
static bool find_curvature(tl_penalty *p, tl_solver *solver, int block, double *h) {
    int n = p->size;
    tl_solver_sensitivity(solver, block, h);
    for (int i = 0; i < n; i++) {
        for (int j = 0; j < n; j++) {
            h[i * n + j] *= p->scale * p->root_rho[i] * p->root_rho[j];
        }
        h[i * n + i] += LEAST_SENSITIVITY;
    }
    if (!tl_spectrum_invert(&p->spectrum, h, LEAST_SENSITIVITY)) {
        return false;
    }
    for (int i = 0; i < n; i++) {
        for (int j = 0; j < n; j++) {
            h[i * n + j] -= p->w[i * n + j] / (p->scale * p->root_rho[i] * p->root_rho[j]);
        }
    }
    return true;
}

/* Writes M. A negative eigenvalue is reported as the floor, the nearest that a penalty can come. */
static void describe(tl_penalty *p, tl_solver *solver, int block, tl_boundary_state *own) {
    double *m = p->scratch;
    own->has_curvature =
        find_curvature(p, solver, block, m) && tl_spectrum_decompose(&p->spectrum, m);
    if (!own->has_curvature) {
        return;
    }
    double *values = p->spectrum.values;
    for (int k = 0; k < p->size; k++) {
        values[k] = log(p->scale * tl_safeguard_clip(&p->safeguard, values[k]));
    }
    tl_spectrum_compose(&p->spectrum, m);
    for (int i = 0, at = 0; i < p->size; i++) {
        for (int j = 0; j <= i; j++) {
            own->curvature[at++] = (float)m[i * p->size + j];
        }
    }
}

const tl_method tl_method_curvature = {
    .name = "curvature", .smooths = true, .update = update, .describe = describe};
