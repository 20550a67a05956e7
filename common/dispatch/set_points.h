/* What a live step gives out: its own solve, agreed or alone; else the last plan; else the safe
 * values. */
#ifndef TL_DISPATCH_SET_POINTS_H
#define TL_DISPATCH_SET_POINTS_H

#include "dispatch/receding.h"

typedef struct {
    char device[TL_DEVICE_NAME_SIZE];
    double p_mw, q_mvar; /* a NaN keeps the device's last output */
} tl_safe_value;

typedef struct {
    int count;
    tl_safe_value *items;
} tl_safe_values;

typedef enum {
    TL_SOURCE_SOLVED,
    TL_SOURCE_PLAN,
    TL_SOURCE_SAFE,
    TL_SOURCE_MISSED,
    TL_SOURCE_ALONE,
    TL_SOURCE_COUNT,
} tl_source;

tl_source tl_source_of(const Tieline__StepRecord *record);
const char *tl_source_name(tl_source source);

/* Decides and applies the next step, within the limits of `job`. `peer` is NULL if the step was
 * never opened, and `last` if there was no step before. Release the record with
 * tieline__step_record__free_unpacked. */
Tieline__StepRecord *tl_live_apply(tl_receding *receding, const tl_job *job, const tl_peer *peer,
                                   const tl_safe_values *safe, const Tieline__StepRecord *last,
                                   tl_time now);

/* The same for a step in which nothing was given out, so that the devices had their safe values. */
Tieline__StepRecord *tl_live_miss(tl_receding *receding, const tl_job *job,
                                  const tl_safe_values *safe);

#endif
