/* What a live step tells its owner, besides its set-points. Each call adds to the record. */
#ifndef TL_DISPATCH_REPORT_H
#define TL_DISPATCH_REPORT_H

#include "dispatch/inputs.h"

/* The inputs with their offsets, and the violations that they show. `area` has every branch. */
void tl_report_inputs(const tl_inputs *inputs, const tl_meters *meters, const tl_area *area,
                      Tieline__StepRecord *record);

/* The violations that the record's plan could not avoid, the open branches and the unserved load.
 * `area` is the step's data as it was marked and shifted. */
void tl_report_grid(const tl_area *area, bool has_line_limits, Tieline__StepRecord *record);

/* The word for an input's verdict, as users see it. One of a later release is "refused". */
const char *tl_input_verdict_name(Tieline__Input__Verdict verdict);

static inline bool tl_is_refused(const Tieline__Input *input) {
    return input->verdict >= TIELINE__INPUT__VERDICT__OUT_OF_RANGE;
}

/* Appends to a list of a record. */
void tl_add_lost_load(Tieline__LostLoad ***list, size_t *count, int bus_id, tl_load load);

#endif
