/* From the matrices back to voltages, currents and powers, as in Algorithm 1:
 *
 *     |V_i| = sqrt(v_ii),    angle across a line = arg(V_from conj(V_to)),    I = conj(S / V)
 *
 * The products come from the line's matrix. Whoever merges the areas' solutions adds the angles up
 * from the root. */
#include "base/memory.h"
#include "method/published/branchflow/state.h"
#include "model/generators.h"
#include "model/three_phase/results.h"

/* By node, with the first at angle 0. */
static void voltages_at(const tl_flow_bus *bus, double complex *voltages) {
    int n = bus->data->count;
    TL_ZERO(voltages, TL_PHASES);
    for (int i = 0; i < n; i++) {
        voltages[bus->data->nodes[i]] =
            sqrt(fmax(0, bus->x[i * n + i])) * cexp(I * carg(tl_hermitian_entry(n, bus->x, i, 0)));
    }
}

/* Counts the loads that the model simplifies. One of constant impedance (exponent 2) is exact. */
static void count_loads(const tl_bus_phases *bus, const double complex *voltages, int *counts) {
    for (const tl_connected_load *load = bus->loads; load < bus->loads + bus->load_count; load++) {
        const double *exponents = load->load_model.exponents;
        double v =
            cabs(tl_connection_voltage(load->connection, voltages)) / load->load_model.rated_vm;
        if (exponents[0] != 2 || exponents[1] != 2) {
            counts[TL_SIMPLIFIED_DELTA] += load->connection.to != TL_GROUND;
            counts[TL_SIMPLIFIED_LOAD_MODEL] +=
                fmod(exponents[0], 2) != 0 || fmod(exponents[1], 2) != 0;
            counts[TL_SIMPLIFIED_BAND] += v < load->load_model.v_min || v > load->load_model.v_max;
        }
    }
}

static tl_bus_result read_bus(tl_subproblem *s, int index) {
    const tl_flow_bus *bus = &((const tl_branchflow *)s->state)->buses[index];
    const tl_bus *given = &s->area->grid.buses[index];
    double complex voltages[TL_PHASES];
    voltages_at(bus, voltages);
    tl_bus_result result = {
        .id = given->id, .row = given->row, .vm = cabs(voltages[0]), .load_mw = given->load_mw};
    double root_deg = given->va_deg;
    if (given->phases) {
        result = tl_phase_bus_result(given, voltages);
        root_deg = carg(bus->data->flat[0]) / tl_radians(1);
        count_loads(given->phases, voltages, s->solution.simplified);
    }
    result.area = s->area->id;
    result.va_deg = bus->data->is_root ? root_deg : NAN;
    const double *m = bus->state + (ptrdiff_t)2 * bus->count;
    for (int row = 0; row < 2 * bus->data->count; row++) {
        *(row % 2 ? &result.lmp_q : &result.lmp) +=
            bus->plan.rho * m[row] / s->area->grid.base_mva / bus->data->count;
    }
    return result;
}

static tl_generator_result read_phases(tl_subproblem *s, int index, const double complex *powers) {
    const tl_generator *g = &s->area->grid.generators[index];
    const tl_radial_bus *bus = ((const tl_branchflow *)s->state)->buses[g->bus].data;
    double complex voltages[TL_PHASES] = {0}, currents[TL_PHASES];
    for (int i = 0; i < bus->count; i++) {
        voltages[bus->nodes[i]] = bus->flat[i];
    }
    for (int k = 0; k < g->phases->count; k++) {
        tl_phase_connection connection = g->phases->connections[k];
        currents[k] = conj(powers[connection.from] / tl_connection_voltage(connection, voltages));
        s->solution.simplified[TL_SIMPLIFIED_DELTA] += connection.to != TL_GROUND;
    }
    s->solution.simplified[TL_SIMPLIFIED_SOURCE] += g->phases->kind == TL_UNIT_SOURCE;
    return tl_phase_generator_result(&s->area->grid, index, voltages, currents);
}

static tl_generator_result read_generator(tl_subproblem *s, int index) {
    const tl_grid *grid = &s->area->grid;
    const tl_generator *g = &grid->generators[index];
    const tl_flow_bus *bus = &((const tl_branchflow *)s->state)->buses[g->bus];
    double complex powers[TL_PHASES] = {0}; /* of the phase connection from each node */
    for (int k = 0; k < bus->unit_count; k++) {
        const tl_flow_unit *unit = &bus->units[k];
        if (unit->kind != TL_FLOW_GENERATOR || unit->element != index) {
            continue;
        }
        double complex power = CMPLX(bus->x[tl_unit_at(bus, k)], bus->x[tl_unit_at(bus, k) + 1]);
        if (!g->phases || g->phases->kind == TL_UNIT_SOURCE) {
            for (int i = 0; i < bus->data->count; i++) {
                powers[bus->data->nodes[i]] += unit->shares[i] * power;
            }
        } else {
            powers[0] = powers[1] = powers[2] = power / g->phases->count;
        }
    }
    tl_generator_result result =
        g->phases ? read_phases(s, index, powers)
                  : (tl_generator_result){.row = g->row,
                                          .bus_id = grid->buses[g->bus].id,
                                          .p_mw = creal(powers[0]) * grid->base_mva,
                                          .q_mvar = cimag(powers[0]) * grid->base_mva};
    result.area = s->area->id;
    result.cost = tl_generator_objective(
        &(tl_formulation){.model = s->model, .area = s->area, .options = s->options}, index,
        CMPLX(result.p_mw, result.q_mvar));
    return result;
}

static double complex power_into(const tl_subproblem *s, const tl_flow_line *line, int side,
                                 int k) {
    if (!line->is_frozen) {
        return tl_line_power(line, side, k, line->x);
    }
    /* The neighbour's end is unknown, so the tie is taken as lossless. */
    int near = line->data->buses[0] >= s->area->own_bus_count;
    const tl_branchflow *own = s->state;
    const tl_flow_bus *bus = &own->buses[line->data->buses[near]];
    double complex power = 0;
    for (int i = 0; i < bus->unit_count; i++) {
        const tl_flow_unit *unit = &bus->units[i];
        if (unit->kind == TL_FLOW_DEVIATION && &own->lines[unit->element] == line &&
            unit->phase == line->data->phases[near][k]) {
            power = unit->withdrawal -
                    CMPLX(bus->x[tl_unit_at(bus, i)], bus->x[tl_unit_at(bus, i) + 1]);
        }
    }
    return side == near ? power : -power;
}

/* The angle of the from bus's first node, less that of the to bus's. */
static double angle_across(const tl_flow_line *line, const double complex *from_voltages,
                           const tl_radial_bus *from) {
    int k = 0;
    while (k < line->data->count - 1 && line->data->phases[1][k] != 0) {
        k++;
    }
    double complex product =
        tl_hermitian_value(line->order, line->voltage[0][k], line->voltage[1][k], line->x);
    return carg(product * conj(from_voltages[from->nodes[line->data->phases[0][k]]])) /
           tl_radians(1);
}

/* The loss beyond what the line's flows account for: the sum of |z| |l - |S|^2 / v|. It is zero
 * where the relaxation is exact. */
static double excess_of(const tl_flow_line *line) {
    int n = line->data->count;
    double excess = 0;
    for (int k = 0; k < n; k++) {
        double v = creal(tl_hermitian_entry(line->order, line->x, k, k));
        double l = creal(tl_hermitian_entry(line->order, line->x, n + k, n + k));
        double flow = cabs(tl_hermitian_entry(line->order, line->x, k, n + k));
        excess += cabs(line->data->z[k][k]) * fabs(l - (v > 0 ? flow * flow / v : 0));
    }
    return excess;
}

static tl_branch_result read_flows(const tl_subproblem *s, int index) {
    const tl_branchflow *own = s->state;
    const tl_grid *grid = &s->area->grid;
    const tl_branch *branch = &grid->branches[index];
    const tl_flow_line *line = &own->lines[own->radial.line_of[index]];
    double complex ends[2] = {0};
    for (int at = 0; at < 2 * line->data->count; at++) {
        ends[at % 2] +=
            line->data->owner[at / 2] == index ? power_into(s, line, at % 2, at / 2) : 0;
    }
    if (branch->phases) {
        return tl_phase_branch_result(grid, index, ends[0], ends[1]);
    }
    return (tl_branch_result){.row = branch->row,
                              .from_id = grid->buses[branch->from].id,
                              .to_id = grid->buses[branch->to].id,
                              .p_from_mw = creal(ends[0]) * grid->base_mva,
                              .q_from_mvar = cimag(ends[0]) * grid->base_mva,
                              .p_to_mw = creal(ends[1]) * grid->base_mva,
                              .q_to_mvar = cimag(ends[1]) * grid->base_mva,
                              .rate_mva = branch->rate_mva};
}

/* Of a branch whose from bus is the area's own. */
static tl_branch_result read_branch(tl_subproblem *s, int index) {
    const tl_branchflow *own = s->state;
    const tl_grid *grid = &s->area->grid;
    const tl_branch *branch = &grid->branches[index];
    const tl_flow_line *line = &own->lines[own->radial.line_of[index]];
    const tl_flow_bus *from = &own->buses[branch->from];
    double complex voltages[TL_PHASES];
    voltages_at(from, voltages);
    tl_branch_result result = read_flows(s, index);
    result.angle_deg = line->is_frozen ? NAN : angle_across(line, voltages, from->data);
    result.excess_pu = line->is_frozen ? 0 : excess_of(line);
    if (!branch->phases) {
        return result;
    }
    for (int node = 0; node < TL_PHASES; node++) {
        result.node_amps[node] = result.node_amps_deg[node] = NAN;
    }
    for (int k = 0; k < line->data->count; k++) {
        int node = from->data->nodes[line->data->phases[0][k]];
        if (line->data->owner[k] == index) {
            double complex current = conj(power_into(s, line, 0, k) / voltages[node]);
            result.node_amps[node] =
                cabs(current) * 1000 * grid->base_mva / grid->buses[branch->from].base_kv;
            result.node_amps_deg[node] = carg(current) / tl_radians(1);
        }
    }
    int *counts = s->solution.simplified;
    counts[TL_SIMPLIFIED_TRANSFORMER] += line->data->is_approximate;
    counts[TL_SIMPLIFIED_REGULATOR] += branch->phases->tap > 0;
    counts[TL_SIMPLIFIED_SHORT] += line->data->is_short;
    return result;
}

void tl_branchflow_read(tl_subproblem *s, bool with_ranks) {
    tl_branchflow *own = s->state;
    const tl_area *area = s->area;
    tl_solution *out = &s->solution;
    tl_solution_clear(out);
    out->is_relaxed = out->has_rank = true;
    for (int i = 0; i < area->own_bus_count; i++) {
        *TL_APPEND(out->buses, out->bus_count) = read_bus(s, i);
    }
    for (int g = 0; g < area->grid.generator_count; g++) {
        *TL_APPEND(out->generators, out->generator_count) = read_generator(s, g);
        out->objective += out->generators[g].cost;
    }
    for (int i = 0; i < area->grid.branch_count; i++) {
        tl_flow_line *line = &own->lines[own->radial.line_of[i]];
        if (area->grid.branches[i].from >= area->own_bus_count) {
            continue;
        }
        *TL_APPEND(out->branches, out->branch_count) = read_branch(s, i);
        if (!line->is_frozen && !line->data->is_short) {
            line->rank_ratio =
                with_ranks ? tl_hermitian_rank_ratio(line->order, line->x) : line->rank_ratio;
            out->rank_ratio = fmax(out->rank_ratio, line->rank_ratio);
        }
    }
    for (int k = 0; k < area->link_count; k++) {
        for (int t = 0; t < area->links[k].tie_count; t++) {
            *TL_APPEND(out->ties, out->tie_count) = read_flows(s, area->links[k].ties[t]);
        }
    }
}
