#include "holdover.h"

#include <math.h>
#include <stdio.h>

#include "base/memory.h"
#include "net/loop.h"

struct tl_holdover {
    uv_mutex_t lock; /* guards all below */
    double hold_ms, tolerance_ms, earliest_ms;
    /* Each is a time of day less the monotonic time. */
    double own_offset_ms, wall_offset_ms;
    double coordinator_offset_ms; /* NaN if unknown */
    tl_time jumped_at;            /* when the wall clock last jumped */
    uint64_t jumps;
};

/* A thread that is suspended between reading the two clocks would see a jump that never was. */
static const double LONGEST_READ_MS = 0.5;
static const int READ_ATTEMPTS = 5;

static double read_wall_offset(tl_time *now) {
    for (int attempt = 1;; attempt++) {
        tl_time before = tl_now();
        double wall_ms = tl_unix_ms();
        *now = tl_now();
        if (*now - before <= LONGEST_READ_MS || attempt == READ_ATTEMPTS) {
            return wall_ms - *now;
        }
    }
}

tl_holdover *tl_holdover_new(double hold_ms) {
    tl_holdover *clock = TL_NEW(tl_holdover, 1);
    *clock = (tl_holdover){.hold_ms = hold_ms,
                           .tolerance_ms = INFINITY,
                           .earliest_ms = -INFINITY,
                           .coordinator_offset_ms = NAN};
    clock->own_offset_ms = clock->wall_offset_ms = read_wall_offset(&clock->jumped_at);
    if (uv_mutex_init(&clock->lock) != 0) {
        fputs("cannot make a lock\n", stderr);
        abort();
    }
    return clock;
}

void tl_holdover_free(tl_holdover *clock) {
    uv_mutex_destroy(&clock->lock);
    free(clock);
}

static bool agrees_with_coordinator(const tl_holdover *clock, double offset_ms) {
    return fabs(offset_ms - clock->coordinator_offset_ms) <= TL_COORDINATOR_SKEW_MS;
}

/* With the lock held. Returns the monotonic time. */
static tl_time update(tl_holdover *clock) {
    tl_time now;
    double offset_ms = read_wall_offset(&now);
    bool was_holding = clock->own_offset_ms != clock->wall_offset_ms;
    if (fabs(offset_ms - clock->wall_offset_ms) > clock->tolerance_ms) {
        clock->jumped_at = now;
    }
    clock->wall_offset_ms = offset_ms;
    bool is_near = fabs(offset_ms - clock->own_offset_ms) <= clock->tolerance_ms;
    bool has_lasted = now - clock->jumped_at >= clock->hold_ms;
    bool is_wall_plausible = now + offset_ms >= clock->earliest_ms;
    bool is_own_plausible = now + clock->own_offset_ms >= clock->earliest_ms;
    bool is_confirmed = agrees_with_coordinator(clock, offset_ms) &&
                        !agrees_with_coordinator(clock, clock->own_offset_ms);
    if (is_near || is_confirmed || !is_own_plausible || (has_lasted && is_wall_plausible)) {
        clock->own_offset_ms = offset_ms;
    } else if (!was_holding) {
        clock->jumps++;
    }
    return now;
}

void tl_holdover_limit(tl_holdover *clock, double tolerance_ms, double earliest_ms) {
    uv_mutex_lock(&clock->lock);
    update(clock); /* an earlier jump is judged by the earlier limits */
    clock->tolerance_ms = tolerance_ms;
    clock->earliest_ms = earliest_ms;
    uv_mutex_unlock(&clock->lock);
}

void tl_holdover_compare(tl_holdover *clock, double coordinator_unix_ms) {
    uv_mutex_lock(&clock->lock);
    clock->coordinator_offset_ms = coordinator_unix_ms - tl_now();
    uv_mutex_unlock(&clock->lock);
}

tl_clock_reading tl_holdover_read(tl_holdover *clock) {
    uv_mutex_lock(&clock->lock);
    tl_time now = update(clock);
    double unix_ms = now + clock->own_offset_ms;
    tl_clock_reading reading = {unix_ms, clock->wall_offset_ms - clock->own_offset_ms,
                                unix_ms < clock->earliest_ms, clock->jumps};
    uv_mutex_unlock(&clock->lock);
    return reading;
}
