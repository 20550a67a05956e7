#include "method/method.h"

static void watch(tl_penalty *p, const tl_exchange *x) {
    double *position = p->scratch;
    for (int i = 0; i < p->size; i++) {
        position[i] = x->theirs->value[i] * p->root_rho[i];
        position[p->size + i] = x->theirs->price[i] / (p->root_rho[i] * x->price_scale);
    }
    tl_safeguard_observe(&p->safeguard, position, x->residual);
    p->caution =
        x->theirs->caution > p->safeguard.caution ? x->theirs->caution : p->safeguard.caution;
}

static void absorb(tl_penalty *p, const tl_exchange *x) {
    int n = p->size;
    watch(p, x);
    bool rejoining = p->heard == 0 && x->theirs->round > 10;
    double beta = rejoining ? 1 : 0.5 / (1 + p->heard / 50);
    for (int i = 0, at = 0; x->theirs->has_curvature && i < n; i++) {
        for (int j = 0; j <= i; j++) {
            p->log_w[i * n + j] += beta * (x->theirs->curvature[at++] - p->log_w[i * n + j]);
            p->log_w[j * n + i] = p->log_w[i * n + j];
        }
    }
    double price =
        fmin(tl_flow_price(p->border, x->own->price), tl_flow_price(p->border, x->theirs->price));
    p->scale = fmax(x->price_scale, price / 2);
    if (p->caution >= TL_FROZEN) {
        tl_penalty_level(p, x->price_scale);
    }
    tl_penalty_absorb(p, x->own->value, x->theirs,
                      rejoining ? 1 : fmax(0.6, 0.9 - 0.15 * p->caution));
}

static void describe(tl_penalty *p, tl_solver *solver, int block, tl_boundary *own) {
    int n = p->size;
    double *m = p->scratch;
    tl_solver_sensitivity(solver, block, m);
    for (int i = 0; i < n; i++) {
        for (int j = 0; j < n; j++) {
            m[i * n + j] *= p->scale * p->root_rho[i] * p->root_rho[j];
        }
        m[i * n + i] += 1e-9;
    }
    own->has_curvature = tl_spectrum_invert(&p->spectrum, m, 1e-9);
    for (int i = 0; i < n; i++) {
        for (int j = 0; j < n; j++) {
            m[i * n + j] -= p->w[i * n + j] / (p->scale * p->root_rho[i] * p->root_rho[j]);
        }
    }
    own->has_curvature = own->has_curvature && tl_spectrum_split(&p->spectrum, m);
    if (!own->has_curvature) {
        return;
    }
    for (int k = 0; k < n; k++) {
        double v = p->spectrum.values[k];
        double size = v < 0 ? -v * 0 : v;
        double narrow = 1 - fmin(1, fmax(0, p->caution - 1) / (TL_FROZEN - 1));
        p->spectrum.values[k] =
            log(p->scale * fmin(fmin(p->safeguard.ceiling, pow(300, narrow)),
                                fmax(fmax(p->safeguard.floor, pow(30000, -narrow)), size * 1)));
    }
    tl_spectrum_join(&p->spectrum, m);
    for (int i = 0, at = 0; i < n; i++) {
        for (int j = 0; j <= i; j++) {
            own->curvature[at++] = (float)m[i * n + j];
        }
    }
}

const tl_method tl_method_curvature = {"curvature", true, absorb, describe};
