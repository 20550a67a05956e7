/* What a state comes to: its extremes, its violations and its cost. */
#include "base/memory.h"
#include "grid/horizon.h"
#include "plant/internal.h"

/* `sign` is 1 to keep the greatest, and -1 the least. */
static void keep_extreme(tl_plant_extreme *extreme, int sign, double value, int element) {
    if (extreme->element < 0 || sign * value > sign * extreme->value) {
        *extreme = (tl_plant_extreme){value, element};
    }
}

/* A balanced slack's bus is left out of the violation, since no set-point can move its voltage. */
static void add_buses(const tl_grid *grid, tl_plant_state *state) {
    bool *is_held = TL_NEW(bool, grid->bus_count);
    for (int g = 0; g < grid->generator_count; g++) {
        is_held[grid->generators[g].bus] |= state->units[g].is_slack && !tl_grid_is_feeder(grid);
    }
    for (int i = 0; i < grid->bus_count; i++) {
        const tl_bus *given = &grid->buses[i];
        const tl_plant_bus *bus = &state->buses[i];
        state->load_mw += creal(bus->mva);
        state->shed_mw += bus->shed_mw;
        state->unserved_mw += bus->unserved_mw;
        for (int node = 0; !bus->is_dead && node < TL_PHASES; node++) {
            if (given->phases ? given->phases->has[node] : node == 0) {
                double vm = bus->vm[node], outside = fmax(given->vm_min - vm, vm - given->vm_max);
                keep_extreme(&state->vm_min, -1, vm, i);
                keep_extreme(&state->vm_max, 1, vm, i);
                state->violation_pu = fmax(state->violation_pu, is_held[i] ? 0 : outside);
            }
        }
    }
    free(is_held);
}

static void add_branches(const tl_grid *grid, tl_plant_state *state) {
    for (int k = 0; k < grid->branch_count; k++) {
        double complex from = tl_phase_sum(state->branches[k].mva[0]);
        double complex to = tl_phase_sum(state->branches[k].mva[1]);
        state->loss_mw += creal(from + to);
        if (isfinite(grid->branches[k].rate_mva)) {
            double loading = fmax(cabs(from), cabs(to)) / grid->branches[k].rate_mva;
            keep_extreme(&state->loading, 1, loading, k);
            state->overload = fmax(state->overload, loading - 1);
        }
    }
}

static void add_units(const tl_plant *plant, tl_plant_state *state) {
    for (int g = 0; g < plant->grid->generator_count; g++) {
        if (state->units[g].is_off) {
            continue;
        }
        const tl_generator *unit = &plant->grid->generators[g];
        const tl_storage *storage = tl_storage_of(plant->grid, g);
        tl_offer offer = tl_plant_offer(plant, tl_plant_step(plant), g);
        double complex mva = tl_phase_sum(state->units[g].mva);
        double p_mw = creal(mva);
        double cost = tl_cost_at(&unit->p_cost, p_mw) + tl_cost_at(&unit->q_cost, cimag(mva)) +
                      offer.price * p_mw + (storage ? storage->wear_cost * fabs(p_mw) : 0);
        state->cost_per_h += plant->options->objective == TL_OBJECTIVE_LOSS ? p_mw : cost;
        if (state->units[g].is_slack) {
            state->slack_excess_mw =
                fmax(state->slack_excess_mw, fmax(unit->p_min_mw - p_mw, p_mw - offer.p_max_mw));
        }
    }
}

void tl_plant_add_figures(const tl_plant *plant, tl_plant_state *state) {
    state->vm_min = state->vm_max = state->loading = (tl_plant_extreme){NAN, -1};
    add_buses(plant->grid, state);
    add_branches(plant->grid, state);
    add_units(plant, state);
    state->cost_per_h += state->shed_mw * plant->grid->horizon.shed_price;
}
