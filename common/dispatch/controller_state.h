/* A controller's insides, for the files that implement controller.h. */
#ifndef TL_DISPATCH_CONTROLLER_STATE_H
#define TL_DISPATCH_CONTROLLER_STATE_H

#include "dispatch/controller.h"
#include "dispatch/meters.h"

struct tl_controller {
    tl_runner *runner;
    const tl_live_settings *settings;
    tl_receding *receding; /* this and the next are the runner's */
    tl_topology *topology;
    tl_schedule schedule;

    int64_t opened;  /* the last step whose solve was opened; -1 if none */
    bool has_peer;   /* that solve could be set up */
    bool has_learnt; /* it took the meters' errors for the model's when it opened */
    double wake_ms;
    int64_t gap_begin, gap_end; /* as in roll.proto */

    tl_meters meters;
    double load_scale;
    tl_tie_error *borrowed, *lent; /* per branch; the first is as it stood when the step opened */
    double dead_since_ms; /* when some own bus was first found dead; infinite while none is */
    /* The open step's inputs and measured violations. Then the last step, and the one before it. */
    Tieline__StepRecord *opening, *last, *before;
};

/* step_data.c: the next step's data under the readings. In both cases the caller clears its area.
 */

/* For its solve. This is the moment at which the feedback and the switch positions move on. If the
 * step is open already, what the feedback learnt then is undone. */
void tl_data_to_open(tl_controller *controller, const tl_readings *readings, double unix_ms,
                     tl_job *data);

/* For its set-points, as tl_topology_mark leaves it. The limits and the states of charge are
 * measured again, as they may have moved since the solve opened. `is_live` gets, for each own bus,
 * whether it is dead by the switches but has a voltage. */
void tl_data_to_apply(const tl_controller *controller, const tl_readings *readings, double unix_ms,
                      tl_job *data, bool *is_live);

/* Tells the topology the positions that the meters remember. */
void tl_report_positions(tl_controller *controller);

#endif
