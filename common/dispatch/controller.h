/* An agent's closed loop: it steps a live job by the wall clock, from readings to set-points. It
 * does no I/O and reads no clock, so the daemon and the emulated grid drive the same code.
 * After every event:
 *
 *     while ((record = tl_controller_advance(...))) store it, then give out its set-points;
 *     if (tl_controller_is_solving(...)) drive the runner, as dispatch/runner.h says;
 *     wake again at tl_controller_deadline, or at the runner's while it is solving.
 *
 * `unix_ms` is the wall clock, and `now` the monotonic one of the runner. */
#ifndef TL_DISPATCH_CONTROLLER_H
#define TL_DISPATCH_CONTROLLER_H

#include "dispatch/ranges.h"
#include "dispatch/readings.h"
#include "dispatch/runner.h"
#include "dispatch/schedule.h"
#include "dispatch/set_points.h"

/* All zero will do, but for `steps_kept`. */
typedef struct {
    int steps_kept; /* by the owner's store, which missed steps must not flood */
    tl_safe_values safe;
    int range_count;
    tl_input_range *ranges;
    bool is_open_loop; /* voltages and flows are reported, but do not correct the model */
} tl_live_settings;

typedef struct tl_controller tl_controller;

/* Starts at the first step that there is time to solve. The runner is of a live job, and it and the
 * settings must outlive the controller. NULL if the job's timetable does not fit. */
tl_controller *tl_controller_new(tl_runner *runner, const tl_live_settings *settings,
                                 double unix_ms, tl_error *error);

/* Takes NULL. */
void tl_controller_free(tl_controller *controller);

/* A packed RollState, which the caller frees. It holds the last step. */
tl_bytes tl_controller_save(const tl_controller *controller);

/* Takes up a saved state of the same job and area. On failure nothing is changed. */
bool tl_controller_restore(tl_controller *controller, tl_bytes saved, tl_error *error);

/* For a new job on the same plant. From the saved state of any earlier job, takes what still holds:
 * each device's state of charge and output, the switch positions and the feedback. If the timetable
 * is the same, the job also goes on at the next step. A damaged state changes nothing. */
void tl_controller_carry(tl_controller *controller, tl_bytes saved, double unix_ms);

/* Does what is due. Returns the next step that it has applied or missed, or NULL if there is none.
 * The record is the controller's, and is valid until another takes its place. */
const Tieline__StepRecord *tl_controller_advance(tl_controller *controller,
                                                 const tl_readings *readings, double unix_ms,
                                                 tl_time now);

/* The wall-clock time at which more is due; infinite once the job has ended. */
double tl_controller_deadline(const tl_controller *controller);

/* Whether the runner is to be driven. */
bool tl_controller_is_solving(const tl_controller *controller, double unix_ms);

const tl_schedule *tl_controller_schedule(const tl_controller *controller);
int64_t tl_controller_next_step(const tl_controller *controller);

/* The last step that was applied or missed, perhaps of the job before; NULL if there is none. */
const Tieline__StepRecord *tl_controller_last_step(const tl_controller *controller);

/* The safe values, for when no step follows the last. Release the record with
 * tieline__step_record__free_unpacked. */
Tieline__StepRecord *tl_controller_closing_step(const tl_controller *controller);

#endif
