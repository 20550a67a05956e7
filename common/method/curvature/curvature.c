/* The default method: each side sends its price and how fast that price changes, and the other
 * takes that curvature as its penalty. docs/method.md has the formulas. */
#include "method/method.h"

/* Keeps the inverse finite where a side cannot move at all. */
static const double RIGID = 1e-9;
/* In the units of D: about 6 p.u. of flow, or 1 of voltage. */
static const double LONGEST_STEP = 5;
/* A neighbour whose first word is from a later round than this is well on its way: this agent has
 * restarted, and takes its word in full. */
enum {
    EARLY_ROUNDS = 10
};

/* Gives the neighbour's boundary as the safeguard would have it aimed at, in `p->scratch`. */
static tl_boundary_state steer(tl_penalty *p, const tl_exchange *x) {
    tl_boundary_state aim = {.value = p->scratch, .price = p->scratch + p->size};
    for (int i = 0; i < p->size; i++) {
        aim.value[i] = x->theirs->value[i] * p->root_rho[i];
        aim.price[i] = x->theirs->price[i] / (p->root_rho[i] * x->price_scale);
    }
    tl_safeguard_steer(&p->safeguard, p->scratch, x->residual, x->theirs->caution);
    for (int i = 0; i < p->size; i++) {
        aim.value[i] /= p->root_rho[i];
        aim.price[i] *= p->root_rho[i] * x->price_scale;
    }
    return aim;
}

/* Curvature spans many orders of magnitude, so it is averaged in its logarithm. */
static void learn(tl_penalty *p, const float *curvature, double weight) {
    int n = p->size;
    for (int i = 0; i < n; i++) {
        for (int j = 0; j <= i; j++) {
            p->log_w[i * n + j] += weight * (*curvature++ - p->log_w[i * n + j]);
            p->log_w[j * n + i] = p->log_w[i * n + j];
        }
    }
}

/* Curvature holds only nearby. Where it is slight, a real difference in price would throw the
 * agent far beyond any limit of its neighbour's, so the penalty also bounds the step. */
static double least_penalty(const tl_penalty *p, const tl_exchange *x) {
    double pull = 0;
    for (int i = 0; x->own->round && i < p->size; i++) {
        pull = fmax(pull, fabs(x->own->price[i] + x->theirs->price[i]) / p->root_rho[i]);
    }
    return pull / LONGEST_STEP;
}

static void absorb(tl_penalty *p, const tl_exchange *x) {
    tl_boundary_state aim = steer(p, x);
    bool is_rejoining = p->heard == 0 && x->theirs->round > EARLY_ROUNDS;
    bool is_frozen = p->safeguard.link_caution >= TL_FROZEN;
    p->least = is_frozen ? 0 : least_penalty(p, x);
    if (is_frozen) {
        tl_penalty_level(p, x->price_scale);
    } else if (x->theirs->has_curvature) {
        learn(p, x->theirs->curvature, is_rejoining ? 1 : 0.5 / (1 + p->heard / 50.0));
    }
    /* Behind congestion, prices leave the fleet's scale far behind. The clip goes with them,
     * but slowly, since a stiffer penalty raises the price in turn. */
    double price = fmin(tl_flow_price(p->boundary, x->own->price),
                        tl_flow_price(p->boundary, x->theirs->price));
    p->scale = fmax(x->price_scale, fmin(price / 2, 1.5 * p->scale));
    tl_penalty_absorb(p, x->own->value, &aim, is_rejoining ? 1 : 0.9);
}

/* H = inv(C) - W, where C = ds/dz, in the units of D and the link's scale. It is the curvature of
 * this area and, through its other penalties, of everything behind it. */
static bool find_curvature(tl_penalty *p, tl_solver *solver, int block, double *h) {
    int n = p->size;
    tl_solver_sensitivity(solver, block, h);
    for (int i = 0; i < n; i++) {
        for (int j = 0; j < n; j++) {
            h[i * n + j] *= p->scale * p->root_rho[i] * p->root_rho[j];
        }
        h[i * n + i] += RIGID;
    }
    if (!tl_spectrum_invert(&p->spectrum, h, RIGID)) {
        return false;
    }
    for (int i = 0; i < n; i++) {
        for (int j = 0; j < n; j++) {
            h[i * n + j] -= p->w[i * n + j] / (p->scale * p->root_rho[i] * p->root_rho[j]);
        }
    }
    return true;
}

/* Negative curvature is reported as the floor, which is the nearest that a penalty can come. */
static void describe(tl_penalty *p, tl_solver *solver, int block, tl_boundary_state *own) {
    double *m = p->scratch;
    own->has_curvature = find_curvature(p, solver, block, m) && tl_spectrum_split(&p->spectrum, m);
    if (!own->has_curvature) {
        return;
    }
    double *values = p->spectrum.values;
    for (int k = 0; k < p->size; k++) {
        values[k] = log(p->scale * tl_safeguard_clip(&p->safeguard, values[k]));
    }
    tl_spectrum_join(&p->spectrum, m);
    for (int i = 0, at = 0; i < p->size; i++) {
        for (int j = 0; j <= i; j++) {
            own->curvature[at++] = (float)m[i * p->size + j];
        }
    }
}

const tl_method tl_method_curvature = {
    .name = "curvature", .smooths = true, .absorb = absorb, .describe = describe};
