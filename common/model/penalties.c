#include "model/penalties.h"

#include <assert.h>

#include "base/memory.h"

/* Deviating from a frozen tie flow costs at least this many times the price of shedding: power that
 * a silent neighbour may never send is no cure for a shortage. A supply tie is the exception. The
 * source makes up whatever is taken from it, so it costs at most the shedding price over this. */
static const double DEVIATION_OVER_SHEDDING = 2;

/* The dearest remedy for a violation is shedding, or else a unit at this many price scales. */
static const double DEAREST_UNIT = 20;
/* A remedy is worth its price if one p.u. of it relieves a branch by this much, or moves a voltage
 * or an angle by this much. A weaker one would do more harm than the violation. */
static const double LEAST_FLOW_SENSITIVITY = 0.1, LEAST_VOLTAGE_SENSITIVITY = 0.01;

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
 * the solver starts them near their duals. */
static void soften(tl_formulation *f, tl_row row, double sensitivity) {
    assert(f->price_scale > 0);
    double price = fmax(shedding_price(f), DEAREST_UNIT * f->price_scale) / sensitivity;
    double unit = getenv("UNIT") ? pow(f->price_scale / price, atof(getenv("UNIT"))) : 1;
    if (isfinite(row.upper)) {
        add_penalised(f, row.group, row.form, -unit, price * unit);
    }
    if (isfinite(row.lower)) {
        add_penalised(f, row.group, row.form, unit, price * unit);
    }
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

/* Behind a frozen supply tie nothing else says where the voltages are, and they would drift to
 * whatever suits the plan. Where the other limits are hard, this one must be able to give way. */
static void pin_voltage(tl_formulation *f, int bus, double vm) {
    int form = tl_formulation_row(f, tl_bus_place_of(f, bus)->group, vm * vm / 2, vm * vm / 2, 0,
                                  TL_ROW_INNER, 0);
    f->model->program->add_squared_voltage(f, form, bus);
    if (!tl_is_live(f->options)) {
        soften(f, last_row(f), LEAST_VOLTAGE_SENSITIVITY);
    }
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

/* The tie takes withdrawal + up - down. */
void tl_add_frozen_tie(tl_formulation *f, int branch) {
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
    if (tie->is_supply) {
        limit_supply(f, branch, group);
    }
    if (tie->is_supply && tie->supply_vm > 0 && f->model->program->add_squared_voltage) {
        pin_voltage(f, bus, tie->supply_vm);
    }
}

double tl_penalties_cost(const tl_formulation *f, const double *x) {
    double cost = 0;
    for (int i = 0; i < f->penalty_count; i++) {
        cost += f->penalties[i].coefficient * fmax(0, x[f->penalties[i].variable]);
    }
    return cost;
}
