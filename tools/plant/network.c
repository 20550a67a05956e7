/* The plant's power flow. It finds each section's slack, builds the part of the grid that is alive
 * with the true loads and impedances, and solves that. */
#include "base/memory.h"
#include "flow/flow.h"
#include "flow/phase_flow.h"
#include "grid/graph.h"
#include "grid/horizon.h"
#include "model/three_phase/results.h"
#include "plant/internal.h"

/* The part that is alive. The three maps give an element's index in it, or -1. */
typedef struct {
    const tl_plant *plant;
    tl_plant_state *state;
    tl_grid grid;
    int *bus_place, *branch_place, *unit_place;
} live_part;

/* How well a unit in service suits as its section's slack; 0 if it cannot be one. */
static int slack_rank(const tl_plant *plant, int g) {
    const tl_device *device = &plant->grid->horizon.devices[g];
    if (tl_is_source(plant->grid, g)) {
        return 2;
    }
    bool is_empty = device->kind == TL_DEVICE_STORAGE && plant->devices[g].soc <= 0;
    return device->is_grid_forming && !is_empty;
}

/* Sets the branches' positions, numbers the sections that the closed ones join, and returns how
 * many there are. */
static int find_sections(const tl_plant *plant, tl_plant_state *state, int *section) {
    const tl_grid *grid = plant->grid;
    tl_edge *closed = TL_NEW(tl_edge, grid->branch_count);
    int closed_count = 0;
    for (int k = 0; k < grid->branch_count; k++) {
        state->branches[k].is_open = !tl_plant_status(plant, TL_PLANT_SWITCH, k, false);
        if (!state->branches[k].is_open) {
            closed[closed_count++] = (tl_edge){grid->branches[k].from, grid->branches[k].to, k};
        }
    }
    tl_graph graph = tl_graph_make(grid->bus_count, closed, closed_count);
    int count = tl_graph_components(&graph, section);
    tl_graph_clear(&graph);
    free(closed);
    return count;
}

static void find_slacks(const tl_plant *plant, tl_plant_state *state) {
    const tl_grid *grid = plant->grid;
    int *section = TL_NEW(int, grid->bus_count);
    int count = find_sections(plant, state, section);
    int *best_rank = TL_NEW(int, count), *slack = TL_NEW(int, count);
    for (int g = 0; g < grid->generator_count; g++) {
        int own = section[grid->generators[g].bus], rank = slack_rank(plant, g);
        state->units[g].is_off = !tl_plant_status(plant, TL_PLANT_SERVICE, g, false);
        if (!state->units[g].is_off && rank > best_rank[own]) {
            best_rank[own] = rank;
            slack[own] = g;
        }
    }
    for (int i = 0; i < grid->bus_count; i++) {
        state->buses[i].is_dead = best_rank[section[i]] == 0;
    }
    for (int g = 0; g < grid->generator_count; g++) {
        tl_plant_unit *unit = &state->units[g];
        int bus = grid->generators[g].bus;
        bool is_feeder_source = tl_grid_is_feeder(grid) && tl_is_source(grid, g);
        unit->is_off |= state->buses[bus].is_dead;
        unit->is_slack = !unit->is_off && (slack[section[bus]] == g || is_feeder_source);
    }
    TL_FREE(section, best_rank, slack);
}

/* As much of `asked` as lies between 0 and `whole`. */
static double part_of(double whole, double asked) {
    return fmax(fmin(0, whole), fmin(fmax(0, whole), asked));
}

/* Scales the connections' loads to `mva` in all. What they cannot carry that way is shared evenly
 * among the bus's phases, at constant power. */
static void set_phase_loads(tl_bus_phases *phases, double complex mva) {
    double complex rated = 0;
    for (int k = 0; k < phases->load_count; k++) {
        rated += phases->loads[k].is_shunt ? 0 : phases->loads[k].mva;
    }
    double active = creal(rated) != 0 ? creal(mva) / creal(rated) : 1;
    double reactive = cimag(rated) != 0 ? cimag(mva) / cimag(rated) : active;
    int count = phases->load_count;
    phases->loads = tl_resize(phases->loads, (size_t)count + TL_PHASES, sizeof *phases->loads);
    for (int i = 0; i < count; i++) {
        tl_connected_load *load = &phases->loads[i];
        if (!load->is_shunt) {
            load->mva = CMPLX(active * creal(load->mva), reactive * cimag(load->mva));
            mva -= load->mva;
        }
    }
    tl_phase_connection connections[TL_PHASES];
    int shares =
        creal(rated) == 0 || cimag(rated) == 0 ? tl_bus_connections(phases, connections) : 0;
    for (int k = 0; k < shares; k++) {
        phases->loads[phases->load_count++] =
            (tl_connected_load){.connection = connections[k],
                                .mva = mva / shares,
                                .load_model = tl_plain_load_model(1, 0)};
    }
}

static void add_bus(live_part *part, int i) {
    const tl_plant *plant = part->plant;
    tl_plant_bus *result = &part->state->buses[i];
    double complex demand = tl_plant_demand(plant, tl_plant_step(plant), i);
    part->bus_place[i] = result->is_dead ? -1 : part->grid.bus_count;
    if (result->is_dead) {
        result->unserved_mw = fmax(0, creal(demand));
        return;
    }
    double complex asked = plant->now_s < plant->shedding[i].expires_s ? plant->shedding[i].mva : 0;
    result->shed_mw = part_of(creal(demand), creal(asked));
    result->mva = demand - CMPLX(result->shed_mw, part_of(cimag(demand), cimag(asked)));
    tl_bus *bus = TL_APPEND(part->grid.buses, part->grid.bus_count);
    *bus = plant->grid->buses[i];
    bus->type = TL_BUS_PQ;
    bus->load_mw = creal(result->mva);
    bus->load_mvar = cimag(result->mva);
    bus->phases = tl_bus_phases_copy(bus->phases, true);
    if (bus->phases) {
        set_phase_loads(bus->phases, result->mva);
    }
}

static void add_branch(live_part *part, int k) {
    tl_branch branch = part->plant->grid->branches[k];
    bool is_alive = !part->state->branches[k].is_open && part->bus_place[branch.from] >= 0;
    part->branch_place[k] = is_alive ? part->grid.branch_count : -1;
    if (!is_alive) {
        return;
    }
    double factor = part->plant->file->impedance_factors[k];
    branch.is_open = false;
    branch.from = part->bus_place[branch.from];
    branch.to = part->bus_place[branch.to];
    branch.r *= factor;
    branch.x *= factor;
    branch.phases = tl_branch_phases_copy(branch.phases);
    for (int row = 0; branch.phases && row < TL_PHASES; row++) {
        for (int column = 0; column < TL_PHASES; column++) {
            branch.phases->z[row][column] *= factor;
        }
    }
    *TL_APPEND(part->grid.branches, part->grid.branch_count) = branch;
}

/* An ideal source of 1 p.u. on each of the bus's nodes, at their no-load angles. */
static void form_grid(tl_generator_phases *unit, const tl_bus_phases *bus) {
    *unit = (tl_generator_phases){.kind = TL_UNIT_SOURCE};
    for (int node = 0; node < TL_PHASES; node++) {
        if (bus->has[node]) {
            unit->connections[unit->count] = (tl_phase_connection){node, TL_GROUND};
            unit->emf[unit->count++] = cexp(I * carg(bus->flat[node]));
        }
    }
}

/* In a balanced grid only a slack is a generator of the power flow. Any other is a negative load,
 * so that it keeps its reactive power even at the slack's bus. */
static void add_unit(live_part *part, int g) {
    const tl_plant *plant = part->plant;
    const tl_generator *given = &plant->grid->generators[g];
    tl_plant_unit *result = &part->state->units[g];
    result->available_mw = tl_plant_offer(plant, tl_plant_step(plant), g).p_max_mw;
    result->soc = plant->devices[g].soc;
    part->unit_place[g] = -1;
    if (result->is_off) {
        return;
    }
    tl_bus *bus = &part->grid.buses[part->bus_place[given->bus]];
    double complex mva = result->is_slack ? 0 : plant->devices[g].mva;
    if (!given->phases && !result->is_slack) {
        result->mva[0] = mva;
        bus->load_mw -= creal(mva);
        bus->load_mvar -= cimag(mva);
        return;
    }
    bool is_source = tl_is_source(plant->grid, g);
    double factor = is_source ? plant->file->source_voltage_factor : 1;
    tl_generator unit = {.row = given->row,
                         .bus = part->bus_place[given->bus],
                         .p_mw = creal(mva),
                         .q_mvar = cimag(mva),
                         .vm_set = factor * (given->vm_set > 0 ? given->vm_set : 1),
                         .phases = tl_generator_phases_copy(given->phases)};
    bus->type = result->is_slack ? TL_BUS_REFERENCE : bus->type;
    if (unit.phases) {
        if (result->is_slack && !is_source) {
            form_grid(unit.phases, bus->phases);
        }
        unit.phases->load_model = tl_plain_load_model(1, 0);
        for (int k = 0; k < TL_PHASES; k++) {
            unit.phases->emf[k] *= factor;
        }
    }
    part->unit_place[g] = part->grid.generator_count;
    *TL_APPEND(part->grid.generators, part->grid.generator_count) = unit;
}

static void take_balanced(const live_part *part, const tl_solution *solution) {
    const tl_grid *whole = part->plant->grid;
    for (int i = 0; i < whole->bus_count; i++) {
        if (part->bus_place[i] >= 0) {
            part->state->buses[i].vm[0] = solution->buses[part->bus_place[i]].vm;
        }
    }
    for (int k = 0; k < whole->branch_count; k++) {
        if (part->branch_place[k] >= 0) {
            const tl_branch_result *flow = &solution->branches[part->branch_place[k]];
            part->state->branches[k].mva[0][0] = CMPLX(flow->p_from_mw, flow->q_from_mvar);
            part->state->branches[k].mva[1][0] = CMPLX(flow->p_to_mw, flow->q_to_mvar);
        }
    }
    for (int g = 0; g < whole->generator_count; g++) {
        if (part->unit_place[g] >= 0) {
            const tl_generator_result *output = &solution->generators[part->unit_place[g]];
            part->state->units[g].mva[0] = CMPLX(output->p_mw, output->q_mvar);
        }
    }
}

static void solve_balanced(const live_part *part) {
    tl_outcome outcome;
    tl_power_flow(&part->grid, &outcome);
    if (outcome.status == TL_STATUS_OPTIMAL) {
        take_balanced(part, &outcome.solution);
    } else {
        part->state->failure = tl_strdup(outcome.reason);
    }
    tl_outcome_clear(&outcome);
}

/* What a feeder's load draws depends on its voltage. */
static void take_phase_bus(const tl_bus_phases *phases, const double complex *voltages,
                           tl_plant_bus *bus) {
    for (int node = 0; node < TL_PHASES; node++) {
        bus->vm[node] = phases->has[node] ? cabs(voltages[node]) : 0;
    }
    bus->mva = 0;
    for (int k = 0; k < phases->load_count; k++) {
        const tl_connected_load *load = &phases->loads[k];
        double vm = cabs(tl_connection_voltage(load->connection, voltages));
        if (!load->is_shunt) {
            bus->mva += CMPLX(creal(load->mva) * tl_load_model_factor(&load->load_model, 0, vm),
                              cimag(load->mva) * tl_load_model_factor(&load->load_model, 1, vm));
        }
    }
}

static void take_phase_branch(const tl_grid *grid, int k, const tl_phase_state *flow,
                              tl_plant_branch *result) {
    const tl_branch *branch = &grid->branches[k];
    for (int end = 0; end < 2; end++) {
        const double complex *voltages = flow->voltages[end ? branch->to : branch->from];
        for (int node = 0; node < TL_PHASES; node++) {
            double complex current =
                tl_end_current(branch->phases, end, node, voltages, flow->branch_currents[k]);
            result->mva[end][node] = voltages[node] * conj(current) * grid->base_mva;
        }
    }
}

static void take_phase_unit(const tl_grid *grid, int g, const tl_phase_state *flow,
                            tl_plant_unit *unit) {
    tl_generator_result output = tl_phase_generator_result(
        grid, g, flow->voltages[grid->generators[g].bus], flow->generator_currents[g]);
    for (int node = 0; node < TL_PHASES; node++) {
        if (!isnan(output.node_p_mw[node])) {
            unit->mva[node] = CMPLX(output.node_p_mw[node], output.node_q_mvar[node]);
        }
    }
}

static void solve_feeder(const live_part *part) {
    const tl_grid *whole = part->plant->grid, *grid = &part->grid;
    tl_plant_state *state = part->state;
    tl_phase_state flow = tl_phase_flow(grid, true);
    if (!flow.converged) {
        char text[TL_TEXT_SIZE] = "";
        tl_text_append(text, "the power flow did not converge, least of all at bus %s",
                       tl_label_of(grid, flow.worst_bus).text);
        state->failure = tl_strdup(text);
    }
    for (int i = 0; flow.converged && i < whole->bus_count; i++) {
        int place = part->bus_place[i];
        if (place >= 0) {
            take_phase_bus(grid->buses[place].phases, flow.voltages[place], &state->buses[i]);
        }
    }
    for (int k = 0; flow.converged && k < whole->branch_count; k++) {
        if (part->branch_place[k] >= 0) {
            take_phase_branch(grid, part->branch_place[k], &flow, &state->branches[k]);
        }
    }
    for (int g = 0; flow.converged && g < whole->generator_count; g++) {
        if (part->unit_place[g] >= 0) {
            take_phase_unit(grid, part->unit_place[g], &flow, &state->units[g]);
        }
    }
    free(flow.voltages);
}

tl_plant_state tl_plant_flow(const tl_plant *plant) {
    const tl_grid *whole = plant->grid;
    tl_plant_state state = {.buses = TL_NEW(tl_plant_bus, whole->bus_count),
                            .branches = TL_NEW(tl_plant_branch, whole->branch_count),
                            .units = TL_NEW(tl_plant_unit, whole->generator_count)};
    find_slacks(plant, &state);
    live_part part = {.plant = plant,
                      .state = &state,
                      .grid = {.base_mva = whole->base_mva},
                      .bus_place = TL_NEW(int, whole->bus_count),
                      .branch_place = TL_NEW(int, whole->branch_count),
                      .unit_place = TL_NEW(int, whole->generator_count)};
    for (int i = 0; i < whole->bus_count; i++) {
        add_bus(&part, i);
    }
    for (int k = 0; k < whole->branch_count; k++) {
        add_branch(&part, k);
    }
    for (int g = 0; g < whole->generator_count; g++) {
        add_unit(&part, g);
    }
    if (tl_grid_is_feeder(&part.grid)) {
        solve_feeder(&part);
    } else if (part.grid.bus_count > 0) {
        solve_balanced(&part);
    }
    tl_grid_clear(&part.grid);
    TL_FREE(part.bus_place, part.branch_place, part.unit_place);
    return state;
}
