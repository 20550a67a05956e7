/* Feedback by modifier adaptation. A meter's error is what it shows less what the agent's own plan
 * said for that time. The filtered error shifts the limits of the next solve, so that the real grid
 * meets them. docs/feedback.md has the method. */
#ifndef TL_DISPATCH_FEEDBACK_H
#define TL_DISPATCH_FEEDBACK_H

#include "dispatch/inputs.h"
#include "dispatch/tie_error.h"

/* The bound on a voltage's offset, p.u. */
#define TL_MOST_VM_OFFSET 0.08

/* What the last steps were like. */
typedef struct {
    bool is_plan_void; /* the errors of the plan in force say nothing, as when a switch has moved */
    bool undoes_last;  /* a switch had moved before the last update, in some other area */
    bool was_cut_off;  /* the plan in force was not agreed with every neighbour */
    double load_growth; /* the area's profiled load in the next step, over that in the last */
} tl_feedback_events;

static inline bool tl_has_offset(const tl_signal *signal) {
    return tl_is_voltage(signal) || tl_is_flow(signal);
}

/* Moves each offset towards its meter's newest error, or lets it fade. Call it once a step. */
void tl_feedback_update(const tl_input_context *context, const tl_inputs *inputs,
                        tl_feedback_events events, tl_meters *meters);

/* limits.c: shifts the voltage limits and the ratings of the step's data. A section without a
 * voltage meter goes by the errors that are `borrowed` from the neighbours, and `lent` gets the
 * area's own. Both have an entry for each branch. */
void tl_feedback_shift_limits(const tl_input_context *context, const tl_inputs *inputs,
                              const tl_tie_error *borrowed, tl_area *area, tl_tie_error *lent);

/* balance.c: the next factor on the area's unmetered loads, which closes its balance of active
 * power. Without a meter on each way in, it fades towards 1. */
double tl_feedback_load_scale(const tl_input_context *context, const tl_inputs *inputs,
                              double scale);
void tl_feedback_scale_loads(const tl_inputs *inputs, double scale, tl_area *area);

#endif
