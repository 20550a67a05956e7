/* The latest measurements and forecasts, and what they make of a step's horizon. Nothing here reads
 * a clock. Times are milliseconds since 1970. */
#ifndef TL_DISPATCH_READINGS_H
#define TL_DISPATCH_READINGS_H

#include "dispatch/schedule.h"
#include "dispatch/signal.h"

enum {
    TL_READING_LIMIT = 10000,
    TL_FORECAST_LIMIT = 2000, /* of values */
};

typedef struct {
    tl_signal signal;
    double taken_ms, max_age_ms;
    /* Of a forecast. With no interval, there is a value for each period of the horizon. */
    double start_ms, interval_ms;
    int count; /* 1 for a measurement */
    double *values;
} tl_reading;

/* Start from {0}. */
typedef struct {
    int count;
    tl_reading *items;
} tl_readings;

typedef struct {
    int fresh, stale, unknown;
} tl_input_counts;

/* Copies the reading in place of an older one of its signal. Fails for one that cannot be true. */
bool tl_readings_put(tl_readings *readings, const tl_reading *reading, double now_ms,
                     tl_error *error);
void tl_readings_clear(tl_readings *readings);

tl_input_counts tl_readings_count(const tl_readings *readings, const tl_area *area, double now_ms);

/* Writes the fresh ones over the horizon of `step`: forecasts where they reach, then measurements
 * in the first period. */
void tl_readings_overlay(const tl_readings *readings, const tl_schedule *schedule, int64_t step,
                         double now_ms, tl_area *area);

#endif
