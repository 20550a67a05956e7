/* Exact AC in rectangular voltages. A bus's state is its voltage phasor e + jf, so every balance
 * is a quadratic, and a rating is a sum of two squared quadratics. */
#include "model/balanced/no_load_start.h"

/* A tie with more admittance than this, in p.u., has its current as a variable. Written as a
 * difference of voltages, the current would square the admittance in the link's penalty, and swamp
 * all else. */
static const double STRONG_TIE = 500;

/* The barrier parameter of a cold start, in price scales. It keeps the first iterates well inside
 * the voltage band. */
static const double FIRST_BARRIER = 1;

static double complex flat_state(const tl_bus *bus) {
    return cexp(I * tl_radians(bus->va_deg));
}

static tl_series series(const tl_branch *branch) {
    return (tl_series){1 / CMPLX(branch->r, branch->x),
                       branch->tap * cexp(I * tl_radians(branch->shift_deg))};
}

static tl_branch_flow flow(const tl_branch *branch, double complex from, double complex to) {
    tl_series line = series(branch);
    double complex inner = from / line.ratio, current = line.admittance * (inner - to);
    return (tl_branch_flow){inner * conj(current + I * branch->b / 2 * inner),
                            to * conj(-current + I * branch->b / 2 * to)};
}

static void add_withdrawal(tl_formulation *f, int bus, double complex factor, tl_phasor voltage,
                           tl_phasor current) {
    tl_formulation_power(f, tl_formulation_balance(f, bus, 0), factor, voltage, current);
}

static tl_linear angle_of(const tl_formulation *f, int bus, double *at_flat) {
    tl_phasor voltage = tl_formulation_state(f, bus);
    *at_flat = 0;
    return tl_phasor_sum(conj(flat_state(&f->area->grid.buses[bus])), voltage, 0, voltage).im;
}

static void add_squared_voltage(tl_formulation *f, int form, int bus) {
    tl_phasor voltage = tl_formulation_state(f, bus);
    tl_formulation_product(f, form, 0.5, voltage, voltage);
}

static void add_bus(tl_formulation *f, int index) {
    const tl_bus *bus = &f->area->grid.buses[index];
    tl_bus_place place = *tl_bus_place_of(f, index);
    bool is_own = place.balance != TL_NONE;
    tl_program_variable(&f->program, place.group, -INFINITY, INFINITY, creal(place.start));
    tl_program_variable(&f->program, place.group, -INFINITY, INFINITY, cimag(place.start));
    tl_phasor voltage = tl_formulation_state(f, index);
    if (!is_own) {
        return;
    }
    add_withdrawal(f, index, CMPLX(bus->shunt_mw, -bus->shunt_mvar) / f->area->grid.base_mva,
                   voltage, voltage);
    tl_band band = tl_formulation_band(f, index, 0);
    double lower = band.lower > 0 ? band.lower * band.lower / 2 : -INFINITY;
    int form = tl_formulation_row(f, place.group, lower, band.upper * band.upper / 2, 0,
                                  TL_ROW_VOLTAGE, index);
    add_squared_voltage(f, form, index);
    if (place.fixes_angle) {
        double at_flat = 0;
        tl_linear angle = angle_of(f, index, &at_flat);
        form = tl_formulation_row(f, place.group, at_flat, at_flat, 0, TL_ROW_INNER, 0);
        tl_program_linear(&f->program, form, 1, angle);
    }
}

/* The current through the series impedance, from `inner` to `to`. */
static tl_phasor series_current(tl_formulation *f, const tl_branch *branch, tl_phasor inner,
                                tl_phasor to) {
    double complex admittance = series(branch).admittance;
    int copy = branch->from > branch->to ? branch->from : branch->to;
    if (copy < f->area->own_bus_count || cabs(admittance) < STRONG_TIE) {
        return tl_phasor_sum(admittance, inner, -admittance, to);
    }
    int group = tl_bus_place_of(f, copy)->group;
    tl_phasor current;
    current.re = tl_linear_of(tl_program_variable(&f->program, group, -INFINITY, INFINITY, 0));
    current.im = tl_linear_of(tl_program_variable(&f->program, group, -INFINITY, INFINITY, 0));
    tl_phasor ohm = tl_phasor_sum(1, tl_phasor_sum(1, inner, -1, to), -1 / admittance, current);
    for (int part = 0; part < 2; part++) {
        int form = tl_formulation_row(f, group, 0, 0, 0, TL_ROW_INNER, 0);
        tl_program_linear(&f->program, form, 1, part ? ohm.im : ohm.re);
    }
    return current;
}

static void add_end(tl_formulation *f, int branch, int bus, tl_phasor voltage, tl_phasor current) {
    if (bus < f->area->own_bus_count) {
        add_withdrawal(f, bus, 1, voltage, current);
    } else {
        return;
    }
    double rating = tl_formulation_rating(f, branch);
    if (isfinite(rating)) {
        /* |S|^2 / (2 rating) has slope 1 at the limit, whatever the rating. */
        int form = tl_formulation_row(f, tl_bus_place_of(f, bus)->group, -INFINITY, rating / 2, 2,
                                      TL_ROW_RATING, branch);
        tl_formulation_power(f, form + 1, 1 / sqrt(2 * rating), voltage, current);
    }
}

/* Whether the rating is passed before the angle across the impedance reaches `angle`:
 * at the to end, |S| >= |V|^2 (|y| sin(angle) - |b| / 2). */
static bool rating_binds_first(const tl_formulation *f, int index, double angle) {
    const tl_branch *branch = &f->area->grid.branches[index];
    double least = branch->to < f->area->own_bus_count ? f->area->grid.buses[branch->to].vm_min : 0;
    double per_volt =
        cabs(series(branch).admittance) * sin(fmin(angle, M_PI / 2)) - fabs(branch->b) / 2;
    return angle > 0 && least * least * per_volt > tl_formulation_rating(f, index);
}

/* The limit is sign * Im(V_from conj(V_to) e^(-j limit)) <= 0, which allows the 180 degrees up to
 * it. A limit 90 degrees or more beyond the phase shift would thus cut off the normal angles. It is
 * left out, as no stable branch reaches it. */
static void add_angle_limit(tl_formulation *f, int index, double limit_deg, double sign) {
    const tl_branch *branch = &f->area->grid.branches[index];
    double room = sign * tl_radians(limit_deg - branch->shift_deg);
    if (room >= M_PI / 2 || rating_binds_first(f, index, room)) {
        return;
    }
    int form = tl_formulation_row(f, tl_bus_place_of(f, branch->from)->group, -INFINITY, 0, 0,
                                  TL_ROW_ANGLE, index);
    tl_formulation_product(f, form, -I * sign * cexp(-I * tl_radians(limit_deg)),
                           tl_formulation_state(f, branch->from),
                           tl_formulation_state(f, branch->to));
}

/* Each side of a tie keeps the rating at its own end, and the from side the angle limits. Were
 * both to keep a limit, its price could be split between them in any way. */
static void add_branch(tl_formulation *f, int index) {
    const tl_branch *branch = &f->area->grid.branches[index];
    tl_phasor to = tl_formulation_state(f, branch->to);
    tl_phasor inner =
        tl_phasor_sum(1 / series(branch).ratio, tl_formulation_state(f, branch->from), 0, to);
    tl_phasor current = tl_branch_place_of(f, index)->series = series_current(f, branch, inner, to);
    double complex charging = I * branch->b / 2;
    add_end(f, index, branch->from, inner, tl_phasor_sum(1, current, charging, inner));
    add_end(f, index, branch->to, to, tl_phasor_sum(-1, current, charging, to));
    if (branch->from < f->area->own_bus_count) {
        add_angle_limit(f, index, branch->angle_max_deg, 1);
        add_angle_limit(f, index, branch->angle_min_deg, -1);
    }
}

static void prepare(tl_formulation *f) {
    f->program.initial_slack = TL_AC_INITIAL_SLACK;
    f->program.first_barrier = FIRST_BARRIER;
    tl_start_at_no_load(f);
}

static const tl_program_builder PROGRAM = {.network = &tl_balanced_network,
                                           .prepare = prepare,
                                           .add_bus = add_bus,
                                           .add_branch = add_branch,
                                           .angle = angle_of,
                                           .add_squared_voltage = add_squared_voltage};
static const tl_bus_injection_model BUS_INJECTION = {
    .flat_state = flat_state, .series = series, .flow = flow};

const tl_model tl_model_ac = {.name = "ac",
                              .parts = 2,
                              .is_exact = true,
                              .for_feeders = &tl_model_three_phase_ac,
                              .boundary = &tl_bus_injection_boundary,
                              .program = &PROGRAM,
                              .bus_injection = &BUS_INJECTION};
