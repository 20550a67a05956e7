#include "wire/phases.h"

#include "base/memory.h"

#include <math.h>

#define PUT(wire, field, array)                                                                    \
    ((wire)->n_##field = sizeof(array) / (sizeof(double)),                                         \
     (wire)->field = TL_CLONE(double, array, (wire)->n_##field))

#define TAKE(array, wire, field) take(array, sizeof(array), (wire)->field, (wire)->n_##field)

#define COPY_LAW(to, from)                                                                         \
    ((to)->rated_vm = (from)->rated_vm, (to)->edge_exponent = (from)->edge_exponent,               \
     (to)->v_low = (from)->v_low, (to)->v_min = (from)->v_min, (to)->v_max = (from)->v_max)

static void take(void *array, size_t size, const double *wire, size_t count) {
    for (size_t i = 0; i < size / sizeof(double); i++) {
        ((double *)array)[i] = count == size / sizeof(double) ? wire[i] : NAN;
    }
}

static int node_of(uint32_t wire) {
    return wire <= TL_PHASES ? (int)wire - 1 : TL_PHASES;
}

static Tieline__LegLoad *load_to_wire(const tl_connected_load *load) {
    Tieline__LegLoad *wire = TL_NEW(Tieline__LegLoad, 1);
    tieline__leg_load__init(wire);
    wire->from_node = (uint32_t)(load->connection.from + 1);
    wire->to_node = (uint32_t)(load->connection.to + 1);
    wire->mw = creal(load->mva);
    wire->mvar = cimag(load->mva);
    wire->is_shunt = load->is_shunt;
    COPY_LAW(wire, &load->load_model);
    PUT(wire, exponents, load->load_model.exponents);
    return wire;
}

Tieline__BusPhases *tl_bus_phases_to_wire(const tl_bus_phases *phases) {
    if (!phases) {
        return NULL;
    }
    Tieline__BusPhases *wire = TL_NEW(Tieline__BusPhases, 1);
    tieline__bus_phases__init(wire);
    wire->name = tl_strdup(phases->name);
    wire->nodes = (uint32_t)(phases->has[0] + 2 * phases->has[1] + 4 * phases->has[2]);
    PUT(wire, flat, phases->flat);
    wire->floating = phases->floating;
    wire->loads = TL_NEW(Tieline__LegLoad *, phases->load_count);
    for (int k = 0; k < phases->load_count; k++) {
        wire->loads[wire->n_loads++] = load_to_wire(&phases->loads[k]);
    }
    return wire;
}

tl_bus_phases *tl_bus_phases_from_wire(const Tieline__BusPhases *wire) {
    if (!wire) {
        return NULL;
    }
    tl_bus_phases *phases = TL_NEW(tl_bus_phases, 1);
    tl_label_set(phases->name, wire->name);
    for (int node = 0; node < TL_PHASES; node++) {
        phases->has[node] = (wire->nodes >> node) & 1;
    }
    TAKE(phases->flat, wire, flat);
    phases->floating = wire->floating;
    for (size_t k = 0; k < wire->n_loads; k++) {
        const Tieline__LegLoad *in = wire->loads[k];
        tl_connected_load *load = TL_APPEND(phases->loads, phases->load_count);
        load->connection = (tl_phase_connection){node_of(in->from_node), node_of(in->to_node)};
        load->mva = CMPLX(in->mw, in->mvar);
        load->is_shunt = in->is_shunt != 0;
        COPY_LAW(&load->load_model, in);
        TAKE(load->load_model.exponents, in, exponents);
    }
    return phases;
}

Tieline__GeneratorPhases *tl_generator_phases_to_wire(const tl_generator_phases *phases) {
    if (!phases) {
        return NULL;
    }
    Tieline__GeneratorPhases *wire = TL_NEW(Tieline__GeneratorPhases, 1);
    tieline__generator_phases__init(wire);
    wire->name = tl_strdup(phases->name);
    wire->kind = (Tieline__GeneratorPhases__Kind)phases->kind;
    wire->legs = TL_NEW(uint32_t, 2 * phases->count);
    for (int k = 0; k < phases->count; k++) {
        wire->legs[wire->n_legs++] = (uint32_t)(phases->connections[k].from + 1);
        wire->legs[wire->n_legs++] = (uint32_t)(phases->connections[k].to + 1);
    }
    wire->rate_mva = phases->rate_mva;
    PUT(wire, emf, phases->emf);
    PUT(wire, z, phases->z);
    return wire;
}

tl_generator_phases *tl_generator_phases_from_wire(const Tieline__GeneratorPhases *wire) {
    if (!wire) {
        return NULL;
    }
    tl_generator_phases *phases = TL_NEW(tl_generator_phases, 1);
    tl_label_set(phases->name, wire->name);
    phases->kind = (tl_unit_kind)wire->kind;
    for (size_t i = 0; wire->n_legs / 2 <= TL_PHASES && i + 1 < wire->n_legs; i += 2) {
        phases->connections[phases->count++] =
            (tl_phase_connection){node_of(wire->legs[i]), node_of(wire->legs[i + 1])};
    }
    phases->rate_mva = wire->rate_mva;
    TAKE(phases->emf, wire, emf);
    TAKE(phases->z, wire, z);
    return phases;
}

Tieline__BranchPhases *tl_branch_phases_to_wire(const tl_branch_phases *phases) {
    if (!phases) {
        return NULL;
    }
    Tieline__BranchPhases *wire = TL_NEW(Tieline__BranchPhases, 1);
    tieline__branch_phases__init(wire);
    wire->name = tl_strdup(phases->name);
    wire->conductors = phases->count;
    wire->tap = phases->tap;
    PUT(wire, z, phases->z);
    PUT(wire, from_turns, phases->ends[0].turns);
    PUT(wire, to_turns, phases->ends[1].turns);
    PUT(wire, from_shunt, phases->ends[0].shunt);
    PUT(wire, to_shunt, phases->ends[1].shunt);
    return wire;
}

tl_branch_phases *tl_branch_phases_from_wire(const Tieline__BranchPhases *wire) {
    if (!wire) {
        return NULL;
    }
    tl_branch_phases *phases = TL_NEW(tl_branch_phases, 1);
    tl_label_set(phases->name, wire->name);
    phases->count = wire->conductors;
    phases->tap = wire->tap;
    TAKE(phases->z, wire, z);
    TAKE(phases->ends[0].turns, wire, from_turns);
    TAKE(phases->ends[1].turns, wire, to_turns);
    TAKE(phases->ends[0].shunt, wire, from_shunt);
    TAKE(phases->ends[1].shunt, wire, to_shunt);
    return phases;
}
