/* One step of a scenario, put together from its areas' records. */
#ifndef TL_RESULT_DAY_STEP_H
#define TL_RESULT_DAY_STEP_H

#include "result/day.h"

/* Whether a step or a day with the first status is further from its optimum. */
bool tl_status_is_worse(tl_status status, tl_status other);

/* Fills in the step's object, adds its work to `totals`, and returns its status. */
tl_status tl_time_series_put_step(const tl_time_series *day, int step, json_t *object,
                                  tl_outcome *totals);

#endif
