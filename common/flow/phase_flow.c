/* Modified nodal analysis: the currents in branches and sources are unknowns beside the voltages,
 * so an impedance may be zero. Loads stand in the matrix as their rated admittances. It is
 * factorised once, and each iteration solves for the currents that are still left over. */
#include "flow/phase_flow.h"

#include "base/memory.h"
#include "model/three_phase/results.h"

#include <math.h>
#include <suitesparse/klu.h>

enum {
    MOST_ITERATIONS = 1000,
    PLAIN_ITERATIONS = 60, /* later updates are halved, which ends an oscillation */
    /* A load whose power jumps at a voltage may fit on neither side. Later, it may stand between.
     */
    EXACT_ITERATIONS = 200,
};

/* Of a step in voltage. Rounding moves an ungrounded neutral by more than the first. */
static const double TOLERANCE = 1e-11, ACCEPTABLE = 1e-6;

/* KLU's default prefers the diagonal too strongly: many of its entries here are next to nothing. */
static const double PIVOT_TOLERANCE = 0.1;

typedef struct {
    int row, column;
    double complex value;
} entry;

/* Three unknowns for each bus, then each branch, then each generator. */
typedef struct {
    const tl_grid *grid;
    int size, count;
    entry *entries;
} equations;

static void put(equations *e, int row, int column, double complex value) {
    if (value != 0) {
        *TL_APPEND(e->entries, e->count) = (entry){row, column, value};
    }
}

static int generator_first(const tl_grid *grid, int generator) {
    return TL_PHASES * (grid->bus_count + grid->branch_count + generator);
}

static void put_impedance(equations *e, int first, int count, const tl_phasors *z) {
    for (int k = 0; k < TL_PHASES; k++) {
        put(e, first + k, first + k, k >= count);
        for (int j = 0; k < count && j < count; j++) {
            put(e, first + k, first + j, -z[k][j]);
        }
    }
}

static void put_branch(equations *e, int index) {
    const tl_branch *branch = &e->grid->branches[index];
    int first = TL_PHASES * (e->grid->bus_count + index);
    if (branch->is_open) {
        put_impedance(e, first, 0, branch->phases->z); /* with no conductor, each current is 0 */
        return;
    }
    put_impedance(e, first, branch->phases->count, branch->phases->z);
    for (int end = 0; end < 2; end++) {
        const tl_branch_end *at = &branch->phases->ends[end];
        int bus = TL_PHASES * (end ? branch->to : branch->from);
        for (int k = 0; k < TL_PHASES; k++) {
            for (int node = 0; node < TL_PHASES; node++) {
                double turns = end ? -at->turns[k][node] : at->turns[k][node];
                put(e, first + k, bus + node, turns);
                put(e, bus + node, first + k, turns);
                put(e, bus + k, bus + node, at->shunt[k][node]);
            }
        }
    }
}

static void put_linear_part(equations *e) {
    const tl_grid *grid = e->grid;
    for (int at = 0; at < TL_PHASES * grid->bus_count; at++) {
        put(e, at, at, !grid->buses[at / TL_PHASES].phases->has[at % TL_PHASES]);
    }
    for (int i = 0; i < grid->branch_count; i++) {
        put_branch(e, i);
    }
    for (int g = 0; g < grid->generator_count; g++) {
        const tl_generator_phases *unit = grid->generators[g].phases;
        int first = generator_first(grid, g),
            count = unit->kind == TL_UNIT_SOURCE ? unit->count : 0;
        put_impedance(e, first, count, unit->z);
        for (int k = 0; k < count; k++) {
            int node = TL_PHASES * grid->generators[g].bus + unit->connections[k].from;
            put(e, first + k, node, -1);
            put(e, node, first + k, -1);
        }
    }
}

static void put_loads(equations *e) {
    for (int i = 0; i < e->grid->bus_count; i++) {
        const tl_bus_phases *bus = e->grid->buses[i].phases;
        for (int k = 0; k < bus->load_count; k++) {
            const tl_connected_load *load = &bus->loads[k];
            double complex y =
                conj(load->mva) / e->grid->base_mva / pow(load->load_model.rated_vm, 2);
            int from = TL_PHASES * i + load->connection.from,
                to = TL_PHASES * i + load->connection.to;
            put(e, from, from, y);
            if (load->connection.to != TL_GROUND) {
                put(e, to, to, y);
                put(e, from, to, -y);
                put(e, to, from, -y);
            }
        }
    }
}

static int by_column(const void *left, const void *right) {
    const entry *a = left, *b = right;
    return a->column != b->column ? a->column - b->column : a->row - b->row;
}

typedef struct {
    klu_common common;
    klu_symbolic *symbolic;
    klu_numeric *numeric; /* NULL if the matrix is singular */
} factors;

static void factorise(const equations *e, factors *lu) {
    entry *sorted = TL_CLONE(entry, e->entries, e->count);
    qsort(sorted, (size_t)e->count, sizeof *sorted, by_column);
    int *start = TL_NEW(int, e->size + 1), *rows = TL_NEW(int, e->count), count = 0;
    double complex *values = TL_NEW(double complex, e->count);
    for (int column = 0, at = 0; column < e->size; column++) {
        for (; at < e->count && sorted[at].column == column; at++) {
            count += count == start[column] || rows[count - 1] != sorted[at].row;
            rows[count - 1] = sorted[at].row;
            values[count - 1] += sorted[at].value;
        }
        start[column + 1] = count;
    }
    klu_defaults(&lu->common);
    lu->common.tol = PIVOT_TOLERANCE;
    lu->symbolic = klu_analyze(e->size, start, rows, &lu->common);
    lu->numeric = klu_z_factor(start, rows, (double *)values, lu->symbolic, &lu->common);
    TL_FREE(sorted, start, rows, values);
}

/* Takes the phase connection's current from what is left at the bus's nodes, and returns it. */
static double complex take_current(tl_phase_connection connection, double complex power,
                                   const tl_load_model *load_model, bool is_smooth,
                                   const double complex *voltages, double complex *left) {
    double complex voltage = tl_connection_voltage(connection, voltages);
    double vm = cabs(voltage);
    if (vm == 0) {
        return 0;
    }
    double shares[2][3] = {{tl_load_model_factor(load_model, 0, vm)},
                           {tl_load_model_factor(load_model, 1, vm)}};
    for (int part = 0; is_smooth && part < 2; part++) {
        tl_load_model_smooth_factor(load_model, part, vm, shares[part]);
    }
    double complex current =
        conj(CMPLX(creal(power) * shares[0][0], cimag(power) * shares[1][0]) / voltage);
    left[connection.from] -= current;
    if (connection.to != TL_GROUND) {
        left[connection.to] += current;
    }
    return current;
}

static void take_load_currents(const tl_grid *grid, tl_phase_state *state, tl_phasors *left) {
    bool is_smooth = state->iterations > EXACT_ITERATIONS;
    for (int i = 0; i < grid->bus_count; i++) {
        const tl_bus_phases *bus = grid->buses[i].phases;
        for (const tl_connected_load *load = bus->loads;
             load && load < bus->loads + bus->load_count; load++) {
            take_current(load->connection, load->mva / grid->base_mva, &load->load_model, is_smooth,
                         state->voltages[i], left[i]);
        }
    }
    for (int g = 0; g < grid->generator_count; g++) {
        const tl_generator *unit = &grid->generators[g];
        double complex each =
            CMPLX(unit->p_mw, unit->q_mvar) / grid->base_mva / unit->phases->count;
        for (int k = 0; unit->phases->kind != TL_UNIT_SOURCE && k < unit->phases->count; k++) {
            state->generator_currents[g][k] =
                -take_current(unit->phases->connections[k], -each, &unit->phases->load_model,
                              is_smooth, state->voltages[unit->bus], left[unit->bus]);
        }
    }
}

/* Writes what the sources and the first `count` entries leave of each equation. */
static void find_residual(const equations *e, int count, const double complex *x,
                          double complex *left) {
    TL_ZERO(left, e->size);
    for (int i = 0; i < count; i++) {
        left[e->entries[i].row] -= e->entries[i].value * x[e->entries[i].column];
    }
    for (int g = 0; g < e->grid->generator_count; g++) {
        const tl_generator_phases *unit = e->grid->generators[g].phases;
        for (int k = 0; k < TL_PHASES; k++) {
            int row = generator_first(e->grid, g) + k;
            left[row] = unit->kind == TL_UNIT_SOURCE ? left[row] - unit->emf[k] : 0;
        }
    }
}

static double largest_at_nodes(const tl_grid *grid, const double complex *values, int *bus) {
    double largest = 0;
    for (int at = 0; at < TL_PHASES * grid->bus_count; at++) {
        if (!(cabs(values[at]) <= largest)) {
            largest = isnan(cabs(values[at])) ? INFINITY : cabs(values[at]);
            *bus = at / TL_PHASES;
        }
    }
    return largest;
}

static void iterate(const equations *e, int linear_count, bool is_loaded, factors *lu,
                    tl_phase_state *state) {
    double complex *x = (double complex *)state->voltages;
    double complex *left = TL_NEW(double complex, e->size);
    double before = 0;
    while (!state->converged && isfinite(before) && state->iterations++ < MOST_ITERATIONS) {
        find_residual(e, linear_count, x, left);
        if (is_loaded) {
            take_load_currents(e->grid, state, (tl_phasors *)left);
        }
        state->imbalance = largest_at_nodes(e->grid, left, &state->worst_bus);
        klu_z_solve(lu->symbolic, lu->numeric, e->size, 1, (double *)left, &lu->common);
        int bus = 0;
        double step = largest_at_nodes(e->grid, left, &bus);
        for (int i = 0; i < e->size; i++) {
            x[i] += state->iterations > PLAIN_ITERATIONS ? left[i] / 2 : left[i];
        }
        state->converged = step < TOLERANCE || (step < ACCEPTABLE && step >= before);
        before = step;
    }
    free(left);
}

tl_phase_state tl_phase_flow(const tl_grid *grid, bool is_loaded) {
    equations e = {.grid = grid, .size = generator_first(grid, grid->generator_count)};
    tl_phase_state state = {.voltages = TL_NEW(tl_phasors, e.size / TL_PHASES), .imbalance = NAN};
    state.branch_currents = state.voltages + grid->bus_count;
    state.generator_currents = state.branch_currents + grid->branch_count;
    put_linear_part(&e);
    int linear_count = e.count;
    if (is_loaded) {
        put_loads(&e);
    }
    factors lu;
    factorise(&e, &lu);
    if (lu.numeric) {
        iterate(&e, linear_count, is_loaded, &lu, &state);
    }
    klu_z_free_numeric(&lu.numeric, &lu.common);
    klu_free_symbolic(&lu.symbolic, &lu.common);
    free(e.entries);
    return state;
}

static void list_elements(const tl_grid *grid, const tl_phase_state *state, tl_solution *solution) {
    solution->objective = NAN;
    for (int i = 0; i < grid->bus_count; i++) {
        tl_bus_result *bus = TL_APPEND(solution->buses, solution->bus_count);
        *bus = tl_phase_bus_result(&grid->buses[i], state->voltages[i]);
        bus->lmp = bus->lmp_q = NAN;
    }
    for (int g = 0; g < grid->generator_count; g++) {
        *TL_APPEND(solution->generators, solution->generator_count) = tl_phase_generator_result(
            grid, g, state->voltages[grid->generators[g].bus], state->generator_currents[g]);
    }
    for (int i = 0; i < grid->branch_count; i++) {
        const tl_branch *b = &grid->branches[i];
        const double complex *currents = state->branch_currents[i];
        double complex from = tl_end_power(b->phases, 0, state->voltages[b->from], currents);
        double complex to = tl_end_power(b->phases, 1, state->voltages[b->to], currents);
        *TL_APPEND(solution->branches, solution->branch_count) =
            tl_phase_branch_result(grid, i, b->is_open ? 0 : from, b->is_open ? 0 : to);
    }
}

void tl_feeder_power_flow(const tl_grid *grid, tl_outcome *outcome) {
    tl_phase_state state = tl_phase_flow(grid, true);
    *outcome = (tl_outcome){.status = state.converged ? TL_STATUS_OPTIMAL : TL_STATUS_FAILED,
                            .iterations = state.iterations,
                            .mismatch = state.imbalance};
    if (state.converged) {
        list_elements(grid, &state, &outcome->solution);
        tl_text_append(outcome->reason, "the power flow converged in %d iterations",
                       state.iterations);
    } else {
        tl_text_append(outcome->reason,
                       "the power flow did not converge: %.3g MVA was left unbalanced at bus %s; "
                       "the feeder may be unable to carry these set-points",
                       state.imbalance * grid->base_mva, grid->buses[state.worst_bus].phases->name);
    }
    free(state.voltages);
}
