/* Feedback by modifier adaptation. A meter's error is what it shows less what the agent's own plan
 * said for that time. The filtered error shifts the limits of the next solve, so that the real grid
 * meets them. Nothing of it crosses a link. docs/feedback.md has the method. */
#ifndef TL_DISPATCH_FEEDBACK_H
#define TL_DISPATCH_FEEDBACK_H

#include "dispatch/inputs.h"

/* What the last steps were like. */
typedef struct {
    bool switches_now;  /* the plan in force is of a grid that has just changed, so errors mean
                           nothing */
    bool switched_last; /* so it was at the last update, which is undone */
    bool was_cut_off;   /* the plan in force had frozen ties */
} tl_feedback_events;

/* Moves each offset towards its meter's newest error, or lets it fade. Call it once a step. */
void tl_feedback_update(const tl_input_context *context, const tl_inputs *inputs,
                        tl_feedback_events events, tl_meters *meters);

/* Shifts the voltage limits and the ratings of the step's data. */
void tl_feedback_shift_limits(const tl_input_context *context, const tl_inputs *inputs,
                              tl_area *area);

/* balance.c: the next factor on the area's unmetered loads, which closes its balance of active
 * power. Without a meter on each way in, it fades towards 1. */
double tl_feedback_load_scale(const tl_input_context *context, const tl_inputs *inputs,
                              double scale);
void tl_feedback_scale_loads(const tl_inputs *inputs, double scale, tl_area *area);

#endif
