/* The plant file: how an emulated grid differs from its scenario, what is metered in it, and what
 * befalls it. docs/plant.md describes it. Times are the scenario's seconds since step 0 began. */
#ifndef TL_PLANT_PLANT_FILE_H
#define TL_PLANT_PLANT_FILE_H

#include <stdint.h>

#include "dispatch/signal.h"

/* A tie has a meter at each end, which share a signal and report to different areas. */
typedef struct {
    tl_signal signal;
    int area;
    int element; /* the index of its bus, branch or generator */
    int end;     /* of a branch: 0 for its from end, and 1 for its to end */
    /* Standard deviations: in the quantity's unit, and as a share of the value. */
    double noise, relative_noise;
    double resolution; /* 0 if it does not round */
    double interval_s; /* 0 if it reports whenever it is asked */
} tl_meter;

typedef enum {
    TL_METER_SILENT,
    TL_METER_FROZEN,
    TL_METER_VALUE,
    TL_METER_FACTOR,
    TL_METER_BIAS,
    TL_METER_SOUND, /* no fault: an event that mends it */
} tl_meter_fault;

typedef enum {
    TL_PLANT_SERVICE, /* `value` is 1 if the generator is in service, and else 0 */
    TL_PLANT_SWITCH,  /* `value` is 1 if the branch is closed, and else 0 */
    TL_PLANT_LOAD,    /* the bus's load is multiplied by `value` */
    TL_PLANT_METER,   /* the meter has `fault`, of size `value` */
} tl_plant_event_kind;

enum {
    TL_EVERY_BUS = -1,
    TL_LARGEST_LOAD_FACTOR = 100, /* a step beyond this is taken for a slip, such as a percentage */
};

/* It holds from `start_s` up to `end_s`, either of which may be infinite. */
typedef struct {
    tl_plant_event_kind kind;
    double start_s, end_s;
    int element; /* the index of a generator, a branch, a bus or a meter; or TL_EVERY_BUS */
    double value;
    tl_meter_fault fault;
    bool is_reported; /* the meter of the switch or the device shows it */
} tl_plant_event;

typedef struct {
    const tl_grid *grid; /* the scenario's, which must outlive this */
    uint64_t seed;
    /* The truth as a multiple of the scenario's value: per bus, generator and branch. */
    double *load_factors, *solar_factors, *impedance_factors;
    double source_voltage_factor;
    double *lags_s;       /* per generator, the time constant of its response */
    bool stops_on_expiry; /* else only batteries do, and other devices keep their outputs */
    int meter_count, event_count;
    tl_meter *meters;
    tl_plant_event *events; /* in the file's order */
} tl_plant_file;

/* `grid` is a scenario's, and `area_of` gives each bus's area. The seed draws the spreads and the
 * noise. On success the caller clears `file`. On failure it is left zeroed. */
bool tl_plant_file_read(const char *path, const tl_grid *grid, const int *area_of, uint64_t seed,
                        tl_plant_file *file, tl_error *error);

/* Gives every branch and device a meter of its position, unless it has one. */
void tl_plant_meter_all_positions(tl_plant_file *file, const int *area_of);

void tl_plant_file_clear(tl_plant_file *file);

/* Whether the generator stands for the grid beyond: a feeder's source, or an import at a
 * reference bus, or a generator at one that has no import. */
bool tl_is_source(const tl_grid *grid, int generator);

#endif
