#include "model/model.h"

#include <string.h>

static const tl_model *const MODELS[] = {
    &tl_model_ac, &tl_model_dc, &tl_model_soc, &tl_model_dispatch, &tl_model_sdp,
};
enum {
    MODEL_COUNT = sizeof MODELS / sizeof MODELS[0]
};

const tl_model *tl_model_at(int index) {
    return index < MODEL_COUNT ? MODELS[index] : NULL;
}

const tl_model *tl_model_named(const char *name) {
    for (int i = 0; i < MODEL_COUNT; i++) {
        if (strcmp(MODELS[i]->name, name) == 0) {
            return MODELS[i];
        }
    }
    return NULL;
}

static const char *name_of(const tl_grid *grid) {
    return grid->name ? grid->name : "the area";
}

static void refuse_name(const char *name, tl_error *error) {
    tl_fail(error, "unknown model '%s': use one of", name);
    for (int i = 0; i < MODEL_COUNT; i++) {
        tl_text_append(error->text, "%s %s", i ? "," : "", MODELS[i]->name);
    }
}

static void refuse_feeder(const tl_model *model, const tl_grid *grid, tl_error *error) {
    tl_fail_at(error, name_of(grid), 0, "model %s cannot take a three-phase feeder;", model->name);
    for (int i = 0, listed = 0; i < MODEL_COUNT; i++) {
        if (MODELS[i]->for_feeders) {
            tl_text_append(error->text, " %s %s", listed++ ? "or" : "use", MODELS[i]->name);
        }
    }
}

static bool has_finite_admittances(const tl_model *model, const tl_grid *grid, tl_error *error) {
    for (int i = 0; model->bus_injection && i < grid->branch_count; i++) {
        const tl_branch *branch = &grid->branches[i];
        if (!branch->is_open && !isfinite(cabs(model->bus_injection->series(branch).admittance))) {
            return tl_fail_at(error, name_of(grid), branch->line,
                              "branch %d-%d has zero reactance, which model %s cannot take",
                              grid->buses[branch->from].id, grid->buses[branch->to].id,
                              model->name);
        }
    }
    return true;
}

const tl_model *tl_model_for(const tl_options *options, const tl_grid *grid, tl_error *error) {
    const tl_model *named = tl_model_named(options->model);
    if (!named) {
        refuse_name(options->model, error);
        return NULL;
    }
    if (options->objective == TL_OBJECTIVE_COST && !grid->has_costs) {
        tl_fail_at(error, name_of(grid), 0,
                   "there are no generator costs: add them (mpc.gencost in a MATPOWER case), or "
                   "use --objective loss");
        return NULL;
    }
    const tl_model *model = tl_grid_is_feeder(grid) ? named->for_feeders : named;
    if (!model) {
        refuse_feeder(named, grid, error);
        return NULL;
    }
    return has_finite_admittances(model, grid, error) ? model : NULL;
}
