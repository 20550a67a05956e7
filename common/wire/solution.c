#include "wire/solution.h"

#include "base/memory.h"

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
    wire->floats = bus->floats;
    wire->reference_deg = bus->floats ? bus->reference_deg : 0;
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
    return wire;
}

Tieline__Solution *tl_solution_to_wire(const tl_solution *solution) {
    Tieline__Solution *wire = TL_NEW(Tieline__Solution, 1);
    tieline__solution__init(wire);
    wire->objective = solution->objective;
    wire->is_relaxed = solution->is_relaxed;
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

void tl_solution_add_wire(tl_solution *solution, const Tieline__Solution *wire, int area) {
    solution->objective += wire->objective;
    solution->is_relaxed = wire->is_relaxed;
    for (size_t i = 0; i < wire->n_buses; i++) {
        const Tieline__BusResult *b = wire->buses[i];
        *TL_APPEND(solution->buses, solution->bus_count) = (tl_bus_result){
            b->id,    b->row,    area,       b->vm,      b->va_deg,      b->lmp,
            b->lmp_q, b->period, b->load_mw, b->shed_mw, b->floats != 0, b->reference_deg};
    }
    for (size_t i = 0; i < wire->n_generators; i++) {
        const Tieline__GeneratorResult *g = wire->generators[i];
        *TL_APPEND(solution->generators, solution->generator_count) = (tl_generator_result){
            g->row, g->bus_id, area, g->p_mw, g->q_mvar, g->period, g->cost, g->soc, g->overlap_mw};
    }
    for (size_t i = 0; i < wire->n_branches; i++) {
        const Tieline__BranchResult *b = wire->branches[i];
        *TL_APPEND(solution->branches, solution->branch_count) = (tl_branch_result){
            b->row,       b->from_id,  b->to_id,  b->p_from_mw, b->q_from_mvar, b->p_to_mw,
            b->q_to_mvar, b->rate_mva, b->period, b->angle_deg, b->excess_pu};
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
