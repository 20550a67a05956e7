/* One optimal power flow, with its verification and its bound. */
#include "base/memory.h"
#include "method/whole.h"
#include "net/loop.h"
#include "study/agents.h"
#include "study/areas.h"
#include "study/band.h"
#include "study/verify.h"

#include <assert.h>

bool tl_can_bound(const char *model) {
    return tl_model_named(model) && tl_model_named(model)->is_exact;
}

/* Under an exact model, the band check stands in for agents that could only end infeasible. */
static bool solve_exactly_by_agents(const tl_study *study, tl_result *result, tl_error *error) {
    tl_band_check band = {.grid = &result->source->grid, .options = &result->options};
    if (tl_band_is_infeasible(&band)) {
        result->mode = TL_MODE_CENTRAL;
        result->outcome = band.central; /* which the result now owns */
        tl_text_append(result->outcome.reason, "; no agents were started");
        return true;
    }
    bool has_run = tl_run_agents(study, result, NULL, error);
    if (has_run) {
        tl_band_review(&band, &result->outcome);
    }
    tl_band_check_clear(&band);
    return has_run;
}

static bool find_outcome(const tl_study *study, tl_result *result, tl_error *error) {
    const tl_grid *grid = &result->source->grid;
    if (!tl_peer_check(&result->options, grid, error)) {
        return false;
    }
    bool is_exact = tl_model_named(result->options.model)->is_exact;
    char warning[TL_TEXT_SIZE] = "";
    if (!is_exact && study->observer.warn && tl_band_warning(grid, &result->options, warning)) {
        study->observer.warn(study->observer.context, warning);
    }
    if (study->mode == TL_MODE_CENTRAL) {
        return tl_solve_whole(grid, &result->options, &result->outcome, error);
    }
    if (!tl_choose_areas(grid, study->areas, &result->options, &result->partition, error)) {
        return false;
    }
    return is_exact ? solve_exactly_by_agents(study, result, error)
                    : tl_run_agents(study, result, NULL, error);
}

static void add_verification(tl_result *result) {
    result->verification = TL_NEW(tl_verification, 1);
    tl_verify(&result->source->grid, &result->options, &result->outcome, result->verification);
    if (result->verification->verdict == TL_VERDICT_CONTRADICTED) {
        tl_contradict(&result->outcome, result->verification->reason);
    }
}

/* Every AC solution is feasible in the cone relaxation, whose optimum is thus a lower bound. */
static void add_bound(tl_result *result) {
    tl_options options = result->options;
    snprintf(options.model, sizeof options.model, "%s", tl_model_soc.name);
    result->bound = TL_NEW(tl_outcome, 1);
    tl_error error;
    if (!tl_solve_central(&result->source->grid, &options, result->bound, &error)) {
        *result->bound = tl_failed_outcome(error.text);
    }
}

bool tl_solve(const tl_case *source, const tl_study *study, tl_result *result, tl_error *error) {
    assert(!study->bound || tl_can_bound(study->options.model));
    *result = tl_study_begin(source, study);
    tl_time start = tl_now();
    if (!find_outcome(study, result, error)) {
        return false;
    }
    result->seconds = (tl_now() - start) / 1000;
    if (study->verify) {
        add_verification(result);
    }
    if (study->bound) {
        add_bound(result);
    }
    return true;
}
