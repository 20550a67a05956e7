#include "flow/flow.h"

#include "base/memory.h"
#include "flow/newton.h"
#include "flow/phase_flow.h"
#include "flow/start.h"

#include <math.h>

/* The generators at one bus, together. */
typedef struct {
    int count;
    double complex extra_mva; /* what they give beyond their set-points */
    double q_mvar;            /* all that they give */
    double stand_in_mvar;     /* for an infinite limit: beyond every finite limit at the bus */
    double q_min_mvar, q_range_mvar;
} plant;

static double finite_size(double value) {
    return isfinite(value) ? fabs(value) : 0;
}

static double q_min_of(const tl_generator *unit, const plant *at) {
    return fmax(unit->q_min_mvar, -at->stand_in_mvar);
}

static double q_range_of(const tl_generator *unit, const plant *at) {
    return fmin(unit->q_max_mvar, at->stand_in_mvar) - q_min_of(unit, at);
}

static plant *gather_plants(const tl_grid *grid, const tl_network *network,
                            const double complex *voltage) {
    double complex *power = TL_NEW(double complex, grid->bus_count);
    tl_network_injections(network, voltage, power);
    plant *plants = TL_NEW(plant, grid->bus_count);
    for (int k = 0; k < grid->bus_count; k++) {
        plants[k].extra_mva = (power[k] - network->scheduled[k]) * grid->base_mva;
        plants[k].q_mvar = cimag(power[k]) * grid->base_mva + grid->buses[k].load_mvar;
        plants[k].stand_in_mvar = fabs(plants[k].q_mvar);
    }
    free(power);
    for (int g = 0; g < grid->generator_count; g++) {
        const tl_generator *unit = &grid->generators[g];
        plants[unit->bus].count++;
        plants[unit->bus].stand_in_mvar +=
            finite_size(unit->q_min_mvar) + finite_size(unit->q_max_mvar);
    }
    for (int g = 0; g < grid->generator_count; g++) {
        const tl_generator *unit = &grid->generators[g];
        plant *at = &plants[unit->bus];
        at->q_min_mvar += q_min_of(unit, at);
        at->q_range_mvar += q_range_of(unit, at);
    }
    return plants;
}

/* The first unit at a reference bus takes the slack. The units at a bus that holds its voltage all
 * stand at the same fraction of their reactive ranges. */
static void list_generators(const tl_grid *grid, const tl_network *network,
                            const double complex *voltage, tl_generator_result *results) {
    plant *plants = gather_plants(grid, network, voltage);
    for (int g = 0; g < grid->generator_count; g++) {
        const tl_generator *unit = &grid->generators[g];
        const tl_bus *bus = &grid->buses[unit->bus];
        plant *at = &plants[unit->bus];
        results[g] = (tl_generator_result){.row = unit->row,
                                           .bus_id = bus->id,
                                           .area = bus->area,
                                           .p_mw = unit->p_mw,
                                           .q_mvar = unit->q_mvar};
        if (network->role[unit->bus] == TL_BUS_REFERENCE) {
            results[g].p_mw += creal(at->extra_mva);
            at->extra_mva = 0;
        }
        if (network->role[unit->bus] != TL_BUS_PQ) {
            double share =
                at->q_range_mvar > 0 ? q_range_of(unit, at) / at->q_range_mvar : 1.0 / at->count;
            results[g].q_mvar = q_min_of(unit, at) + share * (at->q_mvar - at->q_min_mvar);
        }
    }
    free(plants);
}

static tl_branch_result branch_result(const tl_grid *grid, const tl_branch *branch,
                                      const double complex *voltage) {
    tl_two_port y = branch->is_open ? (tl_two_port){0} : tl_branch_two_port(branch);
    double complex v_from = voltage[branch->from];
    double complex v_to = voltage[branch->to];
    double complex from = v_from * conj(y.ff * v_from + y.ft * v_to) * grid->base_mva;
    double complex to = v_to * conj(y.tf * v_from + y.tt * v_to) * grid->base_mva;
    return (tl_branch_result){.row = branch->row,
                              .from_id = grid->buses[branch->from].id,
                              .to_id = grid->buses[branch->to].id,
                              .p_from_mw = creal(from),
                              .q_from_mvar = cimag(from),
                              .p_to_mw = creal(to),
                              .q_to_mvar = cimag(to),
                              .rate_mva = branch->rate_mva};
}

static tl_solution make_solution(const tl_grid *grid, const tl_network *network, const double *vm,
                                 const double *va_rad) {
    tl_solution solution = {.objective = NAN,
                            .bus_count = grid->bus_count,
                            .generator_count = grid->generator_count,
                            .branch_count = grid->branch_count,
                            .buses = TL_NEW(tl_bus_result, grid->bus_count),
                            .generators = TL_NEW(tl_generator_result, grid->generator_count),
                            .branches = TL_NEW(tl_branch_result, grid->branch_count)};
    double complex *voltage = TL_NEW(double complex, grid->bus_count);
    for (int k = 0; k < grid->bus_count; k++) {
        const tl_bus *bus = &grid->buses[k];
        voltage[k] = vm[k] * cexp(I * va_rad[k]);
        solution.buses[k] = (tl_bus_result){.id = bus->id,
                                            .row = bus->row,
                                            .area = bus->area,
                                            .vm = vm[k],
                                            .va_deg = va_rad[k] / tl_radians(1),
                                            .lmp = NAN,
                                            .lmp_q = NAN};
    }
    list_generators(grid, network, voltage, solution.generators);
    for (int i = 0; i < grid->branch_count; i++) {
        solution.branches[i] = branch_result(grid, &grid->branches[i], voltage);
    }
    free(voltage);
    return solution;
}

void tl_power_flow(const tl_grid *grid, tl_outcome *outcome) {
    if (tl_grid_is_feeder(grid)) {
        tl_feeder_power_flow(grid, outcome);
        return;
    }
    *outcome = (tl_outcome){.status = TL_STATUS_FAILED};
    tl_network network;
    tl_network_make(grid, &network);
    double *vm = TL_NEW(double, grid->bus_count);
    double *va_rad = TL_NEW(double, grid->bus_count);
    tl_newton_report report = {0};
    for (int start = 0; start < tl_flow_start_count(grid) && !report.converged; start++) {
        tl_flow_set_start(grid, &network, (tl_flow_start)start, vm, va_rad);
        report = tl_newton_flow(&network, vm, va_rad);
        outcome->iterations += report.iterations;
    }
    outcome->mismatch = report.imbalance;
    if (report.converged) {
        outcome->status = TL_STATUS_OPTIMAL;
        outcome->solution = make_solution(grid, &network, vm, va_rad);
        tl_text_append(outcome->reason, "the power flow converged in %d iterations",
                       outcome->iterations);
    } else {
        tl_text_append(outcome->reason,
                       "the power flow did not converge, from the file's voltages or a flat start: "
                       "%.3g MVA was left unbalanced at bus %d; the grid may be unable to carry "
                       "these set-points",
                       report.imbalance * grid->base_mva, grid->buses[report.worst_bus].id);
    }
    free(vm);
    free(va_rad);
    tl_network_clear(&network);
}
