#include "model/formulation.h"

#include "base/memory.h"
#include "grid/horizon.h"
#include "model/generators.h"
#include "model/periods.h"

static tl_linear part_of(double complex a, tl_phasor x, int part) {
    return part == 0 ? tl_linear_sum(creal(a), x.re, -cimag(a), x.im)
                     : tl_linear_sum(cimag(a), x.re, creal(a), x.im);
}

tl_phasor tl_phasor_sum(double complex a, tl_phasor x, double complex b, tl_phasor y) {
    return (tl_phasor){tl_linear_sum(1, part_of(a, x, 0), 1, part_of(b, y, 0)),
                       tl_linear_sum(1, part_of(a, x, 1), 1, part_of(b, y, 1))};
}

tl_phasor tl_formulation_state(const tl_formulation *f, int bus) {
    int first = f->buses[bus].state;
    return (tl_phasor){tl_linear_of(first),
                       f->model->parts == 2 ? tl_linear_of(first + 1) : (tl_linear){0}};
}

int tl_formulation_balance(const tl_formulation *f, int bus, int part) {
    return f->program.rows[f->buses[bus].balance + part].form;
}

int tl_formulation_row(tl_formulation *f, int group, double lower, double upper, int squares,
                       tl_row_kind kind, int element) {
    /* Where either would do, blame a limit rather than the load behind it. */
    static const double firmness[] = {
        [TL_ROW_ACTIVE_BALANCE] = 10, [TL_ROW_REACTIVE_BALANCE] = 10,
        [TL_ROW_VOLTAGE] = 2,         [TL_ROW_RATING] = 1,
        [TL_ROW_ANGLE] = 2,           [TL_ROW_DIFFERENCE] = 2,
    };
    /* A voltage that is set, as at a feeder's head, is not the fault, though it could cure many. */
    bool is_set_point = kind == TL_ROW_VOLTAGE && lower == upper;
    int row =
        tl_program_row(&f->program, group, lower, upper, squares,
                       (tl_label){(int)kind, element, firmness[kind] * (is_set_point ? 500 : 1)});
    return f->program.rows[row].form;
}

void tl_formulation_product(tl_formulation *f, int form, double complex factor, tl_phasor x,
                            tl_phasor y) {
    tl_program_product(&f->program, form, creal(factor), x.re, y.re);
    tl_program_product(&f->program, form, creal(factor), x.im, y.im);
    tl_program_product(&f->program, form, -cimag(factor), x.im, y.re);
    tl_program_product(&f->program, form, cimag(factor), x.re, y.im);
}

void tl_formulation_power(tl_formulation *f, int form, double complex factor, tl_phasor voltage,
                          tl_phasor current) {
    tl_formulation_product(f, form, factor, voltage, current);
    tl_formulation_product(f, form + 1, -I * factor, voltage, current);
}

double tl_formulation_rating(const tl_formulation *f, int branch) {
    return f->options->ignore_line_limits
               ? INFINITY
               : f->area->grid.branches[branch].rate_mva / f->area->grid.base_mva;
}

static int own_end(const tl_formulation *f, int branch) {
    const tl_branch *b = &f->area->grid.branches[branch];
    return b->from < f->area->own_bus_count ? b->from : b->to;
}

static void mark_holds(tl_formulation *f, const tl_holds *holds) {
    for (int k = 0; k < f->area->link_count; k++) {
        for (int t = 0; holds->is_held[k] && t < f->area->links[k].tie_count; t++) {
            int branch = f->area->links[k].ties[t];
            f->branches[branch].is_held = true;
            f->branches[branch].draw =
                holds->draws[f->period * f->area->grid.branch_count + branch];
        }
    }
}

/* Each piece of the area takes its angle from a reference bus, from a live tie, or, failing
 * both, from its first bus. Far buses behind held ties get no place. */
static void place_buses(tl_formulation *f, bool floats_angles) {
    tl_grid live = f->area->grid;
    live.branches = TL_NEW(tl_branch, live.branch_count);
    live.branch_count = 0;
    for (int i = 0; i < f->area->grid.branch_count; i++) {
        if (!f->branches[i].is_held) {
            live.branches[live.branch_count++] = f->area->grid.branches[i];
        }
    }
    int *piece = TL_NEW(int, live.bus_count);
    int piece_count = tl_grid_islands(&live, piece);
    bool *has_own_bus = TL_NEW(bool, piece_count), *has_angle = TL_NEW(bool, piece_count);
    bool *floats = TL_NEW(bool, piece_count);
    for (int i = 0; i < live.bus_count; i++) {
        bool is_own = i < f->area->own_bus_count;
        has_own_bus[piece[i]] |= is_own;
        floats[piece[i]] |= floats_angles && !is_own;
        has_angle[piece[i]] |= !is_own || live.buses[i].type == TL_BUS_REFERENCE;
    }
    for (int i = 0; i < live.bus_count; i++) {
        f->buses[i] = (tl_bus_place){
            .group = has_own_bus[piece[i]] ? tl_program_group(&f->program) : TL_NONE,
            .balance = TL_NONE,
            .shed = TL_NONE,
            .fixes_angle = (live.buses[i].type == TL_BUS_REFERENCE && !floats[piece[i]]) ||
                           !has_angle[piece[i]]};
        has_angle[piece[i]] = true;
    }
    TL_FREE(live.branches, piece, has_own_bus, has_angle, floats);
}

static void add_balance(tl_formulation *f, int bus) {
    const tl_grid *grid = &f->area->grid;
    tl_load load = tl_load_at(grid, f->period, bus);
    f->buses[bus].balance = f->program.row_count;
    for (int part = 0; part < 2 && part < f->model->parts; part++) {
        int form = tl_formulation_row(f, f->buses[bus].group, 0, 0, 0,
                                      part ? TL_ROW_REACTIVE_BALANCE : TL_ROW_ACTIVE_BALANCE, bus);
        tl_program_term(&f->program, form, TL_NONE, TL_NONE,
                        (part ? load.mvar : load.mw) / grid->base_mva);
    }
}

static void add_hold(tl_formulation *f, int branch, double price) {
    int bus = own_end(f, branch);
    double complex draw = f->branches[branch].draw;
    /* Power that a silent neighbour may never send is no cure for a shortage. */
    price = fmax(price, 2 * f->area->grid.horizon.shed_price * f->area->grid.base_mva);
    int first = f->model->has_phases ? f->model->add_held(f, branch, bus)
                                     : tl_formulation_balance(f, bus, 0);
    f->branches[branch].departure = f->program.variable_count;
    for (int part = 0; part < f->model->parts; part++) {
        int form = first + part;
        tl_program_term(&f->program, form, TL_NONE, TL_NONE, part ? cimag(draw) : creal(draw));
        for (int sign = 1; sign >= -1; sign -= 2) {
            int departure = tl_program_variable(&f->program, f->buses[bus].group, 0, INFINITY, 0);
            tl_program_term(&f->program, form, departure, TL_NONE, sign);
            tl_program_cost(&f->program, departure, 1, price);
        }
    }
}

static void share(tl_formulation *f, const tl_border *border, int block) {
    for (int i = 0; f->model->is_stateless && i < border->period_size; i++) {
        int tie = border->link->ties[i / f->model->tie_size];
        tl_program_share(&f->program, block, f->model->tie_entry(f, tie, i % f->model->tie_size));
    }
    for (int i = 0; i < border->entry_count; i++) {
        int tie = border->link->ties[border->entries[i].tie];
        const tl_branch *branch = &f->area->grid.branches[tie];
        tl_phasor entry = f->branches[tie].series;
        if (f->model->has_phases) {
            entry = f->model->shared(f, tie, &border->entries[i]);
        } else if (border->entries[i].is_mean) {
            entry = tl_phasor_sum(0.5 / f->model->series(branch).ratio,
                                  tl_formulation_state(f, branch->from), 0.5,
                                  tl_formulation_state(f, branch->to));
        }
        for (int part = 0; part < f->model->parts; part++) {
            tl_program_share(&f->program, block, part ? entry.im : entry.re);
        }
    }
}

static void add_period(tl_formulation *f, const tl_border *borders, const tl_holds *holds) {
    const tl_area *area = f->area;
    if (holds) {
        mark_holds(f, holds);
    }
    place_buses(f, holds && holds->floats_angles);
    if (f->model->prepare) {
        f->model->prepare(f);
    }
    for (int bus = 0; bus < area->grid.bus_count; bus++) {
        if (bus < area->own_bus_count && !f->model->has_phases) {
            add_balance(f, bus);
        }
        if (f->buses[bus].group != TL_NONE) {
            f->buses[bus].state = f->program.variable_count;
            f->model->add_bus(f, bus);
        }
    }
    tl_generators_add(f);
    tl_periods_join(f);
    if (f->model->has_phases) {
        f->model->add_devices(f);
    }
    for (int branch = 0; branch < area->grid.branch_count; branch++) {
        if (holds && f->branches[branch].is_held) {
            add_hold(f, branch, holds->price);
        } else {
            f->model->add_branch(f, branch);
        }
    }
    for (int k = 0; holds && k < area->link_count; k++) {
        if (!holds->is_held[k]) {
            share(f, &borders[k], k);
        }
    }
}

void tl_formulation_turn(tl_formulation *f, int period) {
    ptrdiff_t periods = period - f->period;
    f->buses += periods * f->area->grid.bus_count;
    f->branches += periods * f->area->grid.branch_count;
    f->generators += periods * f->area->grid.generator_count;
    f->period = period;
}

void tl_formulation_init(tl_formulation *f, const tl_model *model, const tl_area *area,
                         const tl_options *options, const tl_border *borders,
                         const tl_holds *holds) {
    const tl_grid *grid = &area->grid;
    int periods = tl_period_count(grid);
    *f =
        (tl_formulation){.model = model,
                         .area = area,
                         .options = options,
                         .buses = TL_NEW(tl_bus_place, periods * grid->bus_count),
                         .branches = TL_NEW(tl_branch_place, periods * grid->branch_count),
                         .generators = TL_NEW(tl_generator_place, periods * grid->generator_count)};
    for (int k = 0; k < area->link_count; k++) {
        tl_program_block(&f->program);
    }
    for (int period = 0; period < periods; period++) {
        tl_formulation_turn(f, period);
        add_period(f, borders, holds);
    }
    tl_formulation_turn(f, 0);
}

void tl_formulation_clear(tl_formulation *f) {
    tl_program_clear(&f->program);
    TL_FREE(f->buses, f->branches, f->generators);
    *f = (tl_formulation){0};
}
