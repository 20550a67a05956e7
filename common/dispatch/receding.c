/* The state of a receding horizon, and the job and peer of each step. */
#include "dispatch/receding.h"

#include <math.h>

#include "dispatch/planned.h"
#include "dispatch/topology.h"
#include "grid/horizon.h"
#include "peer/shift.h"
#include "wire/pack.h"

enum {
    STATE_VERSION = 1
};

void tl_step_log_add(tl_step_log *log, tl_bytes record) {
    *TL_APPEND(log->records, log->count) =
        (tl_bytes){TL_CLONE(uint8_t, record.data, record.size), record.size};
}

void tl_step_log_clear(tl_step_log *log) {
    for (int i = 0; i < log->count; i++) {
        free(log->records[i].data);
    }
    free(log->records);
    *log = (tl_step_log){0};
}

bool tl_receding_check(const tl_job *run, tl_error *error) {
    const tl_grid *grid = &run->area.grid;
    tl_receding_options options = run->options.receding;
    int periods = grid->horizon.period_count;
    if ((options.steps > 0) != (periods > 0)) {
        return tl_fail(error, "area %d has the data of a %s, but the job is that of a %s",
                       run->area.id, periods ? "scenario" : "case", periods ? "case" : "scenario");
    }
    if (options.steps > periods && !options.repeats) {
        return tl_fail(error, "area %d has data for %d steps, too few for %d", run->area.id,
                       periods, options.steps);
    }
    double cells = (double)options.horizon * (grid->bus_count + grid->generator_count);
    return cells <= TL_HORIZON_CELL_LIMIT ||
           tl_fail(error, "a horizon of %d steps is too long for area %d", options.horizon,
                   run->area.id);
}

void tl_receding_init(tl_receding *receding, const tl_job *run) {
    const tl_grid *grid = &run->area.grid;
    *receding = (tl_receding){.run = run,
                              .soc = TL_NEW(double, grid->generator_count),
                              .last_mw = TL_NEW(double, grid->generator_count),
                              .last_mvar = TL_NEW(double, grid->generator_count),
                              .agreed_vm = TL_NEW(double, grid->branch_count)};
    for (int g = 0; g < grid->generator_count; g++) {
        receding->soc[g] = grid->horizon.devices[g].storage.soc;
        receding->last_mw[g] = grid->horizon.devices[g].last_mw;
        receding->last_mvar[g] = NAN;
    }
}

void tl_receding_clear(tl_receding *receding) {
    tieline__solution__free_unpacked(receding->plan, NULL);
    TL_FREE(receding->soc, receding->last_mw, receding->last_mvar, receding->agreed_vm,
            receding->links.data);
    *receding = (tl_receding){0};
}

uint64_t tl_receding_job_id(uint64_t run, int64_t step) {
    uint64_t id = run + 1 + (uint64_t)step;
    return id ? id : run;
}

/* The area without its horizon. */
static void copy_area(const tl_area *from, tl_area *to) {
    const tl_grid *grid = &from->grid;
    *to = (tl_area){.id = from->id,
                    .own_bus_count = from->own_bus_count,
                    .grid = {.name = tl_strdup(grid->name),
                             .base_mva = grid->base_mva,
                             .has_costs = grid->has_costs}};
    for (int i = 0; i < grid->bus_count; i++) {
        *TL_APPEND(to->grid.buses, to->grid.bus_count) = grid->buses[i];
        to->grid.buses[i].phases = tl_bus_phases_copy(grid->buses[i].phases, true);
    }
    for (int g = 0; g < grid->generator_count; g++) {
        *TL_APPEND(to->grid.generators, to->grid.generator_count) =
            tl_generator_copy(&grid->generators[g]);
    }
    for (int i = 0; i < grid->branch_count; i++) {
        *TL_APPEND(to->grid.branches, to->grid.branch_count) = grid->branches[i];
        to->grid.branches[i].phases = tl_branch_phases_copy(grid->branches[i].phases);
    }
    tl_area_build_links(to);
}

int tl_receding_period(const tl_job *run, int64_t step) {
    int64_t known = run->area.grid.horizon.period_count;
    return (int)(run->options.receding.repeats || step < known ? step % known : known - 1);
}

void tl_job_copy(const tl_job *from, tl_job *to) {
    const tl_grid *grid = &from->area.grid;
    const tl_horizon *horizon = &grid->horizon;
    *to = (tl_job){.id = from->id, .options = from->options};
    copy_area(&from->area, &to->area);
    tl_horizon *copy = &to->area.grid.horizon;
    *copy = *horizon;
    copy->devices = TL_CLONE(tl_device, horizon->devices, grid->generator_count);
    copy->loads = TL_CLONE(tl_load, horizon->loads, horizon->period_count * grid->bus_count);
    copy->offers =
        TL_CLONE(tl_offer, horizon->offers, horizon->period_count * grid->generator_count);
}

/* Gives each tie the voltage and the prices that the last plan has at its own end, in this step or
 * in its last. */
static void recall_supplies(const tl_receding *receding, tl_area *area) {
    int64_t age = receding->step - receding->plan_step, last = area->grid.horizon.period_count - 1;
    for (int k = 0; receding->plan && age >= 0 && k < area->grid.branch_count; k++) {
        int64_t at = (age < last ? age : last) * area->own_bus_count + tl_own_end(area, k);
        const Tieline__BusResult *bus = receding->plan->buses[at];
        tl_branch *tie = &area->grid.branches[k];
        double vm = tl_planned_voltage(bus, 0);
        tie->supply_vm = isfinite(vm) ? vm : 0;
        tie->agreed_vm = receding->agreed_vm[k];
        tie->supply_price_mw = isfinite(bus->lmp) ? bus->lmp : 0;
        tie->supply_price_mvar = isfinite(bus->lmp_q) ? bus->lmp_q : 0;
    }
}

void tl_receding_data(const tl_receding *receding, tl_job *job) {
    const tl_grid *whole = &receding->run->area.grid;
    tl_receding_options options = receding->run->options.receding;
    *job = (tl_job){.id = tl_receding_job_id(receding->run->id, receding->step),
                    .options = receding->run->options};
    copy_area(&receding->run->area, &job->area);
    tl_horizon_init(&job->area.grid, options.horizon, whole->horizon.period_h);
    tl_horizon *horizon = &job->area.grid.horizon;
    horizon->shed_price = whole->horizon.shed_price;
    for (int g = 0; g < whole->generator_count; g++) {
        horizon->devices[g] = whole->horizon.devices[g];
        horizon->devices[g].storage.soc = receding->soc[g];
        horizon->devices[g].last_mw = receding->last_mw[g];
        horizon->devices[g].last_mvar = receding->last_mvar[g];
    }
    for (int t = 0; t < options.horizon; t++) {
        int period = tl_receding_period(receding->run, receding->step + t);
        for (int i = 0; i < whole->bus_count; i++) {
            *tl_load_in(&job->area.grid, t, i) = tl_load_at(whole, period, i);
        }
        for (int g = 0; g < whole->generator_count; g++) {
            *tl_offer_in(&job->area.grid, t, g) = tl_offer_at(whole, period, g);
        }
    }
    recall_supplies(receding, &job->area);
}

void tl_receding_job(const tl_receding *receding, tl_job *job) {
    tl_receding_data(receding, job);
    tl_topology *topology = tl_topology_new(receding->run, 0);
    tl_topology_mark(topology, &job->area);
    tl_topology_free(topology);
    tl_drop_idle_branches(&job->area);
}

tl_peer *tl_receding_peer(const tl_receding *receding, const tl_job *job, uint64_t incarnation,
                          tl_time now, tl_error *error) {
    tl_peer *peer =
        tl_horizon_check(&job->area.grid, error) ? tl_peer_new(job, incarnation, now, error) : NULL;
    int64_t age = receding->step - receding->plan_step;
    if (peer && receding->links.size && age >= 0) {
        tl_receding_options options = job->options.receding;
        int periods = age < options.horizon ? (int)age : options.horizon;
        tl_bytes shifted = tl_checkpoint_shift(receding->links, job, periods, !options.starts_cold);
        tl_error ignored; /* a cold start is only slower */
        tl_peer_restore(peer, shifted, &ignored);
        free(shifted.data);
    }
    return peer;
}

tl_bytes tl_receding_save(const tl_receding *receding, const tl_step_log *log) {
    Tieline__RollState state = TIELINE__ROLL_STATE__INIT;
    state.version = STATE_VERSION;
    state.run = receding->run->id;
    state.area = receding->run->area.id;
    state.step = receding->step;
    state.n_soc = state.n_last_mw = state.n_last_mvar =
        (size_t)receding->run->area.grid.generator_count;
    state.soc = receding->soc;
    state.last_mw = receding->last_mw;
    state.last_mvar = receding->last_mvar;
    state.plan_step = receding->plan_step;
    state.plan = receding->plan;
    state.links = (ProtobufCBinaryData){receding->links.size, receding->links.data};
    state.steps = TL_NEW(ProtobufCBinaryData, log ? log->count : 0);
    for (int i = 0; log && i < log->count; i++) {
        state.steps[state.n_steps++] =
            (ProtobufCBinaryData){log->records[i].size, log->records[i].data};
    }
    tl_bytes bytes = tl_pack(&state.base);
    free(state.steps);
    return bytes;
}

static bool check_state(const tl_receding *receding, const Tieline__RollState *state,
                        tl_error *error) {
    if (!state || state->version == 0) {
        return tl_fail(error, "the saved state is damaged");
    }
    if (state->version != STATE_VERSION) {
        return tl_fail(error, "the saved state has version %u, which is newer than this program",
                       state->version);
    }
    const tl_area *area = &receding->run->area;
    size_t count = (size_t)area->grid.generator_count;
    size_t periods = (size_t)receding->run->options.receding.horizon;
    bool fits = state->run == receding->run->id && state->area == area->id && state->step >= 0 &&
                state->plan_step >= 0 && state->n_soc == count && state->n_last_mw == count &&
                (state->n_last_mvar == 0 || state->n_last_mvar == count) &&
                (!state->plan || (state->plan->n_generators == periods * count &&
                                  state->plan->n_buses == periods * (size_t)area->own_bus_count));
    for (size_t g = 0; fits && g < count; g++) {
        fits = state->soc[g] >= 0 && state->soc[g] <= 1 && !isinf(state->last_mw[g]);
    }
    return fits || tl_fail(error, "the saved state is of another run or area");
}

bool tl_receding_restore(tl_receding *receding, tl_step_log *log, tl_bytes saved, tl_error *error) {
    Tieline__RollState *state = tieline__roll_state__unpack(NULL, saved.size, saved.data);
    bool is_sound = check_state(receding, state, error);
    if (is_sound) {
        receding->step = state->step;
        for (size_t g = 0; g < state->n_soc; g++) {
            receding->soc[g] = state->soc[g];
            receding->last_mw[g] = state->last_mw[g];
            bool is_known = state->n_last_mvar && isfinite(state->last_mvar[g]);
            receding->last_mvar[g] = is_known ? state->last_mvar[g] : NAN;
        }
        tieline__solution__free_unpacked(receding->plan, NULL);
        free(receding->links.data);
        receding->plan_step = state->plan_step;
        receding->plan = state->plan;
        receding->links = (tl_bytes){state->links.data, state->links.len};
        state->plan = NULL;
        state->links = (ProtobufCBinaryData){0};
        for (size_t i = 0; log && i < state->n_steps; i++) {
            tl_step_log_add(log, (tl_bytes){state->steps[i].data, state->steps[i].len});
        }
    }
    tieline__roll_state__free_unpacked(state, NULL);
    return is_sound;
}
