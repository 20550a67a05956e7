#include "cli/band.h"

#include <string.h>

#include "flow/flow.h"
#include "model/central.h"
#include "terminal/colour.h"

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

/* If so, the caller clears `central`. */
static bool ends(tl_status status, const tl_grid *feeder, tl_options options, tl_outcome *central) {
    memcpy(options.model, "ac", sizeof "ac");
    *central = (tl_outcome){0};
    tl_error error;
    if (tl_solve_central(feeder, &options, central, &error) && central->status == status) {
        return true;
    }
    tl_outcome_clear(central);
    return false;
}

bool tl_band_is_hopeless(const tl_grid *grid, const tl_options *options, tl_outcome *central) {
    return tl_grid_is_feeder(grid) && !flow_is_in_band(grid) &&
           ends(TL_STATUS_INFEASIBLE, grid, *options, central);
}

void tl_band_warn(const tl_grid *grid, const tl_options *options) {
    tl_outcome central;
    if (tl_band_is_hopeless(grid, options, &central)) {
        char text[TL_TEXT_SIZE] = "";
        tl_text_append(text, "%s; --vmin and --vmax change the band", central.reason);
        if (strcmp(options->model, "ac") != 0) {
            tl_text_append(text, ". Model %s can at best give a lower bound, and slowly",
                           options->model);
        }
        tl_print_warning(text);
        tl_outcome_clear(&central);
    }
}

void tl_band_review(const tl_grid *grid, const tl_options *options, tl_outcome *outcome) {
    tl_outcome central;
    if (outcome->status == TL_STATUS_INFEASIBLE && tl_grid_is_feeder(grid) &&
        ends(TL_STATUS_OPTIMAL, grid, *options, &central)) {
        tl_error text;
        tl_fail(&text, "the agents found no dispatch, though --central does: %s", outcome->reason);
        memcpy(outcome->reason, text.text, TL_TEXT_SIZE);
        outcome->status = TL_STATUS_FAILED;
        tl_outcome_clear(&central);
    }
}
