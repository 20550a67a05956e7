#include "dispatch/set_points.h"

#include <math.h>

#include "dispatch/report.h"
#include "grid/horizon.h"

/* An interior-point solve leaves traces of shedding, far below this share of a bus's load. */
static const double LEAST_SHED_SHARE = 1e-3;

tl_source tl_source_of(const Tieline__StepRecord *record) {
    if (record->missed) {
        return TL_SOURCE_MISSED;
    }
    if (record->alone) {
        return TL_SOURCE_ALONE;
    }
    return record->source == TIELINE__STEP_RECORD__SOURCE__SOLVED ? TL_SOURCE_SOLVED
           : record->source == TIELINE__STEP_RECORD__SOURCE__PLAN ? TL_SOURCE_PLAN
                                                                  : TL_SOURCE_SAFE;
}

const char *tl_source_name(tl_source source) {
    static const char *const names[] = {"solved", "plan", "safe", "missed", "alone"};
    return names[source];
}

/* A device with no safe value and no known output is better left as it is than told to stop. */
static void make_safe(const tl_grid *grid, const tl_safe_values *safe,
                      Tieline__StepRecord *record) {
    for (int g = 0; g < grid->generator_count; g++) {
        Tieline__SetPoint *point = record->devices[g];
        point->is_withheld = isnan(grid->horizon.devices[g].last_mw);
        for (int i = 0; i < safe->count; i++) {
            if (strcmp(safe->items[i].device, point->name) == 0) {
                point->p_mw = isnan(safe->items[i].p_mw) ? point->p_mw : safe->items[i].p_mw;
                point->q_mvar =
                    isnan(safe->items[i].q_mvar) ? point->q_mvar : safe->items[i].q_mvar;
                point->is_withheld = false;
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

static double shed_before(const Tieline__StepRecord *last, int bus_id) {
    for (size_t i = 0; last && i < last->n_shedding; i++) {
        if (last->shedding[i]->bus_id == bus_id) {
            return last->shedding[i]->mw;
        }
    }
    return 0;
}

/* Without a plan, load that was shed stays so: the generators that keep their outputs cannot take
 * it. */
static void list_shedding(const tl_area *area, const Tieline__StepRecord *last,
                          Tieline__StepRecord *record) {
    for (int i = 0; i < area->own_bus_count; i++) {
        Tieline__BusResult *bus = record->flows->buses[i];
        tl_load load = tl_load_at(&area->grid, 0, i);
        double before = shed_before(last, bus->id);
        if (tl_source_of(record) == TL_SOURCE_SAFE) {
            bus->shed_mw = fmin(before, fmax(0, bus->load_mw));
        }
        double share =
            load.mw > 0 && bus->shed_mw > LEAST_SHED_SHARE * load.mw ? bus->shed_mw / load.mw : 0;
        if (share > 0 || before > 0) {
            tl_add_lost_load(&record->shedding, &record->n_shedding, bus->id,
                             (tl_load){share * load.mw, share * load.mvar});
        }
    }
}

Tieline__StepRecord *tl_live_apply(tl_receding *receding, const tl_job *job, const tl_peer *peer,
                                   const tl_safe_values *safe, const Tieline__StepRecord *last,
                                   tl_time now) {
    Tieline__StepRecord *record = tl_receding_decide(receding, job, peer, now);
    if (tl_source_of(record) == TL_SOURCE_SAFE) {
        make_safe(&job->area.grid, safe, record);
    } else if (tl_source_of(record) == TL_SOURCE_PLAN) {
        keep_ramps(&job->area.grid, record);
    }
    list_shedding(&job->area, last, record);
    tl_receding_apply(receding, job, record);
    return record;
}

Tieline__StepRecord *tl_live_miss(tl_receding *receding, const tl_job *job,
                                  const tl_safe_values *safe) {
    Tieline__Solution *plan = receding->plan;
    receding->plan = NULL;
    Tieline__StepRecord *record = tl_live_apply(receding, job, NULL, safe, NULL, 0);
    receding->plan = plan;
    record->missed = true;
    return record;
}
