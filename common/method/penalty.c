/* The penalty of one link, in the scaling D = diag(sqrt(rho)):
 *
 *     W = D exp(L) D,    g = z - W s,    z <- (1 - a) (g + W s) + a (W s_b - g_b)
 *
 * W is kept as its logarithm L, so that any average of such matrices is positive definite. */
#include "method/penalty.h"

#include <assert.h>

#include "base/memory.h"

/* rho: the penalty on a p.u. of flow and of voltage, in price scales, before anything is known.
 * Voltages move far less than flows do, so they need a stiffer penalty to have the same effect. */
static const double FLOW_RHO = 0.7, VOLTAGE_RHO = 20;

void tl_penalty_init(tl_penalty *p, const tl_boundary *boundary) {
    int n = boundary->size;
    *p = (tl_penalty){.boundary = boundary,
                      .size = n,
                      .root_rho = TL_NEW(double, n),
                      .log_w = TL_NEW(double, n *n),
                      .w = TL_NEW(double, n *n),
                      .z = TL_NEW(double, n),
                      .price = TL_NEW(double, n),
                      .scratch = TL_NEW(double, (n + 1) * n)};
    tl_safeguard_init(&p->safeguard, 2 * n);
    tl_spectrum_init(&p->spectrum, n);
    for (int i = 0; i < n; i++) {
        p->root_rho[i] = sqrt(tl_boundary_is_flow(boundary, i) ? FLOW_RHO : VOLTAGE_RHO);
    }
}

void tl_penalty_clear(tl_penalty *p) {
    tl_safeguard_clear(&p->safeguard);
    tl_spectrum_clear(&p->spectrum);
    TL_FREE(p->root_rho, p->log_w, p->w, p->z, p->scratch, p->price);
}

void tl_penalty_set_uniform(tl_penalty *p, double scale) {
    assert(scale > 0);
    TL_ZERO(p->log_w, p->size * p->size);
    for (int i = 0; i < p->size; i++) {
        p->log_w[i * p->size + i] = log(scale);
    }
}

void tl_penalty_reset(tl_penalty *p, double scale, const double *s) {
    tl_penalty_set_uniform(p, scale);
    TL_ZERO(p->w, p->size * p->size);
    for (int i = 0; i < p->size; i++) {
        p->w[i * p->size + i] = scale * p->root_rho[i] * p->root_rho[i];
        p->z[i] = p->w[i * p->size + i] * s[i];
    }
    p->scale = scale;
    p->updates = 0;
}

/* (W s)[row] */
static double row_times(const tl_penalty *p, int row, const double *s) {
    double sum = 0;
    for (int j = 0; j < p->size; j++) {
        sum += p->w[row * p->size + j] * s[j];
    }
    return sum;
}

void tl_penalty_price(const tl_penalty *p, const double *s, double *price) {
    for (int i = 0; i < p->size; i++) {
        price[i] = p->z[i] - row_times(p, i, s);
    }
}

/* W = D exp(L) D, with no eigenvalue of exp(L) below `least`. */
static void exponentiate(tl_penalty *p) {
    if (!tl_spectrum_decompose(&p->spectrum, p->log_w)) {
        return; /* any W will do, so keep the old one */
    }
    for (int k = 0; k < p->size; k++) {
        p->spectrum.values[k] = fmax(p->least, exp(p->spectrum.values[k]));
    }
    tl_spectrum_compose(&p->spectrum, p->w);
    for (int i = 0; i < p->size; i++) {
        for (int j = 0; j < p->size; j++) {
            p->w[i * p->size + j] *= p->root_rho[i] * p->root_rho[j];
        }
    }
}

void tl_penalty_update(tl_penalty *p, const double *own, const tl_boundary_state *theirs,
                       double relaxation) {
    assert(relaxation > 0 && relaxation <= 1);
    double *price = p->price;
    tl_penalty_price(p, own, price);
    exponentiate(p);
    for (int i = 0; i < p->size; i++) {
        p->z[i] = (1 - relaxation) * (price[i] + row_times(p, i, own)) +
                  relaxation * (row_times(p, i, theirs->value) - theirs->price[i]);
    }
    p->updates++;
}

double tl_flow_price(const tl_boundary *boundary, const double *price) {
    double largest = 0;
    for (int i = 0; i < boundary->size; i++) {
        largest = tl_boundary_is_flow(boundary, i) ? fmax(largest, fabs(price[i])) : largest;
    }
    return largest;
}
