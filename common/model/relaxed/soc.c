/* The second-order cone relaxation of AC: each pair of joined buses has a positive semidefinite
 * [w_i W; conj(W) w_j], where w = |V|^2 and W = V_i conj(V_j).
 *
 * W is written through the branch's own variables, S into its series impedance z and the squared
 * current l, with u = w_i / |ratio|^2:
 *
 *     W = ratio (u - conj(z) S),    w_j = u - 2 Re(conj(z) S) + |z|^2 l,    |S|^2 <= u l
 *
 * The set is the same, but across a short branch W and both w are equal to many digits, and flows
 * taken from their differences would be noise. */
#include "base/memory.h"
#include "model/forest.h"
#include "solver/matrix.h"

/* A branch's variables, and its entries in a boundary. There the third is the loss |z| l, and the
 * fourth the mean of u and w_j. */
enum {
    ACTIVE,
    REACTIVE,
    CURRENT,
    VOLTAGE
};

static double complex impedance(const tl_branch *branch) {
    return CMPLX(branch->r, branch->x);
}

/* A branch is taken to carry this share of its rating or of the largest load, and 1 p.u. at least.
 */
static const double USUAL_SHARE = 0.3;

static void guess_sizes(tl_formulation *f) {
    const tl_grid *grid = &f->area->grid;
    double largest_mw = 0;
    for (int i = 0; i < f->area->own_bus_count; i++) {
        largest_mw = fmax(largest_mw, fabs(grid->buses[i].load_mw));
    }
    for (int i = 0; i < grid->branch_count; i++) {
        double most_mva = fmin(grid->branches[i].rate_mva, largest_mw);
        tl_branch_place_of(f, i)->size = fmax(1, USUAL_SHARE * most_mva / grid->base_mva);
    }
}

static void prepare(tl_formulation *f) {
    const tl_grid *grid = &f->area->grid;
    tl_pair_flows(f);
    guess_sizes(f);
    tl_matrix pairs;
    tl_matrix_init(&pairs, grid->bus_count);
    int *first = TL_NEW(int, grid->branch_count);
    for (int i = 0; i < grid->branch_count; i++) {
        int known = pairs.count;
        int pair = tl_matrix_slot(&pairs, grid->branches[i].from, grid->branches[i].to);
        if (pair == known) {
            first[pair - grid->bus_count] = i;
        }
        tl_branch_place_of(f, i)->twin = first[pair - grid->bus_count];
    }
    free(first);
    tl_matrix_clear(&pairs);
}

static void add_squared_voltage(tl_formulation *f, int form, int bus) {
    tl_program_term(&f->program, form, tl_bus_place_of(f, bus)->state, TL_NONE, 0.5);
}

static void add_bus(tl_formulation *f, int index) {
    const tl_bus *bus = &f->area->grid.buses[index];
    tl_bus_place place = *tl_bus_place_of(f, index);
    int w = tl_program_variable(&f->program, place.group, -INFINITY, INFINITY, 1);
    if (place.balance == TL_NONE) {
        return;
    }
    tl_band band = tl_formulation_band(f, index, 0);
    double base = f->area->grid.base_mva, least = fmax(0, band.lower);
    tl_program_term(&f->program, tl_formulation_balance(f, index, 0), w, TL_NONE,
                    bus->shunt_mw / base);
    tl_program_term(&f->program, tl_formulation_balance(f, index, 1), w, TL_NONE,
                    -bus->shunt_mvar / base);
    int form = tl_formulation_row(f, place.group, least * least / 2, band.upper * band.upper / 2, 0,
                                  TL_ROW_VOLTAGE, index);
    add_squared_voltage(f, form, index);
}

/* A branch's quantities. The real ones have an empty `im`. */
typedef struct {
    tl_phasor u, w_to, l, power;
} quantities;

static tl_phasor real_variable(int variable, double factor) {
    return (tl_phasor){.re = {1, {variable}, {factor}}};
}

static quantities quantities_of(const tl_formulation *f, int index) {
    const tl_branch *branch = &f->area->grid.branches[index];
    int first = tl_branch_place_of(f, index)->first;
    return (quantities){
        real_variable(tl_bus_place_of(f, branch->from)->state, 1 / (branch->tap * branch->tap)),
        real_variable(tl_bus_place_of(f, branch->to)->state, 1),
        real_variable(first + CURRENT, 1),
        {tl_linear_of(first + ACTIVE), tl_linear_of(first + REACTIVE)}};
}

/* factor * W */
static tl_phasor product_of(const tl_formulation *f, int index, double complex factor) {
    const tl_branch *branch = &f->area->grid.branches[index];
    quantities q = quantities_of(f, index);
    factor *= branch->tap * cexp(I * tl_radians(branch->shift_deg));
    return tl_phasor_sum(factor, q.u, -factor * conj(impedance(branch)), q.power);
}

static void add_equation(tl_formulation *f, int group, tl_linear row) {
    tl_program_linear(&f->program, tl_formulation_row(f, group, 0, 0, 0, TL_ROW_INNER, 0), 1, row);
}

/* (k u + l / k)^2 >= (k u - l / k)^2 + |2S|^2. Any k gives the same set; near |S|, it puts the
 * solver's start in the middle of the cone. */
static void add_cone(tl_formulation *f, int group, quantities q, double size) {
    int form = tl_program_cone(&f->program, group, 4);
    tl_program_linear(&f->program, form, 1, tl_linear_sum(size, q.u.re, 1 / size, q.l.re));
    tl_program_linear(&f->program, form + 1, 1, tl_linear_sum(size, q.u.re, -1 / size, q.l.re));
    tl_program_linear(&f->program, form + 2, 2, q.power.re);
    tl_program_linear(&f->program, form + 3, 2, q.power.im);
}

/* Parallel branches have one W, and so one cone. */
static void join_twin(tl_formulation *f, int group, int index) {
    int twin = tl_branch_place_of(f, index)->twin;
    const tl_branch *branches = f->area->grid.branches;
    double scale = 1 / cabs(impedance(&branches[index]));
    tl_phasor own = product_of(f, index, scale), other = product_of(f, twin, scale);
    add_equation(f, group, tl_linear_sum(1, own.re, -1, other.re));
    double sign = branches[twin].from == branches[index].from ? -1 : 1;
    add_equation(f, group, tl_linear_sum(1, own.im, sign, other.im));
}

static void add_end(tl_formulation *f, int branch, int bus, tl_phasor power) {
    if (bus >= f->area->own_bus_count) {
        return;
    }
    tl_program_linear(&f->program, tl_formulation_balance(f, bus, 0), 1, power.re);
    tl_program_linear(&f->program, tl_formulation_balance(f, bus, 1), 1, power.im);
    double rating = tl_formulation_rating(f, branch);
    if (isfinite(rating)) {
        int form = tl_formulation_row(f, tl_bus_place_of(f, bus)->group, -INFINITY, rating / 2, 2,
                                      TL_ROW_RATING, branch);
        tl_program_linear(&f->program, form + 1, 1 / sqrt(2 * rating), power.re);
        tl_program_linear(&f->program, form + 2, 1 / sqrt(2 * rating), power.im);
    }
}

/* As in ac.c. */
static void add_angle_limit(tl_formulation *f, int group, int index, double limit_deg,
                            double sign) {
    if (sign * (limit_deg - f->area->grid.branches[index].shift_deg) < 90) {
        int form = tl_formulation_row(f, group, -INFINITY, 0, 0, TL_ROW_ANGLE, index);
        tl_program_linear(&f->program, form, sign,
                          product_of(f, index, cexp(-I * tl_radians(limit_deg))).im);
    }
}

/* |V_i - V_j|^2 = w_i + w_j - 2 Re W, which is (6d) of Chang et al. (2017). */
static void add_difference_limit(tl_formulation *f, int group, int index) {
    const char *given = tl_options_parameter(f->options, "max-voltage-difference");
    if (!given) {
        return;
    }
    const tl_branch *branch = &f->area->grid.branches[index];
    double limit = strtod(given, NULL);
    int form = tl_formulation_row(f, group, -INFINITY, limit / 2, 0, TL_ROW_DIFFERENCE, index);
    tl_program_term(&f->program, form, tl_bus_place_of(f, branch->from)->state, TL_NONE,
                    0.5 / limit);
    tl_program_term(&f->program, form, tl_bus_place_of(f, branch->to)->state, TL_NONE, 0.5 / limit);
    tl_program_linear(&f->program, form, -1 / limit, product_of(f, index, 1).re);
}

static void add_branch(tl_formulation *f, int index) {
    const tl_branch *branch = &f->area->grid.branches[index];
    tl_branch_place *place = tl_branch_place_of(f, index);
    int group = place->feeds == TL_NONE ? tl_program_group(&f->program)
                                        : tl_bus_place_of(f, place->feeds)->group;
    place->first = f->program.variable_count;
    for (int v = ACTIVE; v <= CURRENT; v++) {
        tl_program_variable(&f->program, group, -INFINITY, INFINITY,
                            v == CURRENT ? place->size * place->size : 0);
    }
    quantities q = quantities_of(f, index);
    double complex z = impedance(branch), charging = -I * branch->b / 2;
    tl_phasor drop = tl_phasor_sum(2 * conj(z), q.power, -z * conj(z), q.l);
    add_equation(f, group, tl_linear_sum(1, tl_linear_sum(1, q.u.re, -1, q.w_to.re), -1, drop.re));
    if (place->twin == index) {
        add_cone(f, group, q, place->size);
    } else {
        join_twin(f, group, index);
    }
    add_end(f, index, branch->from, tl_phasor_sum(1, q.power, charging, q.u));
    add_end(f, index, branch->to,
            tl_phasor_sum(1, tl_phasor_sum(-1, q.power, z, q.l), charging, q.w_to));
    if (branch->from < f->area->own_bus_count) {
        add_angle_limit(f, group, index, branch->angle_max_deg, 1);
        add_angle_limit(f, group, index, branch->angle_min_deg, -1);
        add_difference_limit(f, group, index);
    }
}

static tl_linear tie_entry(const tl_formulation *f, int index, int entry) {
    quantities q = quantities_of(f, index);
    if (entry == VOLTAGE) {
        return tl_linear_sum(0.5, q.u.re, 0.5, q.w_to.re);
    }
    double factor = entry == CURRENT ? cabs(impedance(&f->area->grid.branches[index])) : 1;
    return real_variable(tl_branch_place_of(f, index)->first + entry, factor).re;
}

/* u - w_j */
static double drop_of(const tl_branch *branch, const double *entries) {
    return 2 * (branch->r * entries[ACTIVE] + branch->x * entries[REACTIVE]) -
           cabs(impedance(branch)) * entries[CURRENT];
}

static tl_branch_flow tie_flow(const tl_branch *branch, const double *entries) {
    double complex z = impedance(branch), charging = -I * branch->b / 2;
    double complex power = CMPLX(entries[ACTIVE], entries[REACTIVE]);
    double half_drop = drop_of(branch, entries) / 2;
    return (tl_branch_flow){power + charging * (entries[VOLTAGE] + half_drop),
                            z / cabs(z) * entries[CURRENT] - power +
                                charging * (entries[VOLTAGE] - half_drop)};
}

static void measure(const tl_branch *branch, const double *entries, tl_branch_result *result) {
    double complex z = impedance(branch), power = CMPLX(entries[ACTIVE], entries[REACTIVE]);
    double u = entries[VOLTAGE] + drop_of(branch, entries) / 2;
    result->angle_deg = branch->shift_deg + carg(u - conj(z) * power) / tl_radians(1);
    result->excess_pu = fmax(0, entries[CURRENT] - cabs(z * power * power) / u);
}

static void tie_products(const tl_branch *branch, const double *entries, double *products) {
    double half_drop = drop_of(branch, entries) / 2, u = entries[VOLTAGE] + half_drop;
    double complex power = CMPLX(entries[ACTIVE], entries[REACTIVE]);
    double complex w = branch->tap * cexp(I * tl_radians(branch->shift_deg)) *
                       (u - conj(impedance(branch)) * power);
    products[0] = u * branch->tap * branch->tap;
    products[1] = entries[VOLTAGE] - half_drop;
    products[2] = creal(w);
    products[3] = cimag(w);
}

static const tl_program_builder PROGRAM = {.network = &tl_balanced_network,
                                           .prepare = prepare,
                                           .add_bus = add_bus,
                                           .add_branch = add_branch,
                                           .add_squared_voltage = add_squared_voltage};
static const tl_branch_flow_model BRANCH_FLOW = {
    .tie_size = VOLTAGE + 1, .tie_voltages = 1, .tie_entry = tie_entry, .tie_flow = tie_flow};
static const tl_cone_relaxation RELAXATION = {.measure = measure, .tie_products = tie_products};

const tl_model tl_model_soc = {.name = "soc",
                               .parts = 2,
                               .boundary = &tl_branch_flow_boundary,
                               .program = &PROGRAM,
                               .branch_flow = &BRANCH_FLOW,
                               .relaxation = &RELAXATION};
