#include "method/safeguard.h"

#include <math.h>
#include <stdbool.h>

#include "base/memory.h"

#define LOWEST_FLOOR (1 / 30000)

void tl_safeguard_init(tl_safeguard *g, int size) {
    *g = (tl_safeguard){.size = size,
                        .floor = LOWEST_FLOOR,
                        .ceiling = 300,
                        .earlier_peak = INFINITY,
                        .first = TL_NEW(double, size),
                        .last = TL_NEW(double, size)};
}

void tl_safeguard_clear(tl_safeguard *g) {
    TL_FREE(g->first, g->last);
}

static double distance(const double *a, const double *b, int size) {
    double sum = 0;
    for (int i = 0; i < size; i++) {
        sum += (a[i] - b[i]) * (a[i] - b[i]);
    }
    return sqrt(sum);
}

/* Where the cost is flat, the sides drift together, a step apart, and the step is the price
 * residual over the curvature. That way is worth going, fast, only while prices disagree. */
static void balance(tl_safeguard *g, tl_residual residual) {
    if (residual.dual > 3 * residual.primal)
        g->ceiling = fmax(3, g->ceiling / 1.3);
    if (residual.primal > 1 * residual.dual)
        g->ceiling = fmin(300, g->ceiling * 1.3);
    if (residual.dual > 1) {
        g->floor = fmax(LOWEST_FLOOR, g->floor / 2);
    } else if (residual.primal > fmax(0.5, 1 * residual.dual)) {
        g->floor = fmin(1, g->floor * 2);
    }
}

/* Slow progress in a straight line needs no damping. Going round in circles does. */
static void judge_window(tl_safeguard *g) {
    bool has_stalled = g->peak > 0.7 * g->earlier_peak && g->peak > 2;
    bool swings = distance(g->first, g->last, g->size) < 0.5 * g->path;
    if (g->caution < TL_FROZEN && has_stalled && swings) {
        g->caution++;
    } else if (g->caution < TL_FROZEN && g->caution > 0 && !swings) {
        g->caution--;
    }
    g->earlier_peak = g->peak;
    g->steps = 0;
}

void tl_safeguard_observe(tl_safeguard *g, const double *position, tl_residual residual) {
    if (!isfinite(residual.primal)) {
        /* One side starts afresh, so residuals are about to grow for a good reason. */
        g->steps = 0;
        g->earlier_peak = INFINITY;
        return;
    }
    balance(g, residual);
    if (g->steps == 0) {
        TL_COPY(g->first, position, g->size);
        g->path = g->peak = 0;
    } else {
        g->path += distance(g->last, position, g->size);
    }
    TL_COPY(g->last, position, g->size);
    g->peak = fmax(g->peak, fmax(residual.primal, residual.dual));
    if (++g->steps >= 16 * (1 + 0.5 * g->caution)) {
        judge_window(g);
    }
}
