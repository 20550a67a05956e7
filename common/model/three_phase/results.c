#include "model/three_phase/results.h"

#include "base/memory.h"
#include "model/model.h"

tl_bus_result tl_phase_bus_result(const tl_bus *bus, const double complex *voltages) {
    tl_bus_result result = {.id = bus->id,
                            .row = bus->row,
                            .area = bus->area,
                            .load_mw = bus->load_mw,
                            .kv_base = bus->base_kv};
    TL_COPY(result.name, bus->phases->name, TL_LABEL_SIZE);
    for (int node = TL_PHASES - 1; node >= 0; node--) {
        result.node_vm[node] = result.node_va_deg[node] = NAN;
        if (bus->phases->has[node]) {
            result.vm = result.node_vm[node] = cabs(voltages[node]);
            result.va_deg = result.node_va_deg[node] = carg(voltages[node]) / tl_radians(1);
        }
    }
    return result;
}

static void add_node_output(tl_generator_result *result, int node, double complex mva) {
    bool is_first = isnan(result->node_p_mw[node]);
    result->node_p_mw[node] = creal(mva) + (is_first ? 0 : result->node_p_mw[node]);
    result->node_q_mvar[node] = cimag(mva) + (is_first ? 0 : result->node_q_mvar[node]);
    result->p_mw += creal(mva);
    result->q_mvar += cimag(mva);
}

tl_generator_result tl_phase_generator_result(const tl_grid *grid, int generator,
                                              const double complex *voltages,
                                              const double complex *currents) {
    const tl_generator *unit = &grid->generators[generator];
    const tl_bus *bus = &grid->buses[unit->bus];
    tl_generator_result result = {.row = unit->row,
                                  .bus_id = bus->id,
                                  .area = bus->area,
                                  .node_p_mw = {NAN, NAN, NAN},
                                  .node_q_mvar = {NAN, NAN, NAN}};
    TL_COPY(result.name, unit->phases->name, TL_LABEL_SIZE);
    TL_COPY(result.bus_name, bus->phases->name, TL_LABEL_SIZE);
    for (int k = 0; k < unit->phases->count; k++) {
        tl_phase_connection connection = unit->phases->connections[k];
        double complex per_volt = conj(currents[k]) * grid->base_mva;
        add_node_output(&result, connection.from, voltages[connection.from] * per_volt);
        if (connection.to != TL_GROUND) {
            add_node_output(&result, connection.to, -voltages[connection.to] * per_volt);
        }
    }
    return result;
}

tl_branch_result tl_phase_branch_result(const tl_grid *grid, int branch, double complex from,
                                        double complex to) {
    const tl_branch *b = &grid->branches[branch];
    tl_branch_result result = {.row = b->row,
                               .from_id = grid->buses[b->from].id,
                               .to_id = grid->buses[b->to].id,
                               .p_from_mw = creal(from) * grid->base_mva,
                               .q_from_mvar = cimag(from) * grid->base_mva,
                               .p_to_mw = creal(to) * grid->base_mva,
                               .q_to_mvar = cimag(to) * grid->base_mva,
                               .rate_mva = b->rate_mva,
                               .tap = b->phases->tap};
    TL_COPY(result.name, b->phases->name, TL_LABEL_SIZE);
    TL_COPY(result.from_name, grid->buses[b->from].phases->name, TL_LABEL_SIZE);
    TL_COPY(result.to_name, grid->buses[b->to].phases->name, TL_LABEL_SIZE);
    return result;
}
