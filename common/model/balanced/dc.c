/* The DC approximation, by MATPOWER's conventions. A bus's state is its angle. */
#include "model/formulation.h"

static double complex flat_state(const tl_bus *bus) {
    return tl_radians(bus->va_deg);
}

static double susceptance(const tl_branch *branch) {
    return 1 / (branch->x * branch->tap);
}

static tl_series series(const tl_branch *branch) {
    return (tl_series){susceptance(branch), 1};
}

static tl_branch_flow flow(const tl_branch *branch, double complex from, double complex to) {
    double power = susceptance(branch) * (creal(from - to) - tl_radians(branch->shift_deg));
    return (tl_branch_flow){power, -power};
}

static void add_bus(tl_formulation *f, int index) {
    const tl_bus *bus = &f->area->grid.buses[index];
    tl_bus_place place = *tl_bus_place_of(f, index);
    double angle = tl_radians(bus->va_deg), room = place.fixes_angle ? 0 : INFINITY;
    tl_program_variable(&f->program, place.group, angle - room, angle + room, angle);
    if (place.balance != TL_NONE) {
        tl_program_term(&f->program, tl_formulation_balance(f, index, 0), TL_NONE, TL_NONE,
                        bus->shunt_mw / f->area->grid.base_mva);
    }
}

static tl_linear angle_of(const tl_formulation *f, int bus, double *at_flat) {
    *at_flat = tl_radians(f->area->grid.buses[bus].va_deg);
    return tl_formulation_state(f, bus).re;
}

static void add_limits(tl_formulation *f, int index, tl_linear difference) {
    const tl_branch *branch = &f->area->grid.branches[index];
    int group = tl_bus_place_of(f, branch->from)->group;
    double b = fabs(susceptance(branch)), shift = tl_radians(branch->shift_deg);
    double rating = tl_formulation_rating(f, index);
    if (isfinite(rating)) {
        int form = tl_formulation_row(f, group, b * shift - rating, b * shift + rating, 0,
                                      TL_ROW_RATING, index);
        tl_program_linear(&f->program, form, b, difference);
    }
    /* An angle limit that lies beyond the rating is left out. */
    double lower = tl_radians(branch->angle_min_deg), upper = tl_radians(branch->angle_max_deg);
    lower = lower > shift - rating / b ? lower : -INFINITY;
    upper = upper < shift + rating / b ? upper : INFINITY;
    if (isfinite(lower) || isfinite(upper)) {
        int form = tl_formulation_row(f, group, lower, upper, 0, TL_ROW_ANGLE, index);
        tl_program_linear(&f->program, form, 1, difference);
    }
}

static void add_branch(tl_formulation *f, int index) {
    const tl_branch *branch = &f->area->grid.branches[index];
    tl_phasor from = tl_formulation_state(f, branch->from),
              to = tl_formulation_state(f, branch->to);
    double b = susceptance(branch);
    tl_branch_place_of(f, index)->series = tl_phasor_sum(b, from, -b, to);
    for (int sign = 1; sign >= -1; sign -= 2) {
        int bus = sign > 0 ? branch->from : branch->to;
        if (bus < f->area->own_bus_count) {
            int form = tl_formulation_balance(f, bus, 0);
            tl_program_linear(&f->program, form, sign, tl_branch_place_of(f, index)->series.re);
            tl_program_term(&f->program, form, TL_NONE, TL_NONE,
                            -sign * b * tl_radians(branch->shift_deg));
        }
    }
    if (tl_formulation_keeps_rating(f, index)) {
        add_limits(f, index, tl_linear_sum(1, from.re, -1, to.re));
    }
}

static const tl_program_builder PROGRAM = {.network = &tl_balanced_network,
                                           .add_bus = add_bus,
                                           .add_branch = add_branch,
                                           .angle = angle_of};
static const tl_bus_injection_model BUS_INJECTION = {
    .flat_state = flat_state, .series = series, .flow = flow};

const tl_model tl_model_dc = {.name = "dc",
                              .parts = 1,
                              .boundary = &tl_bus_injection_boundary,
                              .program = &PROGRAM,
                              .bus_injection = &BUS_INJECTION};
