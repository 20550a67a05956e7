/* The latest measurements and forecasts, and what they make of a step's horizon. Nothing here reads
 * a clock. Times are milliseconds since 1970. */
#ifndef TL_DISPATCH_READINGS_H
#define TL_DISPATCH_READINGS_H

#include "dispatch/schedule.h"
#include "grid/area.h"

/* The first two are of a bus, and the rest of a device. */
#define TL_QUANTITY_NAMES "load_mw load_mvar available_mw price soc p_mw"

typedef enum {
    TL_QUANTITY_LOAD_MW,
    TL_QUANTITY_LOAD_MVAR,
    TL_QUANTITY_AVAILABLE_MW,
    TL_QUANTITY_PRICE,
    TL_QUANTITY_SOC, /* from here on there are no forecasts */
    TL_QUANTITY_P_MW,
    TL_QUANTITY_COUNT,
} tl_quantity;

enum {
    TL_READING_LIMIT = 10000,
    TL_FORECAST_LIMIT = 2000, /* of values */
};

typedef struct {
    tl_quantity quantity;
    bool is_forecast;
    int bus_id;                       /* 0 for a device */
    char device[TL_DEVICE_NAME_SIZE]; /* empty for a bus */
} tl_signal;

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

/* Reads measurement/bus/ID/QUANTITY, forecast/device/NAME/QUANTITY and the like. */
bool tl_signal_parse(const char *text, tl_signal *signal, tl_error *error);

/* The index of its bus or generator in an area with a horizon, or -1. */
int tl_signal_find(const tl_signal *signal, const tl_area *area);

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
