/* When a live job does what. Nothing here reads a clock. Times are milliseconds since 1970.
 *
 *     opens(k)        begins(k)                 begins(k + 1)   expires(k)
 *        |--- solve ---|------- set-points of step k -------|- skew -|
 */
#ifndef TL_DISPATCH_SCHEDULE_H
#define TL_DISPATCH_SCHEDULE_H

#include <stdint.h>

#include "base/error.h"
#include "model/options.h"

typedef struct {
    double start_ms, step_ms, deadline_ms, skew_ms;
    int64_t steps;
} tl_schedule;

/* Fills in the defaults. `period_h` is INFINITY if unknown. Fails if the times do not fit. */
bool tl_schedule_make(const tl_receding_options *receding, double period_h, tl_schedule *schedule,
                      tl_error *error);

double tl_schedule_opens(const tl_schedule *schedule, int64_t step);
double tl_schedule_begins(const tl_schedule *schedule, int64_t step);
double tl_schedule_expires(const tl_schedule *schedule, int64_t step);

/* The first step that begins after `now_ms`, or `steps` if none does. */
int64_t tl_schedule_next(const tl_schedule *schedule, double now_ms);

/* The peer timeout nearest to `wanted_ms` that outlasts the skew, and leaves time to solve without
 * the silent neighbour. */
double tl_schedule_peer_timeout(const tl_schedule *schedule, double wanted_ms);

typedef enum {
    TL_DUE_NOTHING,
    TL_DUE_OPEN,  /* take the inputs, and start to solve */
    TL_DUE_APPLY, /* the deadline has come */
    TL_DUE_MISS,  /* the whole step is over */
} tl_due;

/* What is due for `step`, the next to be applied. `wake_ms` is when that will change. */
tl_due tl_schedule_due(const tl_schedule *schedule, int64_t step, bool is_open, double now_ms,
                       double *wake_ms);

/* Whether a neighbour may still be solving that step. */
bool tl_schedule_is_solving(const tl_schedule *schedule, int64_t step, double now_ms);

typedef struct {
    char text[40];
} tl_date;

/* As 2030-01-31T06:00:00.000Z. */
tl_date tl_date_format(double unix_ms);

/* Reads RFC 3339, in which the seconds may be left out but the offset from UTC may not. */
bool tl_date_parse(const char *text, double *unix_ms);

#endif
