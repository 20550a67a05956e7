/* The result of a scenario: the steps of all areas, ready to print and write. */
#ifndef TL_RESULT_DAY_H
#define TL_RESULT_DAY_H

#include "result/result.h"
#include "roll/roll.h"
#include "scenario/scenario.h"

typedef struct {
    /* Its outcome has only the number of areas, the virtual time, and why steps are missing. */
    tl_result result;
    tl_step_log *logs; /* one per area */
} tl_day;

void tl_day_clear(tl_day *day);

/* The caller releases it with json_decref. */
json_t *tl_day_json(const tl_day *day);

/* The sum of `key` over an array of the object, or over those of its devices of one `kind`. */
double tl_day_sum(const json_t *step, const char *array, const char *key, const char *kind);

/* day_central.c. Runs the whole grid as one area. The options must fit it. */
void tl_day_run_centrally(const tl_grid *grid, const tl_options *options, tl_step_log *log);

/* Solves each step's horizon again centrally, from the state that the document gives, and adds
 * `verify`. A step that is wrongly called optimal makes the status `failed`. */
void tl_day_verify(const tl_grid *grid, const tl_options *options, json_t *document);

#endif
