#include "model/penalties.h"

#include <assert.h>

#include "base/memory.h"
#include "grid/horizon.h"

/* Deviating from a frozen tie flow costs at least this many times the price of shedding: power that
 * a silent neighbour may never send is no cure for a shortage. A supply tie is the exception. The
 * source makes up whatever is taken from it, so it costs at most the shedding price over this. */
static const double DEVIATION_OVER_SHEDDING = 2;

/* A frozen supply tie's price rises by one price scale when its flow grows by this share. */
static const double SUPPLY_ELASTICITY = 0.2;
/* That share is of its flow, or of the area's load if that is more, or at least of this in p.u. */
static const double LEAST_SUPPLY_PU = 1e-3;

/* The dearest remedy for a violation is shedding, or else a unit at this many price scales. */
static const double DEAREST_UNIT = 20;
/* A remedy is worth its price if one p.u. of it relieves a branch by this much, or moves a voltage
 * or an angle by this much. A weaker one would do more harm than the violation. */
static const double LEAST_FLOW_SENSITIVITY = 0.1, LEAST_VOLTAGE_SENSITIVITY = 0.01;

/* A voltage's drop from 1 p.u. counts as at least this, since generators may cancel a part of it.
 */
static const double LEAST_DROP = 0.03;

static double shedding_price(const tl_formulation *f) {
    return f->area->grid.horizon.shed_price * f->area->grid.base_mva;
}

/* Adds a variable e >= 0 that costs `price`, and adds coefficient * e to the form. */
static void add_penalised(tl_formulation *f, int group, int form, double coefficient,
                          double price) {
    int variable = tl_program_variable(&f->program, group, 0, INFINITY, 0);
    tl_program_term(&f->program, form, variable, TL_NONE, coefficient);
    tl_program_cost(&f->program, variable, 1, price);
    *TL_APPEND(f->penalties, f->penalty_count) = (tl_power){variable, 1, price};
}

/* lower <= row - over + under <= upper. The two are in the unit that costs one price scale, so that
 * their duals are of the size of all others. Duals a thousand times larger keep the solver from a
 * small duality gap. */
static void soften_at_price(tl_formulation *f, tl_row row, double price) {
    assert(f->price_scale > 0 && price > 0);
    double unit = f->price_scale / price;
    if (isfinite(row.upper)) {
        add_penalised(f, row.group, row.form, -unit, price * unit);
    }
    if (isfinite(row.lower)) {
        add_penalised(f, row.group, row.form, unit, price * unit);
    }
}

static void soften(tl_formulation *f, tl_row row, double sensitivity) {
    soften_at_price(f, row, fmax(shedding_price(f), DEAREST_UNIT * f->price_scale) / sensitivity);
}

void tl_soften_limits(tl_formulation *f, int first_row, int end_row) {
    for (int r = first_row; r < end_row; r++) {
        tl_row row = f->program.rows[r];
        bool is_voltage_limit = row.label.kind == TL_ROW_VOLTAGE && row.lower < row.upper;
        if (row.label.kind == TL_ROW_RATING) {
            soften(f, row, LEAST_FLOW_SENSITIVITY);
        } else if (is_voltage_limit || row.label.kind == TL_ROW_ANGLE) {
            soften(f, row, LEAST_VOLTAGE_SENSITIVITY);
        }
    }
}

static tl_row last_row(const tl_formulation *f) {
    return f->program.rows[f->program.row_count - 1];
}

static double area_load(const tl_formulation *f) {
    double load_mw = 0;
    for (int i = 0; i < f->area->own_bus_count; i++) {
        load_mw += fabs(tl_load_at(&f->area->grid, f->period, i).mw);
    }
    return load_mw / f->area->grid.base_mva;
}

/* The agreed voltage's drop from 1 p.u. is put down to the agreed flow, so taking less lifts it.
 * Against a stiff source the area would shed far more than a low voltage needs. */
static void add_droop(tl_formulation *f, int branch, int form) {
    const tl_branch_place *place = tl_branch_place_of(f, branch);
    double flow = fabs(creal(place->withdrawal)) + fabs(cimag(place->withdrawal));
    double droop = fabs(1 - f->area->grid.branches[branch].agreed_vm) /
                   fmax(fmax(flow, area_load(f)), LEAST_SUPPLY_PU);
    for (int part = 0; part < f->model->parts; part++) {
        tl_program_term(&f->program, form, place->elastic + part, TL_NONE, -droop);
        tl_program_term(&f->program, form, place->deviation + 2 * part, TL_NONE, -droop);
        tl_program_term(&f->program, form, place->deviation + 2 * part + 1, TL_NONE, droop);
    }
}

/* Behind a frozen supply tie nothing else says where the voltages are, and they would drift to
 * whatever suits the plan. Where the other limits are hard, this one must be able to give way. */
static void pin_voltage(tl_formulation *f, int branch, int bus) {
    const tl_branch *tie = &f->area->grid.branches[branch];
    bool has_droop = tl_is_live(f->options) && tie->agreed_vm > 0;
    double vm = has_droop ? tie->agreed_vm : tie->supply_vm;
    int form = tl_formulation_row(f, tl_bus_place_of(f, bus)->group, vm * vm / 2, vm * vm / 2, 0,
                                  TL_ROW_INNER, 0);
    f->model->program->add_squared_voltage(f, form, bus);
    if (has_droop) {
        add_droop(f, branch, form);
    }
    if (!tl_is_live(f->options)) {
        soften(f, last_row(f), LEAST_VOLTAGE_SENSITIVITY);
    }
}

/* A silent neighbour's limits are out of sight, but its last set-points rest on the voltage that
 * was agreed at the tie. Voltage falls along the flow, so that is a floor where the tie exports and
 * a ceiling where it imports. No unit moves it by more than drop / flow for each p.u., so at this
 * price it is worth the generators' help, but no shedding. */
static void hold_agreed_voltage(tl_formulation *f, int branch, int bus) {
    double vm = f->area->grid.branches[branch].agreed_vm;
    double complex flow = tl_branch_place_of(f, branch)->withdrawal;
    bool exports = creal(flow) + cimag(flow) > 0;
    int form =
        tl_formulation_row(f, tl_bus_place_of(f, bus)->group, exports ? vm * vm / 2 : -INFINITY,
                           exports ? INFINITY : vm * vm / 2, 0, TL_ROW_INNER, 0);
    f->model->program->add_squared_voltage(f, form, bus);
    double remedy = shedding_price(f) > 0 ? shedding_price(f) : DEAREST_UNIT * f->price_scale;
    soften_at_price(f, last_row(f),
                    remedy / DEVIATION_OVER_SHEDDING * fmax(cabs(flow), LEAST_SUPPLY_PU) /
                        fmax(fabs(vm - 1), LEAST_DROP));
}

/* |withdrawal + deviation|^2 / (2 rating) <= rating / 2 */
static void limit_supply(tl_formulation *f, int branch, int group) {
    const tl_branch_place *place = tl_branch_place_of(f, branch);
    double rating = tl_formulation_rating(f, branch), scale = 1 / sqrt(2 * rating);
    if (!isfinite(rating)) {
        return;
    }
    int form =
        tl_formulation_row(f, group, -INFINITY, rating / 2, f->model->parts, TL_ROW_INNER, 0);
    for (int part = 0; part < f->model->parts; part++) {
        double fixed = part ? cimag(place->withdrawal) : creal(place->withdrawal);
        tl_program_term(&f->program, form + 1 + part, TL_NONE, TL_NONE, scale * fixed);
        tl_program_term(&f->program, form + 1 + part, place->elastic + part, TL_NONE, scale);
        tl_program_term(&f->program, form + 1 + part, place->deviation + 2 * part, TL_NONE, scale);
        tl_program_term(&f->program, form + 1 + part, place->deviation + 2 * part + 1, TL_NONE,
                        -scale);
    }
    soften(f, last_row(f), LEAST_FLOW_SENSITIVITY);
}

static double deviation_price(const tl_formulation *f, const tl_branch *tie) {
    double price = TL_DEVIATION_PRICE * f->price_scale, shedding = shedding_price(f);
    return tie->is_supply && shedding > 0 ? fmin(price, shedding / DEVIATION_OVER_SHEDDING)
                                          : fmax(price, DEVIATION_OVER_SHEDDING * shedding);
}

/* At a flow that is strictly fixed, the last optimum lies on a kink of the area's cost, around
 * which the agents behind the tie would circle. So a supply tie also takes a free amount e, at the
 * cost
 *
 *     -price e + stiffness e^2 / 2.
 *
 * The price is the last plan's at that bus. It thus rises from step to step until e is back at 0.
 */
static void add_elastic_supply(tl_formulation *f, int branch, int first_form, int group) {
    const tl_grid *grid = &f->area->grid;
    const tl_branch *tie = &grid->branches[branch];
    tl_branch_place *place = tl_branch_place_of(f, branch);
    double size = fmax(fmax(cabs(place->withdrawal), area_load(f)), LEAST_SUPPLY_PU);
    double prices[2] = {tie->supply_price_mw != 0 ? tie->supply_price_mw * grid->base_mva
                                                  : f->price_scale,
                        tie->supply_price_mvar * grid->base_mva};
    double most = deviation_price(f, tie) / 2;
    place->elastic = f->program.variable_count;
    for (int part = 0; part < 2 && part < f->model->parts; part++) {
        int amount = tl_program_variable(&f->program, group, -INFINITY, INFINITY, 0);
        tl_program_term(&f->program, first_form + part, amount, TL_NONE, 1);
        tl_program_cost(&f->program, amount, 1, -fmax(-most, fmin(most, prices[part])));
        tl_program_cost(&f->program, amount, 2, f->price_scale / (SUPPLY_ELASTICITY * size) / 2);
    }
}

/* The tie takes withdrawal + up - down. */
void tl_add_frozen_tie(tl_formulation *f, int branch, bool is_cut_off) {
    const tl_branch *tie = &f->area->grid.branches[branch];
    tl_branch_place *place = tl_branch_place_of(f, branch);
    int bus = tl_own_end(f->area, branch), group = tl_bus_place_of(f, bus)->group;
    int first = f->model->program->network->add_frozen_tie(f, branch, bus);
    place->deviation = f->program.variable_count;
    for (int part = 0; part < f->model->parts; part++) {
        tl_program_term(&f->program, first + part, TL_NONE, TL_NONE,
                        part ? cimag(place->withdrawal) : creal(place->withdrawal));
        add_penalised(f, group, first + part, 1, deviation_price(f, tie));
        add_penalised(f, group, first + part, -1, deviation_price(f, tie));
    }
    place->elastic = TL_NONE;
    if (tie->is_supply) {
        add_elastic_supply(f, branch, first, group);
        limit_supply(f, branch, group);
    }
    bool has_voltages = f->model->program->add_squared_voltage;
    if (has_voltages && is_cut_off && tie->is_supply && tie->supply_vm > 0) {
        pin_voltage(f, branch, bus);
    } else if (has_voltages && !tie->is_supply && tie->agreed_vm > 0 && tl_is_live(f->options)) {
        hold_agreed_voltage(f, branch, bus);
    }
}

double tl_penalties_cost(const tl_formulation *f, const double *x) {
    double cost = 0;
    for (int i = 0; i < f->penalty_count; i++) {
        cost += f->penalties[i].coefficient * fmax(0, x[f->penalties[i].variable]);
    }
    return cost;
}
