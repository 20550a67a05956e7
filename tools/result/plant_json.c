/* The plant's true state in a step, and its totals. */
#include "result/live_json.h"

#include "grid/horizon.h"

static void put_bus_name(json_t *object, const char *key, const tl_grid *grid, int index) {
    if (index < 0) {
        json_object_set_new(object, key, json_null());
        return;
    }
    const tl_bus *bus = &grid->buses[index];
    tl_json_put_bus(object, key, bus->id, bus->phases ? bus->phases->name : "");
}

static void put_power(json_t *object, const char *p_key, const char *q_key, double complex mva) {
    tl_json_put_number(object, p_key, creal(mva));
    tl_json_put_number(object, q_key, cimag(mva));
}

static void put_buses(json_t *array, const tl_grid *grid, const tl_plant_state *state) {
    for (int i = 0; i < grid->bus_count; i++) {
        const tl_plant_bus *bus = &state->buses[i];
        const tl_bus_phases *phases = grid->buses[i].phases;
        json_t *item = tl_json_add_object(array);
        put_bus_name(item, "id", grid, i);
        double vm[TL_PHASES];
        for (int node = 0; node < TL_PHASES; node++) {
            vm[node] = bus->is_dead || (phases && !phases->has[node]) ? NAN : bus->vm[node];
        }
        if (phases) {
            tl_json_put_phases(item, "vm", vm);
        } else {
            tl_json_put_number(item, "vm", vm[0]);
        }
        put_power(item, "load_mw", "load_mvar", bus->mva);
        if (bus->is_dead) {
            tl_json_put_flag(item, "dead", true);
        }
    }
}

static void put_branches(json_t *array, const tl_grid *grid, const tl_plant_state *state) {
    for (int k = 0; k < grid->branch_count; k++) {
        const tl_plant_branch *branch = &state->branches[k];
        json_t *item = tl_json_add_object(array);
        tl_json_put_integer(item, "row", grid->branches[k].row);
        put_power(item, "p_from_mw", "q_from_mvar", tl_phase_sum(branch->mva[0]));
        put_power(item, "p_to_mw", "q_to_mvar", tl_phase_sum(branch->mva[1]));
        if (branch->is_open) {
            tl_json_put_flag(item, "open", true);
        }
    }
}

static void put_devices(json_t *array, const tl_grid *grid, const tl_plant_state *state) {
    for (int g = 0; g < grid->generator_count; g++) {
        const tl_plant_unit *unit = &state->units[g];
        json_t *item = tl_json_add_object(array);
        tl_json_put_text(item, "name", grid->horizon.devices[g].name);
        put_bus_name(item, "bus", grid, grid->generators[g].bus);
        put_power(item, "p_mw", "q_mvar", tl_phase_sum(unit->mva));
        if (tl_storage_of(grid, g)) {
            tl_json_put_number(item, "soc", unit->soc);
        } else {
            tl_json_put_number(item, "available_mw", unit->available_mw);
        }
        if (unit->is_off || unit->is_slack) {
            tl_json_put_flag(item, unit->is_off ? "off" : "slack", true);
        }
    }
}

void tl_plant_state_put_json(json_t *object, const tl_grid *grid, const tl_plant_state *state) {
    const struct {
        const char *key;
        double value;
    } figures[] = {{"vm_min", state->vm_min.value},
                   {"vm_max", state->vm_max.value},
                   {"loading", state->loading.value},
                   {"cost", state->cost_per_h * grid->horizon.period_h},
                   {"violation_pu", state->violation_pu},
                   {"overload", state->overload},
                   {"slack_excess_mw", state->slack_excess_mw},
                   {"load_mw", state->load_mw},
                   {"shed_mw", state->shed_mw},
                   {"unserved_mw", state->unserved_mw},
                   {"loss_mw", state->loss_mw}};
    tl_json_put_text(object, "status", state->failure ? "failed" : "solved");
    for (size_t i = 0; i < sizeof figures / sizeof *figures; i++) {
        tl_json_put_number(object, figures[i].key, state->failure ? NAN : figures[i].value);
    }
    if (state->failure) {
        tl_json_put_text(object, "reason", state->failure);
        return;
    }
    put_bus_name(object, "vm_min_bus", grid, state->vm_min.element);
    put_bus_name(object, "vm_max_bus", grid, state->vm_max.element);
    int worst = state->loading.element;
    json_object_set_new(object, "loading_row",
                        worst < 0 ? json_null() : json_integer(grid->branches[worst].row));
    put_buses(tl_json_put_array(object, "buses"), grid, state);
    put_branches(tl_json_put_array(object, "branches"), grid, state);
    put_devices(tl_json_put_array(object, "devices"), grid, state);
}

void tl_plant_totals_put_json(json_t *object, const tl_time_series *series) {
    tl_plant_totals totals =
        tl_plant_totals_of(&series->plant, series->result.source->grid.horizon.period_h);
    tl_json_put_text(object, "file", series->plant.name);
    tl_json_put_flag(object, "open_loop", series->plant.is_open_loop);
    tl_json_put_number(object, "vm_min", totals.vm_min);
    tl_json_put_number(object, "vm_max", totals.vm_max);
    tl_json_put_number(object, "loading", totals.loading);
    tl_json_put_number(object, "cost", totals.cost);
    tl_json_put_number(object, "violation_pu", totals.violation_pu);
    tl_json_put_number(object, "violation_pu_h", totals.violation_pu_h);
    tl_json_put_number(object, "overload", totals.overload);
    tl_json_put_number(object, "overload_h", totals.overload_h);
    tl_json_put_number(object, "shed_mwh", totals.shed_mwh);
    tl_json_put_number(object, "unserved_mwh", totals.unserved_mwh);
    tl_json_put_integer(object, "steps_out_of_band", totals.steps_out_of_band);
    tl_json_put_integer(object, "steps_overloaded", totals.steps_overloaded);
    tl_json_put_integer(object, "steps_failed", totals.steps_failed);
}
