/* Exact three-phase AC: the buses and branches. A tie is cut at its to bus. The from side has the
 * whole branch and a copy of that bus's voltages; the to side has only the currents that arrive. */
#include "model/three_phase/ac.h"

#include "model/explain.h"

int tl_phase_variable(tl_formulation *f, int group, double complex start) {
    int first = tl_program_variable(&f->program, group, -INFINITY, INFINITY, creal(start));
    tl_program_variable(&f->program, group, -INFINITY, INFINITY, cimag(start));
    return first;
}

int tl_phase_equation(tl_formulation *f, int group, double complex value) {
    int first = tl_formulation_row(f, group, creal(value), creal(value), 0, TL_ROW_INNER, 0);
    tl_formulation_row(f, group, cimag(value), cimag(value), 0, TL_ROW_INNER, 0);
    return first;
}

void tl_phase_add(tl_formulation *f, int form, double complex factor, tl_phasor x) {
    tl_phasor scaled = tl_phasor_sum(factor, x, 0, x);
    tl_program_linear(&f->program, form, 1, scaled.re);
    tl_program_linear(&f->program, form + 1, 1, scaled.im);
}

tl_phasor tl_phase_at(int first, int index) {
    return (tl_phasor){tl_linear_of(first + 2 * index), tl_linear_of(first + 2 * index + 1)};
}

/* How many of the bus's nodes come before this one. */
static int rank(const tl_formulation *f, int bus, int node) {
    int count = 0;
    for (int k = 0; k < node; k++) {
        count += f->area->grid.buses[bus].phases->has[k];
    }
    return count;
}

tl_phasor tl_phase_voltage(const tl_formulation *f, int bus, int node) {
    bool is_there = node != TL_GROUND && f->area->grid.buses[bus].phases->has[node];
    return is_there ? tl_phase_at(tl_bus_place_of(f, bus)->state, rank(f, bus, node))
                    : (tl_phasor){0};
}

int tl_phase_balance(const tl_formulation *f, int bus, int node) {
    return tl_formulation_balance(f, bus, 2 * rank(f, bus, node));
}

static void add_bus(tl_formulation *f, int index) {
    const tl_bus *bus = &f->area->grid.buses[index];
    int group = tl_bus_place_of(f, index)->group;
    bool is_own = index < f->area->own_bus_count;
    tl_bus_place_of(f, index)->balance = is_own ? f->program.row_count : TL_NONE;
    for (int node = 0; node < TL_PHASES; node++) {
        if (bus->phases->has[node]) {
            tl_phase_variable(f, group, bus->phases->flat[node]);
        }
        if (bus->phases->has[node] && is_own) {
            tl_phase_equation(f, group, 0);
        }
    }
    for (int node = 0; node < TL_PHASES; node++) {
        tl_band band = tl_formulation_band(f, index, node);
        double lower = band.lower > 0 ? band.lower * band.lower / 2 : -INFINITY;
        if (bus->phases->has[node] && (isfinite(lower) || isfinite(band.upper))) {
            int form = tl_formulation_row(f, group, lower, band.upper * band.upper / 2, 0,
                                          TL_ROW_VOLTAGE, TL_PHASES * index + node);
            tl_phasor voltage = tl_phase_voltage(f, index, node);
            tl_formulation_product(f, form, 0.5, voltage, voltage);
        }
    }
}

static void add_squared_voltage(tl_formulation *f, int form, int bus) {
    for (int node = 0; node < TL_PHASES; node++) {
        tl_phasor voltage = tl_phase_voltage(f, bus, node);
        tl_formulation_product(f, form, 0.5 / rank(f, bus, TL_PHASES), voltage, voltage);
    }
}

static int bus_at(const tl_formulation *f, int branch, int end) {
    return end ? f->area->grid.branches[branch].to : f->area->grid.branches[branch].from;
}

static tl_phasor conductor_voltage(const tl_formulation *f, int branch, int end, int conductor) {
    const double *turns = f->area->grid.branches[branch].phases->ends[end].turns[conductor];
    tl_phasor sum = {0};
    for (int node = 0; node < TL_PHASES; node++) {
        sum = tl_phasor_sum(1, sum, turns[node], tl_phase_voltage(f, bus_at(f, branch, end), node));
    }
    return sum;
}

/* An ungrounded section's neutral lies where its currents to ground sum to nothing. Where they are
 * too small for the solver to resolve, all are raised by one factor, which leaves that place as it
 * is. */
static void add_end(tl_formulation *f, int branch, int end) {
    const tl_branch_phases *phases = f->area->grid.branches[branch].phases;
    const tl_branch_end *at = &phases->ends[end];
    int bus = bus_at(f, branch, end);
    const tl_bus_phases *nodes = f->area->grid.buses[bus].phases;
    double raise = nodes->floating > 0 ? fmax(0, TL_LEAST_GROUNDING / nodes->floating - 1) : 0;
    for (int node = 0; node < TL_PHASES; node++) {
        for (int k = 0; nodes->has[node] && k < TL_PHASES; k++) {
            int form = tl_phase_balance(f, bus, node);
            double complex to_ground = at->shunt[0][k] + at->shunt[1][k] + at->shunt[2][k];
            tl_phase_add(f, form, at->shunt[node][k] + raise * to_ground / rank(f, bus, TL_PHASES),
                         tl_phase_voltage(f, bus, k));
            if (k < phases->count) {
                tl_phase_add(f, form, end ? -at->turns[k][node] : at->turns[k][node],
                             tl_phase_at(tl_branch_place_of(f, branch)->first, k));
            }
        }
    }
}

static void add_currents(tl_formulation *f, int branch, int group) {
    tl_branch_place_of(f, branch)->first = f->program.variable_count;
    for (int k = 0; k < f->area->grid.branches[branch].phases->count; k++) {
        tl_phase_variable(f, group, 0);
    }
}

/* Adds the equation that what drives a conductor, which the caller adds, meets the to end. */
static int add_ohm(tl_formulation *f, int branch, int conductor) {
    const tl_branch_phases *phases = f->area->grid.branches[branch].phases;
    int form = tl_phase_equation(f, tl_bus_place_of(f, bus_at(f, branch, 1))->group, 0);
    tl_phase_add(f, form, -1, conductor_voltage(f, branch, 1, conductor));
    for (int k = 0; k < phases->count; k++) {
        tl_phase_add(f, form, -phases->z[conductor][k],
                     tl_phase_at(tl_branch_place_of(f, branch)->first, k));
    }
    return form;
}

/* A rating limits each conductor to the current of its share at 1 p.u. */
static void add_rating(tl_formulation *f, int branch, int conductor) {
    const tl_branch_phases *phases = f->area->grid.branches[branch].phases;
    double rating = tl_formulation_rating(f, branch);
    if (isfinite(rating)) {
        double squared_vm = tl_common_turns(&phases->ends[1], conductor) == 0 ? 3 : 1;
        int form = tl_formulation_row(f, tl_bus_place_of(f, bus_at(f, branch, 1))->group, -INFINITY,
                                      rating / 2, 0, TL_ROW_RATING, branch);
        tl_phasor current = tl_phase_at(tl_branch_place_of(f, branch)->first, conductor);
        tl_formulation_product(f, form, phases->count * phases->count * squared_vm / (2 * rating),
                               current, current);
    }
}

/* In the to bus's group, Ohm's law pivots for its voltages and its balances for the currents. */
static void add_branch(tl_formulation *f, int index) {
    const tl_branch *branch = &f->area->grid.branches[index];
    add_currents(f, index, tl_bus_place_of(f, branch->to)->group);
    if (branch->to < f->area->own_bus_count) {
        add_end(f, index, 1);
    }
    bool owns_from = branch->from < f->area->own_bus_count;
    if (owns_from) {
        add_end(f, index, 0);
    }
    for (int k = 0; k < branch->phases->count; k++) {
        if (owns_from) {
            tl_phase_add(f, add_ohm(f, index, k), 1, conductor_voltage(f, index, 0, k));
        }
        if (tl_formulation_keeps_rating(f, index)) {
            add_rating(f, index, k);
        }
    }
}

/* The conductors' voltages without load. An ungrounded bus can pass no current along their mean. */
static void find_shape(const tl_formulation *f, int branch, int end, double complex *shape) {
    const tl_branch_phases *phases = f->area->grid.branches[branch].phases;
    const tl_bus_phases *bus = f->area->grid.buses[bus_at(f, branch, end)].phases;
    double complex mean = 0;
    for (int k = 0; k < phases->count; k++) {
        shape[k] = tl_end_voltage(&phases->ends[end], k, bus->flat);
        mean += shape[k] / phases->count;
    }
    for (int k = 0; end == 0 && bus->floating > 0 && k < phases->count; k++) {
        shape[k] -= tl_common_turns(&phases->ends[end], k) != 0 ? mean : 0;
    }
}

/* Only a frozen tie's total power is known. To the side that feeds it, it is a balanced load. To
 * the other it is a balanced source, whose voltage is free and whose angle is that without load. */
static int add_frozen_tie(tl_formulation *f, int branch, int bus) {
    const tl_branch_phases *phases = f->area->grid.branches[branch].phases;
    int end = bus == bus_at(f, branch, 1), group = tl_bus_place_of(f, bus)->group;
    /* After switching, the source may lie beyond the to end. */
    bool is_source = end || f->area->grid.branches[branch].is_supply;
    double complex shape[TL_PHASES];
    find_shape(f, branch, end, shape);
    add_currents(f, branch, group);
    add_end(f, branch, end);
    tl_phasor size = tl_phase_at(tl_phase_variable(f, group, is_source), 0);
    size.im = is_source ? (tl_linear){0} : size.im;
    int power = tl_phase_equation(f, group, 0);
    for (int k = 0; k < phases->count; k++) {
        tl_phasor current = tl_phase_at(tl_branch_place_of(f, branch)->first, k);
        int form = end ? add_ohm(f, branch, k) : tl_phase_equation(f, group, 0);
        tl_phase_add(f, form, shape[k], size);
        if (!end) {
            tl_phase_add(f, form, -1, is_source ? conductor_voltage(f, branch, 0, k) : current);
        }
        tl_formulation_power(f, power, end ? 1 : -1, conductor_voltage(f, branch, end, k), current);
    }
    for (int at = 0; at < TL_PHASES * TL_PHASES; at++) {
        int node = at / TL_PHASES, other = at % TL_PHASES;
        tl_formulation_power(f, power, -conj(phases->ends[end].shunt[node][other]),
                             tl_phase_voltage(f, bus, node), tl_phase_voltage(f, bus, other));
    }
    return power;
}

static void prepare(tl_formulation *f) {
    f->program.initial_slack = TL_AC_INITIAL_SLACK;
}

static const tl_network_form NETWORK = {.nodes_per_bus = TL_PHASES,
                                        .add_devices = tl_phase_add_devices,
                                        .add_frozen_tie = add_frozen_tie,
                                        .read_bus = tl_phase_read_bus,
                                        .read_generator = tl_phase_read_generator,
                                        .read_branch = tl_phase_read_branch};
static const tl_program_builder PROGRAM = {.network = &NETWORK,
                                           .prepare = prepare,
                                           .add_bus = add_bus,
                                           .add_branch = add_branch,
                                           .add_squared_voltage = add_squared_voltage};

/* A feeder's program can be driven to absurd currents, and fail before the usual runaway price.
 * What its controls can change is a small part of its cost, so the usual gap would leave them
 * visibly short of their limits. */
const tl_model tl_model_three_phase_ac = {
    .name = "ac",
    .parts = 2,
    .is_exact = true,
    .for_feeders = &tl_model_three_phase_ac,
    .boundary = &tl_three_phase_boundary,
    .program = &PROGRAM,
    .termination = {.runaway_price = 1e3,
                    .gap_share = 0.001,
                    .name_binding_limit = tl_explain_tightest_node},
};
