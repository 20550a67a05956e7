#include "method/safeguard.h"

#include <math.h>
#include <stdbool.h>

#include "base/memory.h"

static const double LOWEST_FLOOR = 1 / 30000.0;
static const double LOWEST_CEILING = 3, USUAL_CEILING = 300, HIGHEST_CEILING = 1e6;
/* From this caution on, the range of curvature narrows, to a single value at TL_FROZEN. */
static const double NARROWING = 4;

void tl_safeguard_init(tl_safeguard *g, int size) {
    *g = (tl_safeguard){.size = size,
                        .floor = LOWEST_FLOOR,
                        .ceiling = USUAL_CEILING,
                        .top = USUAL_CEILING,
                        .earlier_peak = INFINITY,
                        .first = TL_NEW(double, size),
                        .last = TL_NEW(double, size),
                        .mean = TL_NEW(double, size),
                        .mean_weight = 1};
}

void tl_safeguard_clear(tl_safeguard *g) {
    TL_FREE(g->first, g->last, g->mean);
}

static double distance(const double *a, const double *b, int size) {
    double sum = 0;
    for (int i = 0; i < size; i++) {
        sum += (a[i] - b[i]) * (a[i] - b[i]);
    }
    return sqrt(sum);
}

static void balance(tl_safeguard *g, tl_residual residual) {
    /* Where the cost is flat, the sides drift together, a step apart, and the step is the price
     * residual over the curvature. That way is worth going, fast, only while prices disagree. */
    if (residual.dual > 1) {
        g->floor = fmax(LOWEST_FLOOR, g->floor / 2);
    } else if (residual.primal > fmax(0.5, residual.dual)) {
        g->floor = fmin(1, g->floor * 2);
    }
    /* Values that agree while prices do not are held too stiffly. */
    if (residual.dual > 3 * residual.primal) {
        g->ceiling = fmax(LOWEST_CEILING, g->ceiling / 1.3);
    } else if (residual.primal > residual.dual) {
        g->ceiling = fmin(g->top, g->ceiling * 1.3);
    }
}

/* Going round in circles needs damping. Slow progress in a straight line does not: there a price
 * has far to climb, perhaps for ever, and a higher ceiling lets it. */
static void judge_window(tl_safeguard *g) {
    bool has_stalled = g->peak > fmax(2, 0.7 * g->earlier_peak);
    bool swings = distance(g->first, g->last, g->size) < 0.5 * g->path;
    if (has_stalled && swings) {
        g->caution += g->caution < TL_FROZEN;
        g->top = USUAL_CEILING;
    } else if (!swings) {
        g->caution -= g->caution > 0 && g->caution < TL_FROZEN;
        int half = g->size / 2;
        if (has_stalled &&
            distance(g->first + half, g->last + half, half) > distance(g->first, g->last, half)) {
            g->top = fmin(HIGHEST_CEILING, 10 * g->top);
            g->ceiling *= 10;
        }
    }
    g->ceiling = fmin(g->ceiling, g->top);
    g->earlier_peak = g->peak;
    g->steps = 0;
}

static void follow(tl_safeguard *g, const double *position, tl_residual residual) {
    if (g->steps == 0) {
        TL_COPY(g->first, position, g->size);
        g->path = g->peak = 0;
    } else {
        g->path += distance(g->last, position, g->size);
    }
    TL_COPY(g->last, position, g->size);
    g->peak = fmax(g->peak, fmax(residual.primal, residual.dual));
    if (++g->steps >= 10 + 5 * (int)g->caution) {
        judge_window(g);
    }
}

/* A washout filter, as in a power system stabiliser: a pull to the recent mean damps a slow swing
 * at first order in its frequency, where a shorter step would damp it only at second order. */
static void damp(tl_safeguard *g, double *position) {
    double pull = g->link_caution < TL_FROZEN ? fmin(0.4, 0.2 * g->link_caution) : 0;
    for (int i = 0; i < g->size; i++) {
        g->mean[i] += g->mean_weight * (position[i] - g->mean[i]);
        position[i] += pull * (g->mean[i] - position[i]);
    }
    g->mean_weight = 1 / (pull > 0 ? 6.0 + 2 * g->link_caution : 3);
}

void tl_safeguard_steer(tl_safeguard *g, double *position, tl_residual residual,
                        uint32_t their_caution) {
    if (isfinite(residual.primal)) {
        balance(g, residual);
        follow(g, position, residual);
    } else {
        /* One side starts afresh, so residuals are about to grow for a good reason. */
        g->steps = 0;
        g->earlier_peak = INFINITY;
    }
    g->link_caution = their_caution > g->caution ? their_caution : g->caution;
    damp(g, position);
}

double tl_safeguard_clip(const tl_safeguard *g, double curvature) {
    double floor = g->floor, ceiling = g->ceiling;
    if (g->link_caution > NARROWING) {
        double range = fmax(0, (TL_FROZEN - (double)g->link_caution) / (TL_FROZEN - NARROWING));
        floor = fmax(floor, pow(LOWEST_FLOOR, range));
        ceiling = fmin(ceiling, pow(USUAL_CEILING, range));
    }
    return fmin(ceiling, fmax(floor, curvature));
}
