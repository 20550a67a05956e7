#include "study/band.h"

#include "flow/flow.h"
#include "model/central.h"
#include "result/result.h"

static bool flow_is_in_band(const tl_grid *feeder) {
    tl_outcome flow;
    tl_power_flow(feeder, &flow);
    bool is_in = flow.status == TL_STATUS_OPTIMAL;
    for (int at = 0; is_in && at < TL_PHASES * feeder->bus_count; at++) {
        const tl_bus *bus = &feeder->buses[at / TL_PHASES];
        double vm = flow.solution.buses[at / TL_PHASES].node_vm[at % TL_PHASES];
        is_in = !(vm < bus->vm_min || vm > bus->vm_max);
    }
    tl_outcome_clear(&flow);
    return is_in;
}

static tl_status central_status(tl_band_check *check) {
    if (!check->is_solved) {
        tl_options options = *check->options;
        snprintf(options.model, sizeof options.model, "%s", tl_model_ac.name);
        tl_error error;
        if (!tl_solve_central(check->grid, &options, &check->central, &error)) {
            check->central = tl_failed_outcome(error.text);
        }
        check->is_solved = true;
    }
    return check->central.status;
}

/* A power flow within the band spares the central solve. */
bool tl_band_is_infeasible(tl_band_check *check) {
    return tl_grid_is_feeder(check->grid) && !flow_is_in_band(check->grid) &&
           central_status(check) == TL_STATUS_INFEASIBLE;
}

void tl_band_review(tl_band_check *check, tl_outcome *outcome) {
    if (outcome->status == TL_STATUS_INFEASIBLE && tl_grid_is_feeder(check->grid) &&
        central_status(check) == TL_STATUS_OPTIMAL) {
        tl_outcome_overrule(outcome, TL_STATUS_FAILED,
                            "the agents found no dispatch, though --central does", ": ");
    }
}

void tl_band_check_clear(tl_band_check *check) {
    tl_outcome_clear(&check->central);
    check->is_solved = false;
}

bool tl_band_warning(const tl_grid *grid, const tl_options *options, char *text) {
    tl_band_check check = {.grid = grid, .options = options};
    bool is_infeasible = tl_band_is_infeasible(&check);
    if (is_infeasible) {
        tl_text_append(text, "%s; --vmin and --vmax change the band", check.central.reason);
        if (!tl_model_named(options->model)->is_exact) {
            tl_text_append(text, ". Model %s can at best give a lower bound, and slowly",
                           options->model);
        }
    }
    tl_band_check_clear(&check);
    return is_infeasible;
}
