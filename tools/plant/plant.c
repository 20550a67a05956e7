/* The plant's course in time, and what holds at each moment. */
#include <assert.h>

#include "base/memory.h"
#include "grid/horizon.h"
#include "plant/internal.h"

/* Keeps a time at a step's very start from being rounded into the step before. */
static const double STEP_ROUNDING = 1e-9;

double tl_plant_step(const tl_plant *plant) {
    return fmax(0, floor(plant->now_s / plant->step_s + STEP_ROUNDING));
}

static int period_of(const tl_plant *plant, double step) {
    int count = plant->grid->horizon.period_count;
    return (int)(plant->options->receding.repeats ? fmod(step, count) : fmin(step, count - 1));
}

/* Of the events that hold, the one that began last decides. */
bool tl_plant_status(const tl_plant *plant, tl_plant_event_kind kind, int element,
                     bool as_reported) {
    bool status = kind == TL_PLANT_SERVICE || !plant->grid->branches[element].is_open;
    double latest_s = -INFINITY;
    for (int e = 0; e < plant->file->event_count; e++) {
        const tl_plant_event *event = &plant->file->events[e];
        if (event->kind == kind && event->element == element && event->start_s >= latest_s &&
            tl_event_holds(event, plant->now_s) && (event->is_reported || !as_reported)) {
            status = event->value != 0;
            latest_s = event->start_s;
        }
    }
    return status;
}

double complex tl_plant_demand(const tl_plant *plant, double step, int bus) {
    double factor = plant->file->load_factors[bus];
    for (int e = 0; e < plant->file->event_count; e++) {
        const tl_plant_event *event = &plant->file->events[e];
        if (event->kind == TL_PLANT_LOAD &&
            (event->element == bus || event->element == TL_EVERY_BUS) &&
            tl_event_holds(event, plant->now_s)) {
            factor *= event->value;
        }
    }
    tl_load load = tl_load_at(plant->grid, period_of(plant, step), bus);
    return factor * CMPLX(load.mw, load.mvar);
}

tl_offer tl_plant_offer(const tl_plant *plant, double step, int generator) {
    tl_offer offer = tl_offer_at(plant->grid, period_of(plant, step), generator);
    if (plant->grid->horizon.devices[generator].kind == TL_DEVICE_SOLAR) {
        offer.p_max_mw = fmin(offer.p_max_mw * plant->file->solar_factors[generator],
                              plant->grid->generators[generator].p_max_mw);
    }
    return offer;
}

void tl_plant_state_clear(tl_plant_state *state) {
    TL_FREE(state->failure, state->buses, state->branches, state->units);
    *state = (tl_plant_state){0};
}

const tl_plant_state *tl_plant_solve(tl_plant *plant) {
    if (!plant->is_state_current) {
        tl_plant_state_clear(&plant->state);
        plant->state = tl_plant_flow(plant);
        plant->is_state_current = true;
    }
    return &plant->state;
}

tl_plant *tl_plant_new(const tl_plant_file *file, const tl_options *options, double now_s) {
    const tl_grid *grid = file->grid;
    assert(grid->horizon.period_count > 0);
    tl_plant *plant = TL_NEW(tl_plant, 1);
    *plant = (tl_plant){.file = file,
                        .grid = grid,
                        .options = options,
                        .step_s = 3600 * grid->horizon.period_h,
                        .now_s = now_s,
                        .devices = TL_NEW(tl_plant_device, grid->generator_count),
                        .shedding = TL_NEW(tl_plant_order, grid->bus_count),
                        .reports = TL_NEW(tl_meter_report, file->meter_count)};
    for (int m = 0; m < file->meter_count; m++) {
        /* A forecast begins with the step under way, and covers the next step's horizon. */
        int count = file->meters[m].signal.is_forecast ? options->receding.horizon + 1 : 1;
        plant->reports[m] = (tl_meter_report){
            .taken_s = -INFINITY, .count = count, .values = TL_NEW(double, count)};
    }
    tl_plant_start_devices(plant);
    return plant;
}

void tl_plant_free(tl_plant *plant) {
    if (!plant) {
        return;
    }
    for (int m = 0; m < plant->file->meter_count; m++) {
        free(plant->reports[m].values);
    }
    tl_plant_state_clear(&plant->state);
    TL_FREE(plant->devices, plant->shedding, plant->reports, plant);
}

static double sooner(const tl_plant *plant, double next_s, double time_s) {
    return time_s > plant->now_s ? fmin(next_s, time_s) : next_s;
}

/* When a step next begins, an event begins or ends, or a set-point expires. */
static double next_change_s(const tl_plant *plant) {
    double next_s = sooner(plant, (tl_plant_step(plant) + 1) * plant->step_s, 0);
    for (int e = 0; e < plant->file->event_count; e++) {
        next_s = sooner(plant, next_s, plant->file->events[e].start_s);
        next_s = sooner(plant, next_s, plant->file->events[e].end_s);
    }
    for (int g = 0; g < plant->grid->generator_count; g++) {
        next_s = sooner(plant, next_s, plant->devices[g].set_point.expires_s);
    }
    return next_s;
}

void tl_plant_advance(tl_plant *plant, double now_s) {
    while (plant->now_s < now_s) {
        double next_s = fmin(now_s, fmin(next_change_s(plant), tl_plant_next_report(plant, now_s)));
        tl_plant_move_devices(plant, next_s - plant->now_s);
        plant->now_s = next_s;
        tl_plant_move_devices(plant, 0);
        tl_plant_make_reports(plant, now_s);
    }
}

void tl_plant_set_output(tl_plant *plant, int generator, double complex mva, double expires_s) {
    if (isfinite(creal(mva)) && isfinite(cimag(mva))) {
        plant->devices[generator].set_point = (tl_plant_order){mva, expires_s};
    }
}

void tl_plant_shed(tl_plant *plant, int bus, double complex mva, double expires_s) {
    plant->shedding[bus] = (tl_plant_order){mva, expires_s};
    plant->is_state_current = false;
}

const tl_meter_report *tl_plant_report(const tl_plant *plant, int meter) {
    return &plant->reports[meter];
}

tl_plant_state tl_plant_observe(tl_plant *plant) {
    const tl_plant_state *now = tl_plant_solve(plant);
    if (now->failure) {
        return (tl_plant_state){.failure = tl_strdup(now->failure)};
    }
    const tl_grid *grid = plant->grid;
    tl_plant_state state = {.buses = TL_CLONE(tl_plant_bus, now->buses, grid->bus_count),
                            .branches =
                                TL_CLONE(tl_plant_branch, now->branches, grid->branch_count),
                            .units = TL_CLONE(tl_plant_unit, now->units, grid->generator_count)};
    tl_plant_add_figures(plant, &state);
    return state;
}
