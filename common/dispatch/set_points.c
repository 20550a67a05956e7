#include "dispatch/set_points.h"

#include <math.h>

tl_source tl_source_of(const Tieline__StepRecord *record) {
    if (record->missed) {
        return TL_SOURCE_MISSED;
    }
    return record->source == TIELINE__STEP_RECORD__SOURCE__SOLVED ? TL_SOURCE_SOLVED
           : record->source == TIELINE__STEP_RECORD__SOURCE__PLAN ? TL_SOURCE_PLAN
                                                                  : TL_SOURCE_SAFE;
}

const char *tl_source_name(tl_source source) {
    static const char *const names[] = {"solved", "plan", "safe", "missed", "alone"};
    return names[source];
}

static void make_safe(const tl_grid *grid, const tl_safe_values *safe,
                      Tieline__StepRecord *record) {
    for (int g = 0; g < grid->generator_count; g++) {
        Tieline__SetPoint *point = record->devices[g];
        for (int i = 0; i < safe->count; i++) {
            if (strcmp(safe->items[i].device, point->name) == 0) {
                point->p_mw = safe->items[i].p_mw;
                point->q_mvar = safe->items[i].q_mvar;
            }
        }
        /* Applying clamps this only under a model that has reactive power. */
        const tl_generator *generator = &grid->generators[g];
        point->q_mvar = fmax(generator->q_min_mvar, fmin(generator->q_max_mvar, point->q_mvar));
    }
}

/* A plan took for granted that its earlier periods were followed. */
static void keep_ramps(const tl_grid *grid, Tieline__StepRecord *record) {
    for (int g = 0; g < grid->generator_count; g++) {
        const tl_device *device = &grid->horizon.devices[g];
        double ramp_mw = device->ramp_mw_per_h * grid->horizon.period_h;
        double *p_mw = &record->devices[g]->p_mw;
        if (!isnan(device->last_mw)) {
            *p_mw = fmax(device->last_mw - ramp_mw, fmin(device->last_mw + ramp_mw, *p_mw));
        }
    }
}

Tieline__StepRecord *tl_live_apply(tl_receding *receding, const tl_job *job, const tl_peer *peer,
                                   const tl_safe_values *safe, tl_time now) {
    Tieline__StepRecord *record = tl_receding_decide(receding, job, peer, now);
    if (tl_source_of(record) == TL_SOURCE_SAFE) {
        make_safe(&job->area.grid, safe, record);
    } else if (tl_source_of(record) == TL_SOURCE_PLAN) {
        keep_ramps(&job->area.grid, record);
    }
    tl_receding_apply(receding, job, record);
    return record;
}

Tieline__StepRecord *tl_live_miss(tl_receding *receding, const tl_job *job,
                                  const tl_safe_values *safe) {
    Tieline__Solution *plan = receding->plan;
    receding->plan = NULL;
    Tieline__StepRecord *record = tl_live_apply(receding, job, NULL, safe, 0);
    receding->plan = plan;
    record->missed = true;
    return record;
}

void tl_live_carry(const tl_receding *from, tl_receding *to) {
    const tl_grid *old = &from->run->area.grid, *grid = &to->run->area.grid;
    for (int g = 0; g < grid->generator_count; g++) {
        const tl_device *device = &grid->horizon.devices[g];
        for (int h = 0; h < old->generator_count; h++) {
            if (old->horizon.devices[h].kind == device->kind &&
                strcmp(old->horizon.devices[h].name, device->name) == 0) {
                to->soc[g] = from->soc[h];
                to->last_mw[g] = from->last_mw[h];
            }
        }
    }
}
