/* The latest measurements and forecasts, as they came. Nothing here reads
 * a clock. Times are milliseconds since 1970. */
#ifndef TL_DISPATCH_READINGS_H
#define TL_DISPATCH_READINGS_H

#include "dispatch/signal.h"

enum {
    TL_READING_LIMIT = 10000,
    TL_FORECAST_LIMIT = 2000, /* of values */
    TL_SAMPLES_KEPT = 16,     /* of a measurement, to average its noise */
};

typedef struct {
    double taken_ms, value;
} tl_sample;

typedef struct {
    tl_signal signal;
    double taken_ms, max_age_ms;
    /* Of a forecast. With no interval, there is a value for each period of the horizon. */
    double start_ms, interval_ms;
    int count; /* 1 for a measurement */
    double *values;
    /* Kept by tl_readings_put: a measurement's recent values, the latest first. */
    int sample_count;
    tl_sample samples[TL_SAMPLES_KEPT];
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

/* A position holds until it is changed, so it is always fresh. */
bool tl_reading_is_fresh(const tl_reading *reading, double now_ms);

#endif
