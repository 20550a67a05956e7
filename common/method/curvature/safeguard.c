#include "method/curvature/safeguard.h"

#include <math.h>
#include <stdbool.h>

#include "base/memory.h"

static const double LOWEST_FLOOR = 1 / 30000.0, HIGHEST_FLOOR = 16;
/* A primal residual so many times the dual one is the one to cure. */
static const double LOPSIDED = 20;
static const double LOWEST_CEILING = 3, USUAL_CEILING = 300, HIGHEST_CEILING = 1e6;
/* From this caution on, the range of curvature narrows, to a single value at TL_FROZEN. */
static const double NARROWING = 4;

void tl_safeguard_init(tl_safeguard *guard, int size) {
    *guard = (tl_safeguard){.size = size,
                            .floor = LOWEST_FLOOR,
                            .ceiling = USUAL_CEILING,
                            .top = USUAL_CEILING,
                            .earlier_peak = INFINITY,
                            .first = TL_NEW(double, size),
                            .last = TL_NEW(double, size),
                            .mean = TL_NEW(double, size),
                            .mean_weight = 1};
}

void tl_safeguard_clear(tl_safeguard *guard) {
    TL_FREE(guard->first, guard->last, guard->mean);
}

static double distance(const double *a, const double *b, int size) {
    double sum = 0;
    for (int i = 0; i < size; i++) {
        sum += (a[i] - b[i]) * (a[i] - b[i]);
    }
    return sqrt(sum);
}

static void balance(tl_safeguard *guard, tl_residual residual) {
    /* Where the cost is flat, the sides drift together, a step apart, and the step is the price
     * residual over the curvature. That way is worth going, fast, only while prices disagree. A
     * ring of flat areas also passes a shortage round and round, and no price rises to meet it. */
    if (residual.dual > fmax(1, residual.primal / LOPSIDED)) {
        guard->floor = fmax(LOWEST_FLOOR, guard->floor / 2);
    } else if (residual.primal > fmax(0.5, residual.dual)) {
        double most = residual.dual < 0.5 ? HIGHEST_FLOOR : fmax(1, guard->floor);
        guard->floor = fmin(most, guard->floor * 2);
    }
    /* Values that agree while prices do not are held too stiffly. */
    if (residual.dual > 3 * residual.primal) {
        guard->ceiling = fmax(LOWEST_CEILING, guard->ceiling / 1.3);
    } else if (residual.primal > residual.dual) {
        guard->ceiling = fmin(guard->top, guard->ceiling * 1.3);
    }
}

/* Going round in circles needs damping. Slow progress in a straight line does not: there a price
 * has far to climb, perhaps for ever, and a higher ceiling lets it. */
static void judge_window(tl_safeguard *guard) {
    bool has_stalled = guard->peak > fmax(2, 0.7 * guard->earlier_peak);
    bool swings = distance(guard->first, guard->last, guard->size) < 0.5 * guard->path;
    if (has_stalled && swings) {
        guard->caution += guard->caution < TL_FROZEN;
        guard->top = USUAL_CEILING;
    } else if (!swings) {
        guard->caution -= guard->caution > 0 && guard->caution < TL_FROZEN;
        int half = guard->size / 2;
        if (has_stalled && distance(guard->first + half, guard->last + half, half) >
                               distance(guard->first, guard->last, half)) {
            guard->top = fmin(HIGHEST_CEILING, 10 * guard->top);
            guard->ceiling *= 10;
        }
    }
    guard->ceiling = fmin(guard->ceiling, guard->top);
    guard->earlier_peak = guard->peak;
    guard->steps = 0;
}

static void follow(tl_safeguard *guard, const double *position, tl_residual residual) {
    if (guard->steps == 0) {
        TL_COPY(guard->first, position, guard->size);
        guard->path = guard->peak = 0;
    } else {
        guard->path += distance(guard->last, position, guard->size);
    }
    TL_COPY(guard->last, position, guard->size);
    guard->peak = fmax(guard->peak, fmax(residual.primal, residual.dual));
    if (++guard->steps >= 10 + 5 * (int)guard->caution) {
        judge_window(guard);
    }
}

/* A washout filter, as in a power system stabiliser: a pull to the recent mean damps a slow swing
 * at first order in its frequency, where a shorter step would damp it only at second order. */
static void damp(tl_safeguard *guard, double *position) {
    double pull = guard->link_caution < TL_FROZEN ? fmin(0.4, 0.2 * guard->link_caution) : 0;
    for (int i = 0; i < guard->size; i++) {
        guard->mean[i] += guard->mean_weight * (position[i] - guard->mean[i]);
        position[i] += pull * (guard->mean[i] - position[i]);
    }
    guard->mean_weight = 1 / (pull > 0 ? 6.0 + 2 * guard->link_caution : 3);
}

void tl_safeguard_steer(tl_safeguard *guard, double *position, tl_residual residual,
                        uint32_t their_caution) {
    if (isfinite(residual.primal)) {
        balance(guard, residual);
        follow(guard, position, residual);
    } else {
        /* One side starts afresh, so residuals are about to grow for a good reason. */
        guard->steps = 0;
        guard->earlier_peak = INFINITY;
    }
    guard->link_caution = their_caution > guard->caution ? their_caution : guard->caution;
    damp(guard, position);
}

double tl_safeguard_clip(const tl_safeguard *guard, double curvature) {
    double floor = guard->floor, ceiling = guard->ceiling;
    if (guard->link_caution > NARROWING) {
        double range = fmax(0, (TL_FROZEN - (double)guard->link_caution) / (TL_FROZEN - NARROWING));
        floor = fmax(floor, pow(LOWEST_FLOOR, range));
        ceiling = fmin(ceiling, pow(USUAL_CEILING, range));
    }
    return fmin(ceiling, fmax(floor, curvature));
}
