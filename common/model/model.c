#include "model/model.h"

#include <string.h>

static const tl_model *const MODELS[] = {&tl_model_ac, &tl_model_dc, &tl_model_soc,
                                         &tl_model_dispatch, &tl_model_sdp};
enum {
    MODEL_COUNT = sizeof MODELS / sizeof MODELS[0]
};

static bool fits(const tl_model *model, const tl_options *options, const tl_grid *grid,
                 tl_error *error) {
    const char *name = grid->name ? grid->name : "the area";
    if (options->objective == TL_OBJECTIVE_COST && !grid->has_costs) {
        return tl_fail_at(error, name, 0,
                          "there are no generator costs: add mpc.gencost, or use --objective loss");
    }
    if (tl_grid_is_feeder(grid) && !model->has_phases && model != &tl_model_sdp) {
        return tl_fail_at(error, name, 0,
                          "model %s cannot take a three-phase feeder; use ac or sdp", model->name);
    }
    for (int i = 0; model->series && i < grid->branch_count; i++) {
        const tl_branch *branch = &grid->branches[i];
        if (!isfinite(cabs(model->series(branch).admittance))) {
            return tl_fail_at(error, name, branch->line,
                              "branch %d-%d has zero reactance, which model %s cannot take",
                              grid->buses[branch->from].id, grid->buses[branch->to].id,
                              model->name);
        }
    }
    return true;
}

const tl_model *tl_model_for(const tl_options *options, const tl_grid *grid, tl_error *error) {
    for (int i = 0; i < MODEL_COUNT; i++) {
        if (strcmp(MODELS[i]->name, options->model) == 0) {
            bool is_unbalanced = MODELS[i] == &tl_model_ac && tl_grid_is_feeder(grid);
            const tl_model *model = is_unbalanced ? &tl_model_phase_ac : MODELS[i];
            return fits(model, options, grid, error) ? model : NULL;
        }
    }
    tl_fail(error, "unknown model '%s': use one of", options->model);
    for (int i = 0; i < MODEL_COUNT; i++) {
        tl_text_append(error->text, "%s %s", i ? "," : "", MODELS[i]->name);
    }
    return NULL;
}

const tl_model *tl_model_at(int index) {
    return index < MODEL_COUNT ? MODELS[index] : NULL;
}
