/* What makes a feeder's phases valid, since they may come from the network or an edited file. */
#include "grid/check.h"

#include <math.h>
#include <stddef.h>

static bool are_finite(const void *numbers, size_t size) {
    bool finite = true;
    for (size_t i = 0; i < size / sizeof(double); i++) {
        finite &= isfinite(((const double *)numbers)[i]) != 0;
    }
    return finite;
}

static bool has_node(const tl_bus_phases *bus, int node) {
    return node >= 0 && node < TL_PHASES && bus->has[node];
}

static bool fits(const tl_bus_phases *bus, tl_phase_connection connection) {
    return has_node(bus, connection.from) && connection.from != connection.to &&
           (connection.to == TL_GROUND || has_node(bus, connection.to));
}

static const char *bus_fault(const tl_bus_phases *bus) {
    if (!bus->name[0] || !(bus->has[0] || bus->has[1] || bus->has[2])) {
        return "no name or no node";
    }
    if (!are_finite(bus->flat, sizeof bus->flat) || !(bus->floating >= 0 && bus->floating <= 1)) {
        return "a voltage without load or an admittance to ground that is out of range";
    }
    for (int k = 0; k < bus->load_count; k++) {
        const tl_connected_load *load = &bus->loads[k];
        const tl_load_model *load_model = &load->load_model;
        if (!fits(bus, load->connection)) {
            return "a load on a node that it lacks";
        }
        if (!isfinite(cabs(load->mva) + load_model->rated_vm + load_model->exponents[0] +
                      load_model->exponents[1] + load_model->edge_exponent + load_model->v_low +
                      load_model->v_min) ||
            !(load_model->rated_vm > 0 && load_model->v_low >= 0 && load_model->v_min >= 0 &&
              load_model->v_max > 0)) {
            return "a load with a value that is out of range";
        }
    }
    return NULL;
}

static const char *generator_fault(const tl_bus_phases *bus, const tl_generator_phases *unit) {
    if (!unit->name[0] || unit->count < 1 || unit->count > TL_PHASES ||
        unit->kind > TL_UNIT_CAPACITOR) {
        return "no name, an unknown kind, or not one to three phase connections";
    }
    for (int k = 0; k < unit->count; k++) {
        if (!fits(bus, unit->connections[k])) {
            return "a phase connection on a node that its bus lacks";
        }
    }
    return unit->rate_mva > 0 && are_finite(unit->emf, sizeof unit->emf) &&
                   are_finite(unit->z, sizeof unit->z)
               ? NULL
               : "a value that is out of range";
}

const char *tl_branch_phases_fault(const tl_grid *grid, const tl_branch *branch) {
    const tl_branch_phases *p = branch->phases;
    if (!p->name[0] || p->count < 1 || p->count > TL_PHASES) {
        return "no name, or not one to three conductors";
    }
    for (int at = 0; at < 2 * TL_PHASES * TL_PHASES; at++) {
        int end = at % 2, k = at / 2 / TL_PHASES, node = at / 2 % TL_PHASES;
        if (p->ends[end].turns[k][node] != 0 &&
            (k >= p->count || !grid->buses[end ? branch->to : branch->from].phases->has[node])) {
            return "turns on a node or a conductor that is not there";
        }
    }
    return are_finite(p->ends, sizeof p->ends) && are_finite(p->z, sizeof p->z) && isfinite(p->tap)
               ? NULL
               : "a value that is not finite";
}

static bool is_all_or_none(const tl_grid *grid) {
    int count = 0;
    for (int i = 0; i < grid->bus_count; i++) {
        count += grid->buses[i].phases != NULL;
    }
    for (int g = 0; g < grid->generator_count; g++) {
        count += grid->generators[g].phases != NULL;
    }
    for (int k = 0; k < grid->branch_count; k++) {
        count += grid->branches[k].phases != NULL;
    }
    return count == 0 || count == grid->bus_count + grid->generator_count + grid->branch_count;
}

bool tl_phases_check(const tl_grid *grid, tl_error *error) {
    if (!is_all_or_none(grid)) {
        return tl_fail_at(error, grid->name, 0, "some elements have phases and some have none");
    }
    for (int i = 0; tl_grid_is_feeder(grid) && i < grid->bus_count; i++) {
        const tl_bus *bus = &grid->buses[i];
        const char *fault = bus_fault(bus->phases);
        if (fault) {
            return tl_fail_at(error, grid->name, bus->line, "bus %s has %s", bus->phases->name,
                              fault);
        }
    }
    for (int g = 0; tl_grid_is_feeder(grid) && g < grid->generator_count; g++) {
        const tl_generator *unit = &grid->generators[g];
        const char *fault = generator_fault(grid->buses[unit->bus].phases, unit->phases);
        if (fault) {
            return tl_fail_at(error, grid->name, unit->line, "%s has %s", unit->phases->name,
                              fault);
        }
    }
    for (int k = 0; tl_grid_is_feeder(grid) && k < grid->branch_count; k++) {
        const tl_branch *branch = &grid->branches[k];
        const char *fault = tl_branch_phases_fault(grid, branch);
        if (fault) {
            return tl_fail_at(error, grid->name, branch->line, "%s has %s", branch->phases->name,
                              fault);
        }
    }
    return true;
}
