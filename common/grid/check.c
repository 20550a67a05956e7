#include "grid/check.h"

#include "base/memory.h"
#include "grid/graph.h"
#include "grid/horizon.h"
#include "grid/lookup.h"

#include <math.h>

/* The checks of one element give the cause alone. Their caller adds the place and the element. */

static bool is_number(const char *name, double value, tl_error *error) {
    return !isnan(value) || tl_fail(error, "has NaN for %s", name);
}

static bool is_finite(const char *name, double value, tl_error *error) {
    return is_number(name, value, error) &&
           (isfinite(value) || tl_fail(error, "has an infinite %s", name));
}

static bool is_range(const char *low_name, double low, const char *high_name, double high,
                     tl_error *error) {
    if (!is_number(low_name, low, error) || !is_number(high_name, high, error)) {
        return false;
    }
    if (low > high) {
        return tl_fail(error, "has %s %g above %s %g", low_name, low, high_name, high);
    }
    return (low < INFINITY || is_finite(low_name, low, error)) &&
           (high > -INFINITY || is_finite(high_name, high, error));
}

static bool is_positive(const char *name, double value, tl_error *error) {
    return is_number(name, value, error) &&
           (value > 0 || tl_fail(error, "has %s %g, which must be positive", name, value));
}

static bool check_bus(const tl_bus *bus, tl_error *error) {
    return is_positive("number", bus->id, error) && is_finite("Pd", bus->load_mw, error) &&
           is_finite("Qd", bus->load_mvar, error) && is_finite("Gs", bus->shunt_mw, error) &&
           is_finite("Bs", bus->shunt_mvar, error) && is_finite("Vm", bus->vm, error) &&
           is_positive("Vm", bus->vm, error) && is_finite("Va", bus->va_deg, error) &&
           is_finite("baseKV", bus->base_kv, error) &&
           is_range("Vmin", bus->vm_min, "Vmax", bus->vm_max, error) &&
           is_positive("Vmax", bus->vm_max, error);
}

static bool check_generator(const tl_generator *g, tl_error *error) {
    if (!is_finite("Pg", g->p_mw, error) || !is_finite("Qg", g->q_mvar, error) ||
        !is_finite("Vg", g->vm_set, error) ||
        !is_range("Pmin", g->p_min_mw, "Pmax", g->p_max_mw, error) ||
        !is_range("Qmin", g->q_min_mvar, "Qmax", g->q_max_mvar, error)) {
        return false;
    }
    if (!tl_cost_check(&g->p_cost, g->p_min_mw, g->p_max_mw, error)) {
        return tl_fail(error, "has a cost that %s", error->text);
    }
    return tl_cost_check(&g->q_cost, g->q_min_mvar, g->q_max_mvar, error) ||
           tl_fail(error, "has a reactive cost that %s", error->text);
}

static bool check_branch(const tl_branch *branch, tl_error *error) {
    if (branch->from == branch->to) {
        return tl_fail(error, "joins a bus to itself");
    }
    if (!is_finite("r", branch->r, error) || !is_finite("x", branch->x, error)) {
        return false;
    }
    if (!isfinite(1 / (branch->r * branch->r + branch->x * branch->x))) {
        return tl_fail(error, "has zero impedance; merge its buses or give it a small reactance");
    }
    return is_finite("b", branch->b, error) && is_positive("rateA", branch->rate_mva, error) &&
           is_finite("tap ratio", branch->tap, error) &&
           is_positive("tap ratio", branch->tap, error) &&
           is_finite("phase shift", branch->shift_deg, error) &&
           is_range("angmin", branch->angle_min_deg, "angmax", branch->angle_max_deg, error) &&
           is_finite("scheduled MW", branch->schedule_mw, error) &&
           is_finite("scheduled MVAr", branch->schedule_mvar, error);
}

bool tl_branch_is_valid(const tl_grid *grid, const tl_branch *branch) {
    tl_error ignored;
    return check_branch(branch, &ignored) &&
           !(branch->phases && tl_branch_phases_fault(grid, branch));
}

static bool check_ids(const tl_grid *grid, tl_error *error) {
    tl_lookup lookup = tl_lookup_make(grid);
    bool distinct = true;
    for (int k = 1; k < lookup.count && distinct; k++) {
        tl_lookup_entry first = lookup.entries[k - 1];
        tl_lookup_entry again = lookup.entries[k];
        if (first.id == again.id && again.index >= 0) {
            distinct = tl_fail_at(error, grid->name, grid->buses[again.index].line,
                                  "bus %d is a duplicate: it is listed twice", again.id);
            if (first.index >= 0 && grid->buses[first.index].line > 0) {
                tl_text_append(error->text, ", first on line %d", grid->buses[first.index].line);
            }
        }
    }
    free(lookup.entries);
    return distinct;
}

bool tl_grid_check(const tl_grid *grid, tl_error *error) {
    const tl_bus *buses = grid->buses;
    if (!(grid->base_mva > 0) || isinf(grid->base_mva)) {
        return tl_fail_at(error, grid->name, 0, "baseMVA must be a positive number");
    }
    for (int i = 0; i < grid->bus_count; i++) {
        if (!check_bus(&buses[i], error)) {
            return tl_fail_at(error, grid->name, buses[i].line, "bus %s %s",
                              tl_label_of(grid, i).text, error->text);
        }
    }
    for (int g = 0; g < grid->generator_count; g++) {
        const tl_generator *generator = &grid->generators[g];
        if (!check_generator(generator, error)) {
            return tl_fail_at(error, grid->name, generator->line, "generator %d at bus %d %s",
                              generator->row, buses[generator->bus].id, error->text);
        }
    }
    for (int k = 0; k < grid->branch_count; k++) {
        const tl_branch *branch = &grid->branches[k];
        if (!check_branch(branch, error)) {
            return tl_fail_at(error, grid->name, branch->line, "branch %d-%d %s",
                              buses[branch->from].id, buses[branch->to].id, error->text);
        }
    }
    return check_ids(grid, error) && tl_phases_check(grid, error) && tl_horizon_check(grid, error);
}

static bool is_bare(const tl_bus *bus) {
    return bus->type == TL_BUS_PQ && bus->load_mw == 0 && bus->load_mvar == 0 &&
           bus->shunt_mw == 0 && bus->shunt_mvar == 0 && isinf(bus->vm_min) && isinf(bus->vm_max) &&
           (!bus->phases || bus->phases->load_count == 0);
}

static bool check_ownership(const tl_area *area, tl_error *error) {
    const tl_grid *grid = &area->grid;
    for (int i = 0; i < grid->bus_count; i++) {
        const tl_bus *bus = &grid->buses[i];
        bool own = i < area->own_bus_count;
        if (bus->area < 1 || own != (bus->area == area->id) || (!own && !is_bare(bus))) {
            return tl_fail_at(error, grid->name, bus->line,
                              "bus %d of area %d cannot be %s bus of area %d", bus->id, bus->area,
                              own ? "an own" : "a boundary", area->id);
        }
    }
    for (int g = 0; g < grid->generator_count; g++) {
        const tl_generator *generator = &grid->generators[g];
        if (generator->bus >= area->own_bus_count) {
            return tl_fail_at(error, grid->name, generator->line,
                              "generator %d is at bus %d, which belongs to another area",
                              generator->row, grid->buses[generator->bus].id);
        }
    }
    return true;
}

static bool check_ties(const tl_area *area, bool *reached, tl_error *error) {
    const tl_grid *grid = &area->grid;
    for (int k = 0; k < grid->branch_count; k++) {
        const tl_branch *branch = &grid->branches[k];
        if (branch->from >= area->own_bus_count && branch->to >= area->own_bus_count) {
            return tl_fail_at(error, grid->name, branch->line,
                              "branch %d-%d has neither end in area %d",
                              grid->buses[branch->from].id, grid->buses[branch->to].id, area->id);
        }
        if (branch->is_open && grid->horizon.period_count == 0) {
            return tl_fail_at(error, grid->name, branch->line,
                              "branch %d-%d is open, but only an area with a horizon can switch it",
                              grid->buses[branch->from].id, grid->buses[branch->to].id);
        }
        reached[branch->from] = reached[branch->to] = true;
    }
    for (int i = area->own_bus_count; i < grid->bus_count; i++) {
        if (!reached[i]) {
            return tl_fail_at(error, grid->name, grid->buses[i].line,
                              "no tie ends at boundary bus %d", grid->buses[i].id);
        }
    }
    return true;
}

bool tl_area_check(const tl_area *area, tl_error *error) {
    if (area->id < 1 || area->own_bus_count < 1) {
        return tl_fail_at(error, area->grid.name, 0,
                          "an area needs a positive number and at least one bus");
    }
    bool *reached = TL_NEW(bool, area->grid.bus_count);
    bool valid = tl_grid_check(&area->grid, error) && check_ownership(area, error) &&
                 check_ties(area, reached, error);
    free(reached);
    return valid;
}

/* The area's buses, with its inner branches and its closed ties. */
static tl_graph supply_graph(const tl_area *area) {
    const tl_grid *grid = &area->grid;
    tl_edge *edges = TL_NEW(tl_edge, grid->branch_count);
    int count = 0;
    for (int k = 0; k < grid->branch_count; k++) {
        const tl_branch *branch = &grid->branches[k];
        bool is_inner = branch->from < area->own_bus_count && branch->to < area->own_bus_count;
        if (is_inner || !branch->is_open) {
            edges[count++] = (tl_edge){branch->from, branch->to, k};
        }
    }
    tl_graph graph = tl_graph_make(grid->bus_count, edges, count);
    free(edges);
    return graph;
}

bool tl_area_check_supply(const tl_area *area, tl_error *error) {
    const tl_grid *grid = &area->grid;
    tl_graph graph = supply_graph(area);
    tl_walk walk = tl_walk_make(&graph);
    for (int i = 0; i < grid->bus_count; i++) {
        if (i >= area->own_bus_count || grid->buses[i].type == TL_BUS_REFERENCE) {
            tl_walk_add_root(&walk, i);
        }
    }
    for (int g = 0; g < grid->generator_count; g++) {
        tl_walk_add_root(&walk, grid->generators[g].bus);
    }
    tl_walk_spread(&walk);
    bool is_supplied = true;
    for (int i = 0; i < area->own_bus_count && is_supplied; i++) {
        if (walk.depth[i] == TL_UNREACHED && tl_has_load(grid, i)) {
            is_supplied = tl_fail_at(error, grid->name, grid->buses[i].line,
                                     "bus %s has load, but no path to a closed tie, a reference "
                                     "bus or a generator; is a branch missing?",
                                     tl_label_of(grid, i).text);
        }
    }
    tl_walk_clear(&walk);
    tl_graph_clear(&graph);
    return is_supplied;
}
