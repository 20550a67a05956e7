/* Which readings to believe. docs/feedback.md gives the tests and their limits. */
#ifndef TL_DISPATCH_INPUTS_H
#define TL_DISPATCH_INPUTS_H

#include "dispatch/meters.h"
#include "dispatch/ranges.h"
#include "dispatch/readings.h"
#include "dispatch/schedule.h"

/* The values are those of Input.Verdict in roll.proto. */
typedef enum {
    TL_INPUT_USED,
    TL_INPUT_STALE,
    TL_INPUT_IGNORED,
    TL_INPUT_OUT_OF_RANGE,
    TL_INPUT_FROZEN,
    TL_INPUT_INCONSISTENT,
} tl_input_verdict;

enum {
    TL_INPUT_REASON_SIZE = 200
};

/* A reading of one of the area's elements. */
typedef struct {
    const tl_reading *reading;
    int at; /* the element's index, by tl_signal_find */
    tl_input_verdict verdict;
    char reason[TL_INPUT_REASON_SIZE];
    /* Of a voltage or a flow this is the mean of the samples since the devices settled, if there
     * are any. Else it is the latest value. */
    double measured;
    double planned;  /* for the step in force when it was taken; NaN if unknown */
    double expected; /* what a working meter should move with: `planned`, or a load's profile */
    bool is_settled; /* taken in the later half of the time between a step and the next solve */
    /* Of a voltage: it lies further from the plan and its offset than a model's error moves in one
     * step. Either something has happened to the grid, or to the meter. */
    bool has_jumped;
} tl_input;

typedef struct {
    int count;
    tl_input *items; /* the caller frees them */
} tl_inputs;

/* All that a reading is held against. */
typedef struct {
    const tl_area *scenario; /* the run's area */
    const tl_area *step;     /* the step's data before any reading, as tl_topology_mark leaves it */
    const tl_schedule *schedule;
    const tl_input_range *ranges;
    int range_count;
    const tl_meters *meters;
    /* The last step and the one before it. Each may be NULL. */
    const Tieline__StepRecord *last, *before;
    bool has_voltages; /* the model plans voltages and reactive power */
    double now_ms;
} tl_input_context;

/* The readings must outlive the result. */
tl_inputs tl_inputs_judge(const tl_input_context *context, const tl_readings *readings);

/* Notes the values, for the next steps to judge by. Call it once a step, after the feedback. */
void tl_inputs_remember(const tl_inputs *inputs, tl_meters *meters);

/* The input of that signal if it is used, else NULL. */
const tl_input *tl_input_used(const tl_inputs *inputs, const tl_signal *signal);

/* The used measurement of a power over all its phases: the signal's own, else the sum of `phases`
 * single ones. Its `measured` is NaN if there is neither. */
tl_input tl_input_total(const tl_inputs *inputs, tl_signal signal, int phases);

static inline bool tl_is_voltage(const tl_signal *signal) {
    return signal->quantity == TL_QUANTITY_VM_PU;
}

static inline bool tl_is_flow(const tl_signal *signal) {
    return signal->branch_row && !tl_signal_is_status(signal);
}

/* The bus at which the input is taken. */
int tl_input_bus(const tl_input *input, const tl_area *area);

#endif
