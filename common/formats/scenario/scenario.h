/* The scenario file: a case, with profiles and devices. docs/scenarios.md describes it. */
#ifndef TL_FORMATS_SCENARIO_SCENARIO_H
#define TL_FORMATS_SCENARIO_SCENARIO_H

#include "formats/case.h"

typedef struct {
    tl_case source; /* with its open branches, the devices, and every period that a step looks at */
    int steps, horizon;
    bool repeats;
    char *model, *areas; /* NULL where the file does not say; `areas` is for tl_partition_make */
    int input_count;
    char **inputs; /* the files that it names */
} tl_scenario;

/* Whether the path is to be read as a scenario, by its ending. */
bool tl_is_scenario(const char *path);

/* Also opens the case that the scenario names.
 * On success the caller clears the scenario. On failure it is left zeroed. */
bool tl_scenario_read(const char *path, tl_case_choices choices, tl_scenario *scenario,
                      tl_error *error);

void tl_scenario_clear(tl_scenario *scenario);

#endif
