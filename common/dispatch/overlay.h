/* What the inputs make of a step's horizon. */
#ifndef TL_DISPATCH_OVERLAY_H
#define TL_DISPATCH_OVERLAY_H

#include "dispatch/inputs.h"

/* Writes the used ones over the data of `step`: forecasts as far as they reach, then measurements
 * in the first period. `last` is the step before, or NULL. */
void tl_inputs_overlay(const tl_inputs *inputs, const tl_schedule *schedule, int64_t step,
                       const Tieline__StepRecord *last, tl_area *area);

/* The measured output of a generator, or what enters a branch at tl_own_end, as in tl_input_total.
 * The quantity is TL_QUANTITY_P_MW or TL_QUANTITY_Q_MVAR. */
tl_input tl_measured_output(const tl_inputs *inputs, const tl_area *area, int generator,
                            tl_quantity quantity);
tl_input tl_measured_flow(const tl_inputs *inputs, const tl_area *area, int branch,
                          tl_quantity quantity);

#endif
