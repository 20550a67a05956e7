/* The keys that a live job and a plant add to a time series. docs/plant.md lists them, and they are
 * a contract. */
#ifndef TL_RESULT_LIVE_JSON_H
#define TL_RESULT_LIVE_JSON_H

#include "result/time_series.h"

/* live_json.c. Adds to a step's object, which has its buses and devices. A step that is not of a
 * live job gets nothing. */
void tl_live_step_put_json(json_t *object, const tl_merged_step *step);

/* plant_json.c. These fill in the `plant` of a step, and that of the whole series. */
void tl_plant_state_put_json(json_t *object, const tl_grid *grid, const tl_plant_state *state);
void tl_plant_totals_put_json(json_t *object, const tl_time_series *series);

/* Each appends one area's to the array. The first returns how many inputs were refused. */
int tl_add_inputs(json_t *array, const Tieline__StepRecord *record);
void tl_add_violations(json_t *array, const Tieline__StepRecord *record);

#endif
