#include "wire/solution.h"

#include "base/memory.h"

#include <math.h>

static double *nodes_to_wire(const double *values, size_t *count) {
    *count = TL_PHASES;
    return TL_CLONE(double, values, TL_PHASES);
}

static void nodes_from_wire(double *values, const double *wire, size_t count) {
    for (size_t node = 0; node < TL_PHASES; node++) {
        values[node] = node < count ? wire[node] : NAN;
    }
}

static Tieline__BusResult *bus_to_wire(const tl_bus_result *bus) {
    Tieline__BusResult *wire = TL_NEW(Tieline__BusResult, 1);
    tieline__bus_result__init(wire);
    wire->id = bus->id;
    wire->row = bus->row;
    wire->vm = bus->vm;
    wire->va_deg = bus->va_deg;
    wire->lmp = bus->lmp;
    wire->lmp_q = bus->lmp_q;
    wire->period = bus->period;
    wire->load_mw = bus->load_mw;
    wire->shed_mw = bus->shed_mw;
    wire->floats = bus->is_free_reference;
    wire->reference_deg = bus->is_free_reference ? bus->reference_deg : 0;
    if (bus->name[0]) {
        wire->name = tl_strdup(bus->name);
        wire->kv_base = bus->kv_base;
        wire->node_vm = nodes_to_wire(bus->node_vm, &wire->n_node_vm);
        wire->node_va_deg = nodes_to_wire(bus->node_va_deg, &wire->n_node_va_deg);
    }
    return wire;
}

static Tieline__GeneratorResult *generator_to_wire(const tl_generator_result *generator) {
    Tieline__GeneratorResult *wire = TL_NEW(Tieline__GeneratorResult, 1);
    tieline__generator_result__init(wire);
    wire->row = generator->row;
    wire->bus_id = generator->bus_id;
    wire->p_mw = generator->p_mw;
    wire->q_mvar = generator->q_mvar;
    wire->period = generator->period;
    wire->cost = generator->cost;
    wire->soc = generator->soc;
    wire->overlap_mw = generator->overlap_mw;
    if (generator->name[0]) {
        wire->name = tl_strdup(generator->name);
        wire->bus_name = tl_strdup(generator->bus_name);
        wire->node_p_mw = nodes_to_wire(generator->node_p_mw, &wire->n_node_p_mw);
        wire->node_q_mvar = nodes_to_wire(generator->node_q_mvar, &wire->n_node_q_mvar);
    }
    return wire;
}

static Tieline__BranchResult *branch_to_wire(const tl_branch_result *branch) {
    Tieline__BranchResult *wire = TL_NEW(Tieline__BranchResult, 1);
    tieline__branch_result__init(wire);
    wire->row = branch->row;
    wire->from_id = branch->from_id;
    wire->to_id = branch->to_id;
    wire->p_from_mw = branch->p_from_mw;
    wire->q_from_mvar = branch->q_from_mvar;
    wire->p_to_mw = branch->p_to_mw;
    wire->q_to_mvar = branch->q_to_mvar;
    wire->rate_mva = branch->rate_mva;
    wire->period = branch->period;
    wire->angle_deg = branch->angle_deg;
    wire->excess_pu = branch->excess_pu;
    if (branch->name[0]) {
        wire->name = tl_strdup(branch->name);
        wire->from_name = tl_strdup(branch->from_name);
        wire->to_name = tl_strdup(branch->to_name);
        wire->tap = branch->tap;
        wire->node_amps = nodes_to_wire(branch->node_amps, &wire->n_node_amps);
        wire->node_amps_deg = nodes_to_wire(branch->node_amps_deg, &wire->n_node_amps_deg);
    }
    if (branch->has_node_flows) {
        wire->node_p_mw = nodes_to_wire(branch->node_p_mw, &wire->n_node_p_mw);
        wire->node_q_mvar = nodes_to_wire(branch->node_q_mvar, &wire->n_node_q_mvar);
    }
    return wire;
}

Tieline__Solution *tl_solution_to_wire(const tl_solution *solution) {
    Tieline__Solution *wire = TL_NEW(Tieline__Solution, 1);
    tieline__solution__init(wire);
    wire->objective = solution->objective;
    wire->is_relaxed = solution->is_relaxed;
    if (solution->has_rank) {
        wire->has_rank = true;
        wire->rank_ratio = solution->rank_ratio;
        wire->n_simplified = TL_SIMPLIFICATION_COUNT;
        wire->simplified = TL_CLONE(int32_t, solution->simplified, TL_SIMPLIFICATION_COUNT);
    }
    wire->buses = TL_NEW(Tieline__BusResult *, solution->bus_count);
    wire->generators = TL_NEW(Tieline__GeneratorResult *, solution->generator_count);
    wire->branches = TL_NEW(Tieline__BranchResult *, solution->branch_count);
    for (int i = 0; i < solution->bus_count; i++) {
        wire->buses[wire->n_buses++] = bus_to_wire(&solution->buses[i]);
    }
    for (int i = 0; i < solution->generator_count; i++) {
        wire->generators[wire->n_generators++] = generator_to_wire(&solution->generators[i]);
    }
    for (int i = 0; i < solution->branch_count; i++) {
        wire->branches[wire->n_branches++] = branch_to_wire(&solution->branches[i]);
    }
    wire->ties = TL_NEW(Tieline__BranchResult *, solution->tie_count);
    for (int i = 0; i < solution->tie_count; i++) {
        wire->ties[wire->n_ties++] = branch_to_wire(&solution->ties[i]);
    }
    return wire;
}

static tl_bus_result bus_from_wire(const Tieline__BusResult *b, int area) {
    tl_bus_result bus = {.area = area,
                         .id = b->id,
                         .row = b->row,
                         .vm = b->vm,
                         .va_deg = b->va_deg,
                         .lmp = b->lmp,
                         .lmp_q = b->lmp_q,
                         .period = b->period,
                         .load_mw = b->load_mw,
                         .shed_mw = b->shed_mw,
                         .is_free_reference = b->floats != 0,
                         .reference_deg = b->reference_deg,
                         .kv_base = b->kv_base};
    tl_label_set(bus.name, b->name);
    nodes_from_wire(bus.node_vm, b->node_vm, b->n_node_vm);
    nodes_from_wire(bus.node_va_deg, b->node_va_deg, b->n_node_va_deg);
    return bus;
}

static tl_generator_result generator_from_wire(const Tieline__GeneratorResult *g, int area) {
    tl_generator_result unit = {.area = area,
                                .row = g->row,
                                .bus_id = g->bus_id,
                                .p_mw = g->p_mw,
                                .q_mvar = g->q_mvar,
                                .period = g->period,
                                .cost = g->cost,
                                .soc = g->soc,
                                .overlap_mw = g->overlap_mw};
    tl_label_set(unit.name, g->name);
    tl_label_set(unit.bus_name, g->bus_name);
    nodes_from_wire(unit.node_p_mw, g->node_p_mw, g->n_node_p_mw);
    nodes_from_wire(unit.node_q_mvar, g->node_q_mvar, g->n_node_q_mvar);
    return unit;
}

static tl_branch_result branch_from_wire(const Tieline__BranchResult *b) {
    tl_branch_result branch = {.row = b->row,
                               .from_id = b->from_id,
                               .to_id = b->to_id,
                               .p_from_mw = b->p_from_mw,
                               .q_from_mvar = b->q_from_mvar,
                               .p_to_mw = b->p_to_mw,
                               .q_to_mvar = b->q_to_mvar,
                               .rate_mva = b->rate_mva,
                               .period = b->period,
                               .angle_deg = b->angle_deg,
                               .excess_pu = b->excess_pu,
                               .tap = b->tap};
    tl_label_set(branch.name, b->name);
    tl_label_set(branch.from_name, b->from_name);
    tl_label_set(branch.to_name, b->to_name);
    nodes_from_wire(branch.node_amps, b->node_amps, b->n_node_amps);
    nodes_from_wire(branch.node_amps_deg, b->node_amps_deg, b->n_node_amps_deg);
    return branch;
}

void tl_solution_add_wire(tl_solution *solution, const Tieline__Solution *wire, int area) {
    solution->objective += wire->objective;
    solution->is_relaxed = wire->is_relaxed;
    solution->has_rank = wire->has_rank;
    solution->rank_ratio = fmax(solution->rank_ratio, wire->rank_ratio);
    for (size_t i = 0; i < wire->n_simplified && i < TL_SIMPLIFICATION_COUNT; i++) {
        solution->simplified[i] += (uint16_t)wire->simplified[i];
    }
    for (size_t i = 0; i < wire->n_buses; i++) {
        const Tieline__BusResult *b = wire->buses[i];
        *TL_APPEND(solution->buses, solution->bus_count) = bus_from_wire(b, area);
    }
    for (size_t i = 0; i < wire->n_generators; i++) {
        const Tieline__GeneratorResult *g = wire->generators[i];
        *TL_APPEND(solution->generators, solution->generator_count) = generator_from_wire(g, area);
    }
    for (size_t i = 0; i < wire->n_branches; i++) {
        const Tieline__BranchResult *b = wire->branches[i];
        *TL_APPEND(solution->branches, solution->branch_count) = branch_from_wire(b);
    }
}

static int compare(int a_period, int a_row, int b_period, int b_row) {
    return a_period != b_period ? (a_period > b_period) - (a_period < b_period)
                                : (a_row > b_row) - (a_row < b_row);
}

static int compare_buses(const void *left, const void *right) {
    const tl_bus_result *a = left, *b = right;
    return compare(a->period, a->row, b->period, b->row);
}

static int compare_generators(const void *left, const void *right) {
    const tl_generator_result *a = left, *b = right;
    return compare(a->period, a->row, b->period, b->row);
}

static int compare_branches(const void *left, const void *right) {
    const tl_branch_result *a = left, *b = right;
    return compare(a->period, a->row, b->period, b->row);
}

static void sort(void *items, int count, size_t size, int (*order)(const void *, const void *)) {
    if (count > 1) {
        qsort(items, (size_t)count, size, order);
    }
}

void tl_solution_sort(tl_solution *s) {
    sort(s->buses, s->bus_count, sizeof *s->buses, compare_buses);
    sort(s->generators, s->generator_count, sizeof *s->generators, compare_generators);
    sort(s->branches, s->branch_count, sizeof *s->branches, compare_branches);
}
