/* The result of a scenario: the steps that all areas applied, and their totals. */
#ifndef TL_RESULT_TIME_SERIES_H
#define TL_RESULT_TIME_SERIES_H

#include "result/plant_totals.h"
#include "result/result.h"
#include "result/step.h"

typedef struct {
    /* Its outcome has no solution. Whoever fills `logs` sets its `areas`, and says in it why steps
     * are missing. tl_time_series_conclude then makes it the outcome of the whole series. */
    tl_result result;
    tl_step_log *logs; /* one per area */
    int step_count;    /* that at least one area applied, or that the plant went through */
    tl_plant_history plant;
    tl_warnings warnings;
    tl_time_series_verification *verification; /* NULL unless it was asked for */
} tl_time_series;

/* Works out the status, totals and warnings. Call it once, when the logs are complete. */
void tl_time_series_conclude(tl_time_series *series);

/* Steps are merged on demand, since a long series is far smaller packed. The caller clears it. */
tl_merged_step tl_time_series_step(const tl_time_series *series, int index);

void tl_time_series_clear(tl_time_series *series);

/* time_series_json.c. The caller releases it with json_decref. */
json_t *tl_time_series_json(const tl_time_series *series);

/* The sum of `key` over an array in a step's JSON. With a `kind`, only such devices count. */
double tl_time_series_sum(const json_t *step, const char *array, const char *key, const char *kind);

#endif
