/* One step of a time series, merged from the records of its areas. */
#ifndef TL_RESULT_STEP_H
#define TL_RESULT_STEP_H

#include "dispatch/receding.h"
#include "result/json.h"

typedef struct {
    const Tieline__SetPoint *point; /* within one of the step's records */
    int area;
} tl_step_device;

typedef struct {
    int record_count;
    Tieline__StepRecord **records; /* of the areas that gave a readable one, in their order */
    tl_status status;
    char reason[TL_TEXT_SIZE];
    Tieline__StepRecord__Source source; /* of the set-points: the weakest that any area had */
    double rounds;                      /* local solves per area */
    double cost, horizon_cost;
    double mismatch;           /* p.u., the largest on a link whose neighbour is not silent */
    double imbalance_local_mw; /* the 2-norm of the areas' own imbalances */
    double load_mw, shed_mw;
    int device_count;
    tl_step_device *devices; /* in the order of their rows */
    tl_solution flows;       /* the buses and branches */
} tl_merged_step;

/* `logs` has one log per area. The caller clears the step. */
tl_merged_step tl_merge_step(const tl_step_log *logs, int area_count, int index);
void tl_merged_step_clear(tl_merged_step *step);

bool tl_merged_step_is_live(const tl_merged_step *step);

/* Whether the first status is further from `optimal` than the other. */
bool tl_status_is_worse(tl_status status, tl_status other);

/* step_json.c. Fills in the step's object. */
void tl_merged_step_put_json(json_t *object, const tl_merged_step *step, int index);

#endif
