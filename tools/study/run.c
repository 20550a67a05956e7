/* A scenario: apply its steps, which fills one log per area, and then draw conclusions from them.
 */
#include "base/memory.h"
#include "net/loop.h"
#include "study/agents.h"
#include "study/areas.h"
#include "study/central_steps.h"

#include <assert.h>

static bool apply_steps(const tl_study *study, tl_time_series *series, tl_error *error) {
    tl_result *result = &series->result;
    const tl_grid *grid = &result->source->grid;
    if (study->mode == TL_MODE_CENTRAL) {
        result->outcome.areas = 1;
        series->logs = TL_NEW(tl_step_log, 1);
        tl_run_centrally(grid, &result->options, series->logs);
        return true;
    }
    if (!tl_choose_areas(grid, study->areas, &result->options, &result->partition, error)) {
        return false;
    }
    series->logs = TL_NEW(tl_step_log, result->partition.area_count);
    return study->plant ? tl_run_agents_on_plant(study, series, error)
                        : tl_run_agents(study, result, series->logs, error);
}

bool tl_run(const tl_case *source, const tl_study *study, tl_time_series *series, tl_error *error) {
    assert(study->options.receding.steps > 0 && !study->bound);
    *series = (tl_time_series){.result = tl_study_begin(source, study)};
    tl_time start = tl_now();
    if (!tl_peer_check(&study->options, &source->grid, error) ||
        !apply_steps(study, series, error)) {
        return false;
    }
    series->result.seconds = (tl_now() - start) / 1000;
    tl_time_series_conclude(series);
    if (study->verify) {
        tl_verify_time_series(&source->grid, series);
    }
    return true;
}
