/* With p and d for a link's primal and dual residuals, and x for the neighbour's position:
 *
 *     each exchange   floor and ceiling rise while p dominates, and fall while d does
 *     each window     straightness = |x_last - x_first| / sum of |x_k - x_(k-1)|
 *                     the damping level rises if the link has stalled and is not straight
 *     damping         m <- m + w (x - m),    x <- x + pull (m - x)
 *
 * The first line is ADMM's residual balancing, applied to the range of a matrix penalty. The
 * constants are heuristic. They change how many rounds a link takes, and not its fixed points. */
#include "method/curvature/safeguard.h"

#include <assert.h>
#include <math.h>
#include <stdbool.h>

#include "base/memory.h"

/* The floor, in units of the link's scale. A low one lets areas with linear costs move far in one
 * round; a high one makes a mismatch raise the price. It passes NEUTRAL_FLOOR, which is the penalty
 * of `admm`, only once the prices agree. */
static const double LOWEST_FLOOR = 1 / 30000.0, NEUTRAL_FLOOR = 1, HIGHEST_FLOOR = 16;
static const double FLOOR_FACTOR = 2; /* per exchange */
/* The floor does not fall while the primal residual is this many times the dual one. */
static const double PRIMAL_DOMINANCE = 20;
/* A residual below this is well within its tolerance, and needs no remedy. */
static const double SMALL_RESIDUAL = 0.5;

/* The ceiling, in the same units. A high one lets the price climb fast against a side that is at a
 * limit; a low one lets the values move when that limit should no longer bind. */
static const double LOWEST_CEILING = 3, USUAL_CEILING = 300, HIGHEST_CEILING = 1e6;
static const double CEILING_FACTOR = 1.3; /* per exchange */
static const double CEILING_JUMP = 10;    /* per window in which a price climbs with no progress */
/* The ceiling falls while the dual residual is this many times the primal one. */
static const double DUAL_DOMINANCE = 3;

/* A window must be long enough to show an oscillation, and damping makes those slower. */
static const int SHORTEST_WINDOW = 10, WINDOW_PER_LEVEL = 5;
/* A window has stalled if its worst residual is above this share of the last window's, unless it is
 * within NEARLY_AGREED tolerances anyway. */
static const double STALLED_SHARE = 0.7, NEARLY_AGREED = 2;
/* A path is straight if its ends are at least this share of its length apart. */
static const double STRAIGHT_SHARE = 0.5;

/* The pull to the mean. More of it damps better, but also slows real progress. */
static const double PULL_PER_LEVEL = 0.2, MOST_PULL = 0.4;
/* The mean's time constant, in exchanges. A longer one damps slower oscillations. Undamped it is
 * short, so that the mean is recent when damping begins. */
static const double UNDAMPED_MEMORY = 3, DAMPED_MEMORY = 6, MEMORY_PER_LEVEL = 2;
/* Above this level the floor and the ceiling close in, to meet at 1 at TL_FALLBACK_LEVEL. */
static const double NARROWING_LEVEL = 4;

void tl_safeguard_init(tl_safeguard *guard, int size) {
    assert(size % 2 == 0); /* as many prices as values */
    *guard = (tl_safeguard){.size = size,
                            .floor = LOWEST_FLOOR,
                            .ceiling = USUAL_CEILING,
                            .most_ceiling = USUAL_CEILING,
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

static void balance_residuals(tl_safeguard *guard, tl_residual residual) {
    /* Where the cost is flat, the values move by (price residual) / floor in each round, and the
     * two sides stay that far apart. So a low floor helps only while the prices disagree. After
     * that it lets a ring of flat areas pass a shortage round and round, with no price rising to
     * meet it. */
    if (residual.dual > fmax(1, residual.primal / PRIMAL_DOMINANCE)) {
        guard->floor = fmax(LOWEST_FLOOR, guard->floor / FLOOR_FACTOR);
    } else if (residual.primal > fmax(SMALL_RESIDUAL, residual.dual)) {
        double most =
            residual.dual < SMALL_RESIDUAL ? HIGHEST_FLOOR : fmax(NEUTRAL_FLOOR, guard->floor);
        guard->floor = fmin(most, guard->floor * FLOOR_FACTOR);
    }
    /* If the values agree and the prices do not, the penalty is too stiff. */
    if (residual.dual > DUAL_DOMINANCE * residual.primal) {
        guard->ceiling = fmax(LOWEST_CEILING, guard->ceiling / CEILING_FACTOR);
    } else if (residual.primal > residual.dual) {
        guard->ceiling = fmin(guard->most_ceiling, guard->ceiling * CEILING_FACTOR);
    }
}

static bool prices_moved_most(const tl_safeguard *guard) {
    int half = guard->size / 2;
    return distance(guard->first + half, guard->last + half, half) >
           distance(guard->first, guard->last, half);
}

/* An oscillation needs damping. Slow progress in a straight line does not: there a price has far to
 * climb, perhaps for ever, and a higher ceiling lets it. */
static void judge_window(tl_safeguard *guard) {
    bool has_stalled = guard->peak > fmax(NEARLY_AGREED, STALLED_SHARE * guard->earlier_peak);
    bool oscillates =
        distance(guard->first, guard->last, guard->size) < STRAIGHT_SHARE * guard->path;
    if (has_stalled && oscillates) {
        guard->own_level += guard->own_level < TL_FALLBACK_LEVEL;
        guard->most_ceiling = USUAL_CEILING;
    } else if (!oscillates) {
        guard->own_level -= guard->own_level > 0 && guard->own_level < TL_FALLBACK_LEVEL;
        if (has_stalled && prices_moved_most(guard)) {
            guard->most_ceiling = fmin(HIGHEST_CEILING, CEILING_JUMP * guard->most_ceiling);
            guard->ceiling *= CEILING_JUMP;
        }
    }
    guard->ceiling = fmin(guard->ceiling, guard->most_ceiling);
    guard->earlier_peak = guard->peak;
    guard->exchanges = 0;
}

static void add_to_window(tl_safeguard *guard, const double *position, tl_residual residual) {
    if (guard->exchanges == 0) {
        TL_COPY(guard->first, position, guard->size);
        guard->path = guard->peak = 0;
    } else {
        guard->path += distance(guard->last, position, guard->size);
    }
    TL_COPY(guard->last, position, guard->size);
    guard->peak = fmax(guard->peak, fmax(residual.primal, residual.dual));
    if (++guard->exchanges >= SHORTEST_WINDOW + WINDOW_PER_LEVEL * (int)guard->own_level) {
        judge_window(guard);
    }
}

/* A washout filter, as in a power system stabiliser. A pull to the recent mean damps a slow
 * oscillation at first order in its frequency. Under-relaxation would damp it only at second order.
 */
static void pull_to_mean(tl_safeguard *guard, double *position) {
    uint32_t level = guard->link_level;
    double pull = level < TL_FALLBACK_LEVEL ? fmin(MOST_PULL, PULL_PER_LEVEL * level) : 0;
    for (int i = 0; i < guard->size; i++) {
        guard->mean[i] += guard->mean_weight * (position[i] - guard->mean[i]);
        position[i] += pull * (guard->mean[i] - position[i]);
    }
    guard->mean_weight =
        1 / (pull > 0 ? DAMPED_MEMORY + MEMORY_PER_LEVEL * level : UNDAMPED_MEMORY);
}

void tl_safeguard_damp(tl_safeguard *guard, double *position, tl_residual residual,
                       uint32_t their_level) {
    if (isfinite(residual.primal)) {
        balance_residuals(guard, residual);
        add_to_window(guard, position, residual);
    } else {
        /* One side starts afresh, so the residuals are about to grow for a good reason. */
        guard->exchanges = 0;
        guard->earlier_peak = INFINITY;
    }
    assert(guard->own_level <= TL_FALLBACK_LEVEL);
    assert(guard->floor >= LOWEST_FLOOR && guard->floor <= HIGHEST_FLOOR);
    assert(guard->ceiling >= LOWEST_CEILING && guard->ceiling <= guard->most_ceiling);
    guard->link_level = their_level > guard->own_level ? their_level : guard->own_level;
    pull_to_mean(guard, position);
}

double tl_safeguard_clip(const tl_safeguard *guard, double eigenvalue) {
    double floor = guard->floor, ceiling = guard->ceiling;
    if (guard->link_level > NARROWING_LEVEL) {
        /* The range's logarithm shrinks in proportion to the levels that are left. */
        double left = fmax(0, (TL_FALLBACK_LEVEL - (double)guard->link_level) /
                                  (TL_FALLBACK_LEVEL - NARROWING_LEVEL));
        floor = fmax(floor, pow(LOWEST_FLOOR, left));
        ceiling = fmin(ceiling, pow(USUAL_CEILING, left));
    }
    return fmin(ceiling, fmax(floor, eigenvalue));
}
