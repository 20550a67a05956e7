/* The result of a scenario: the steps of all areas, ready to print and write. */
#ifndef TL_RESULT_DAY_H
#define TL_RESULT_DAY_H

#include "dispatch/receding.h"
#include "formats/scenario/scenario.h"
#include "result/result.h"

typedef struct {
    /* Its outcome has only the number of areas, the virtual time, and why steps are missing. */
    tl_result result;
    tl_step_log *logs; /* one per area */
} tl_time_series;

void tl_time_series_clear(tl_time_series *day);

/* The caller releases it with json_decref. */
json_t *tl_time_series_json(const tl_time_series *day);

/* The sum of `key` over an array of the object, or over those of its devices of one `kind`. */
double tl_time_series_sum(const json_t *step, const char *array, const char *key, const char *kind);

/* day_central.c. Runs the whole grid as one area. The options must fit it. */
void tl_time_series_run_centrally(const tl_grid *grid, const tl_options *options, tl_step_log *log);

/* Solves each step's horizon again centrally, from the state that the document gives, and adds
 * `verify`. A step that is wrongly called optimal makes the status `failed`. */
void tl_time_series_verify(const tl_grid *grid, const tl_options *options, json_t *document);

#endif
