/* Exact three-phase AC: from the solution to the elements' results. */
#include "model/three_phase/ac.h"
#include "model/three_phase/results.h"

static double complex value_of(tl_phasor phasor, const double *x) {
    return CMPLX(tl_linear_value(&phasor.re, x), tl_linear_value(&phasor.im, x));
}

static void read_voltages(const tl_formulation *f, const double *x, int bus,
                          double complex *voltages) {
    for (int node = 0; node < TL_PHASES; node++) {
        voltages[node] = value_of(tl_phase_voltage(f, bus, node), x);
    }
}

static void read_currents(const double *x, int first, int count, double complex *currents) {
    for (int k = 0; k < count; k++) {
        currents[k] = value_of(tl_phase_at(first, k), x);
    }
}

/* The prices are those of a further load that is spread evenly over the bus's phases. */
tl_bus_result tl_phase_read_bus(const tl_formulation *f, const tl_solver *solver, int index) {
    const tl_bus *bus = &f->area->grid.buses[index];
    double complex voltages[TL_PHASES], per_current[TL_PHASES] = {0}, price = 0;
    read_voltages(f, tl_solver_point(solver), index, voltages);
    for (int node = 0, row = tl_bus_place_of(f, index)->balance; node < TL_PHASES; node++) {
        if (bus->phases->has[node]) {
            per_current[node] =
                CMPLX(tl_solver_multiplier(solver, row), tl_solver_multiplier(solver, row + 1));
            row += 2;
        }
    }
    tl_phase_connection connections[TL_PHASES];
    int count = tl_bus_connections(bus->phases, connections);
    for (int k = 0; k < count; k++) {
        price += conj(tl_connection_voltage(connections[k], per_current) /
                      tl_connection_voltage(connections[k], voltages));
    }
    tl_bus_result result = tl_phase_bus_result(bus, voltages);
    result.lmp = creal(price) / count / f->area->grid.base_mva;
    result.lmp_q = cimag(price) / count / f->area->grid.base_mva;
    result.load_mw = tl_phase_load_mw(f, index, voltages);
    return result;
}

tl_generator_result tl_phase_read_generator(const tl_formulation *f, const double *x, int index) {
    const tl_generator *generator = &f->area->grid.generators[index];
    double complex voltages[TL_PHASES], currents[TL_PHASES];
    read_voltages(f, x, generator->bus, voltages);
    read_currents(x, tl_generator_place_of(f, index)->currents, generator->phases->count, currents);
    return tl_phase_generator_result(&f->area->grid, index, voltages, currents);
}

tl_branch_result tl_phase_read_branch(const tl_formulation *f, const double *x, int index) {
    const tl_grid *grid = &f->area->grid;
    const tl_branch *branch = &grid->branches[index];
    double complex voltages[TL_PHASES], currents[TL_PHASES];
    read_currents(x, tl_branch_place_of(f, index)->first, branch->phases->count, currents);
    tl_branch_flow flow = {0};
    bool has_from = branch->from < f->area->own_bus_count;
    if (!has_from || !tl_branch_place_of(f, index)->is_frozen) {
        read_voltages(f, x, branch->to, voltages);
        flow = tl_phase_tie_flow(grid, branch, voltages, currents);
    }
    if (has_from) {
        read_voltages(f, x, branch->from, voltages);
        flow.from = tl_end_power(branch->phases, 0, voltages, currents);
        flow.to = tl_branch_place_of(f, index)->is_frozen ? -flow.from : flow.to;
    }
    tl_branch_result result = tl_phase_branch_result(grid, index, flow.from, flow.to);
    result.has_node_flows = tl_is_live(f->options);
    for (int node = 0; result.has_node_flows && node < TL_PHASES; node++) {
        /* `voltages` are by now those of the area's own end. */
        double complex current =
            tl_end_current(branch->phases, !has_from, node, voltages, currents);
        double complex mva = voltages[node] * conj(current) * grid->base_mva;
        result.node_p_mw[node] = creal(mva);
        result.node_q_mvar[node] = cimag(mva);
    }
    return result;
}
