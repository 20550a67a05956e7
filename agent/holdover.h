/* The time of day by which an agent steps, dates its readings and lets set-points expire. It
 * follows the host's wall clock. If that jumps, the agent keeps to its own time, on the monotonic
 * clock, until the jump is undone or has lasted. Any thread may call these. */
#ifndef TL_AGENT_HOLDOVER_H
#define TL_AGENT_HOLDOVER_H

#include <stdbool.h>
#include <stdint.h>

enum {
    /* The coordinator's clock, unlike the agents', need only be about right. */
    TL_COORDINATOR_SKEW_MS = 600000,
};

typedef struct tl_holdover tl_holdover;

typedef struct {
    double unix_ms;
    double wall_ahead_ms; /* of `unix_ms`; 0 unless in holdover */
    bool is_unset;        /* `unix_ms` is before the earliest plausible time */
    uint64_t jumps;       /* that have begun a holdover */
} tl_clock_reading;

/* A jump is adopted once it has lasted for `hold_ms`. */
tl_holdover *tl_holdover_new(double hold_ms);
void tl_holdover_free(tl_holdover *clock);

/* Jumps of up to `tolerance_ms` are followed at once, as all are at first. No time before
 * `earliest_ms` is adopted, and none is held. */
void tl_holdover_limit(tl_holdover *clock, double tolerance_ms, double earliest_ms);

/* Notes the coordinator's time. From then on, a wall clock that agrees with it is adopted at once
 * if the agent's own time does not. */
void tl_holdover_compare(tl_holdover *clock, double coordinator_unix_ms);

tl_clock_reading tl_holdover_read(tl_holdover *clock);

#endif
