/* A live job of one bus, on a clock that the tests set. */
#ifndef TL_TESTS_DISPATCH_SUPPORT_H
#define TL_TESTS_DISPATCH_SUPPORT_H

#include "../grid/support.h"

#include "dispatch/controller.h"
#include "grid/horizon.h"

enum {
    ENGINE,
    BATTERY,
    HORIZON = 3,
};

/* The load is 1 MW. A step counts for an hour, and takes 1000 ms on the clock, from 10,000 on. */
static inline int make_run(void **state) {
    tl_job *run = *state = TL_NEW(tl_job, 1);
    *run = (tl_job){.id = 7, .options = TL_DEFAULT_OPTIONS, .area = {1, .own_bus_count = 1}};
    run->options.receding = (tl_receding_options){.steps = INT32_MAX,
                                                  .horizon = HORIZON,
                                                  .repeats = true,
                                                  .start_unix_ms = 10000,
                                                  .step_ms = 1000,
                                                  .step_timeout_ms = 1e3,
                                                  .deadline_ms = 400,
                                                  .skew_ms = 100};
    tl_grid *grid = &run->area.grid;
    *grid = (tl_grid){.name = tl_strdup("test"), .base_mva = 1, .has_costs = true};
    *TL_APPEND(grid->buses, grid->bus_count) = (tl_bus){.id = 4,
                                                        .row = 1,
                                                        .type = TL_BUS_REFERENCE,
                                                        .area = 1,
                                                        .load_mw = 1,
                                                        .vm = 1,
                                                        .vm_min = 0.9,
                                                        .vm_max = 1.1};
    *TL_APPEND(grid->generators, grid->generator_count) =
        (tl_generator){.row = 1,
                       .p_max_mw = 2,
                       .q_min_mvar = -1,
                       .q_max_mvar = 1,
                       .p_cost = {TL_COST_POLYNOMIAL, 2, TL_CLONE(double, ((double[]){0, 10}), 2)}};
    *TL_APPEND(grid->generators, grid->generator_count) =
        (tl_generator){.row = 2, .p_min_mw = -1, .p_max_mw = 1};
    tl_horizon_init(grid, 1, 1);
    tl_device *devices = grid->horizon.devices;
    devices[ENGINE] = (tl_device){
        .kind = TL_DEVICE_GENERATOR, .name = "engine", .ramp_mw_per_h = 0.5, .last_mw = NAN};
    devices[BATTERY] = (tl_device){.kind = TL_DEVICE_STORAGE,
                                   .name = "battery",
                                   .ramp_mw_per_h = INFINITY,
                                   .last_mw = NAN,
                                   .storage = {10, 0.5, .soc_min = 0.2, .soc_max = 1,
                                               .charge_efficiency = 1, .discharge_efficiency = 1}};
    return 0;
}

static inline int free_run(void **state) {
    tl_job *run = *state;
    tl_area_clear(&run->area);
    free(run);
    return 0;
}

#endif
