#include "model/formulation.h"

#include <assert.h>

#include "base/memory.h"
#include "grid/graph.h"
#include "grid/horizon.h"
#include "model/generators.h"
#include "model/penalties.h"
#include "model/periods.h"

/* When no dispatch meets every row, the row to name is the one whose violation times its weight is
 * greatest. A balance weighs most, so that the least-violation solve breaks a limit rather than the
 * load behind it. */
static const double VIOLATION_WEIGHTS[] = {
    [TL_ROW_ACTIVE_BALANCE] = 10, [TL_ROW_REACTIVE_BALANCE] = 10,
    [TL_ROW_VOLTAGE] = 2,         [TL_ROW_RATING] = 1,
    [TL_ROW_ANGLE] = 2,           [TL_ROW_DIFFERENCE] = 2,
};
/* A voltage set-point, as at a feeder's head, weighs this much more than a limit. Moving it could
 * cure many violations at once, yet it is not their cause. */
static const double SET_POINT_WEIGHT = 500;
/* Shifted voltage limits keep this far apart, p.u., so that the band has an inside. */
static const double NARROWEST_BAND = 0.002;

static tl_linear part_of(double complex a, tl_phasor x, int part) {
    return part == 0 ? tl_linear_sum(creal(a), x.re, -cimag(a), x.im)
                     : tl_linear_sum(cimag(a), x.re, creal(a), x.im);
}

tl_phasor tl_phasor_sum(double complex a, tl_phasor x, double complex b, tl_phasor y) {
    return (tl_phasor){tl_linear_sum(1, part_of(a, x, 0), 1, part_of(b, y, 0)),
                       tl_linear_sum(1, part_of(a, x, 1), 1, part_of(b, y, 1))};
}

tl_phasor tl_formulation_state(const tl_formulation *f, int bus) {
    int first = tl_bus_place_of(f, bus)->state;
    return (tl_phasor){tl_linear_of(first),
                       f->model->parts == 2 ? tl_linear_of(first + 1) : (tl_linear){0}};
}

int tl_formulation_balance(const tl_formulation *f, int bus, int part) {
    assert(bus < f->area->own_bus_count);
    return f->program.rows[tl_bus_place_of(f, bus)->balance + part].form;
}

int tl_formulation_row(tl_formulation *f, int group, double lower, double upper, int squares,
                       tl_row_kind kind, int element) {
    bool is_set_point = kind == TL_ROW_VOLTAGE && lower == upper;
    double weight = VIOLATION_WEIGHTS[kind] * (is_set_point ? SET_POINT_WEIGHT : 1);
    int row = tl_program_row(&f->program, group, lower, upper, squares,
                             (tl_label){(int)kind, element, weight});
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

bool tl_formulation_has_generator(const tl_formulation *f, int generator) {
    const tl_grid *grid = &f->area->grid;
    return !grid->buses[grid->generators[generator].bus].is_dead &&
           !(grid->horizon.devices && grid->horizon.devices[generator].is_out_of_service);
}

tl_band tl_formulation_band(const tl_formulation *f, int bus, int node) {
    const tl_bus *b = &f->area->grid.buses[bus];
    /* No set-point moves a reference bus's voltage, so to shift its limits would only fool the
     * model. */
    tl_band_shift shift = b->type == TL_BUS_REFERENCE ? (tl_band_shift){0} : b->shift[node];
    tl_band band = {b->vm_min + shift.vm_min, b->vm_max + shift.vm_max};
    double narrowest = fmin(NARROWEST_BAND, b->vm_max - b->vm_min);
    double middle = (band.lower + band.upper) / 2;
    return band.upper - band.lower < narrowest
               ? (tl_band){middle - narrowest / 2, middle + narrowest / 2}
               : band;
}

bool tl_formulation_keeps_rating(const tl_formulation *f, int branch) {
    const tl_branch *b = &f->area->grid.branches[branch];
    return b->from < f->area->own_bus_count || b->rating_shift_mva < 0;
}

double tl_formulation_rating(const tl_formulation *f, int branch) {
    const tl_branch *b = &f->area->grid.branches[branch];
    return f->options->ignore_line_limits
               ? INFINITY
               : (b->rate_mva + b->rating_shift_mva) / f->area->grid.base_mva;
}

tl_graph tl_formulation_graph(const tl_formulation *f) {
    const tl_grid *grid = &f->area->grid;
    bool *is_frozen = TL_NEW(bool, grid->branch_count);
    for (int i = 0; i < grid->branch_count; i++) {
        is_frozen[i] = tl_branch_place_of(f, i)->is_frozen;
    }
    tl_graph graph = tl_grid_graph(grid, is_frozen);
    free(is_frozen);
    return graph;
}

static void mark_frozen_ties(tl_formulation *f, const tl_frozen_ties *frozen) {
    for (int k = 0; k < f->area->link_count; k++) {
        for (int t = 0; frozen->is_frozen[k] && t < f->area->links[k].tie_count; t++) {
            int branch = f->area->links[k].ties[t];
            tl_branch_place_of(f, branch)->is_frozen = true;
            tl_branch_place_of(f, branch)->withdrawal =
                frozen->withdrawals[tl_branch_period_index(&f->area->grid, f->period, branch)];
        }
    }
}

/* Each piece of the area takes its angle from a reference bus, from a live tie, or, failing
 * both, from its first bus. A dead bus, and a boundary-bus copy behind frozen ties, get no place.
 */
static void place_buses(tl_formulation *f, bool has_free_reference) {
    const tl_grid *grid = &f->area->grid;
    tl_graph graph = tl_formulation_graph(f);
    int *piece = TL_NEW(int, grid->bus_count);
    int piece_count = tl_graph_components(&graph, piece);
    tl_graph_clear(&graph);
    bool *has_own_bus = TL_NEW(bool, piece_count), *has_angle = TL_NEW(bool, piece_count);
    bool *is_free = TL_NEW(bool, piece_count);
    for (int i = 0; i < grid->bus_count; i++) {
        bool is_own = i < f->area->own_bus_count;
        has_own_bus[piece[i]] |= is_own && !grid->buses[i].is_dead;
        is_free[piece[i]] |= has_free_reference && !is_own;
        has_angle[piece[i]] |= !is_own || grid->buses[i].type == TL_BUS_REFERENCE;
    }
    for (int i = 0; i < grid->bus_count; i++) {
        *tl_bus_place_of(f, i) = (tl_bus_place){
            .group = has_own_bus[piece[i]] ? tl_program_group(&f->program) : TL_NONE,
            .balance = TL_NONE,
            .shed = TL_NONE,
            .fixes_angle = (grid->buses[i].type == TL_BUS_REFERENCE && !is_free[piece[i]]) ||
                           !has_angle[piece[i]]};
        has_angle[piece[i]] = true;
    }
    TL_FREE(piece, has_own_bus, has_angle, is_free);
}

static void add_period(tl_formulation *f, const tl_boundary *boundaries,
                       const tl_frozen_ties *frozen) {
    const tl_area *area = f->area;
    const tl_program_builder *builder = f->model->program;
    int first_row = f->program.row_count;
    if (frozen) {
        mark_frozen_ties(f, frozen);
    }
    place_buses(f, frozen && frozen->has_free_reference);
    if (builder->prepare) {
        builder->prepare(f);
    }
    for (int bus = 0; bus < area->grid.bus_count; bus++) {
        tl_bus_place *place = tl_bus_place_of(f, bus);
        if (place->group == TL_NONE) {
            continue;
        }
        if (bus < area->own_bus_count && builder->network->add_balance) {
            builder->network->add_balance(f, bus);
        }
        place->state = f->program.variable_count;
        builder->add_bus(f, bus);
    }
    tl_generators_add(f);
    tl_periods_join(f);
    if (builder->network->add_devices) {
        builder->network->add_devices(f);
    }
    for (int branch = 0; branch < area->grid.branch_count; branch++) {
        assert(!area->grid.branches[branch].is_open);
        if (tl_branch_place_of(f, branch)->is_frozen) {
            tl_add_frozen_tie(f, branch);
        } else {
            builder->add_branch(f, branch);
        }
    }
    if (frozen && tl_is_live(f->options)) {
        tl_soften_limits(f, first_row, f->program.row_count);
    }
    for (int k = 0; frozen && k < area->link_count; k++) {
        for (int i = 0; !frozen->is_frozen[k] && i < boundaries[k].period_size; i++) {
            tl_program_share(&f->program, k, f->model->boundary->expression(f, &boundaries[k], i));
        }
    }
}

void tl_formulation_init(tl_formulation *f, const tl_model *model, const tl_area *area,
                         const tl_options *options, const tl_boundary *boundaries,
                         const tl_frozen_ties *frozen) {
    assert(model->program);
    assert(area->link_count == 0 || (boundaries && frozen));
    const tl_grid *grid = &area->grid;
    *f = (tl_formulation){.model = model,
                          .area = area,
                          .options = options,
                          .price_scale = frozen ? frozen->price_scale : 0,
                          .periods = TL_NEW(tl_period_places, tl_period_count(grid))};
    for (int k = 0; k < area->link_count; k++) {
        tl_program_block(&f->program);
    }
    for (f->period = 0; f->period < tl_period_count(grid); f->period++) {
        f->periods[f->period] = (tl_period_places){
            TL_NEW(tl_bus_place, grid->bus_count), TL_NEW(tl_branch_place, grid->branch_count),
            TL_NEW(tl_generator_place, grid->generator_count)};
        add_period(f, boundaries, frozen);
    }
    f->period = 0;
}

void tl_formulation_clear(tl_formulation *f) {
    tl_program_clear(&f->program);
    for (int t = 0; f->periods && t < tl_period_count(&f->area->grid); t++) {
        TL_FREE(f->periods[t].buses, f->periods[t].branches, f->periods[t].generators);
    }
    TL_FREE(f->periods, f->penalties);
    *f = (tl_formulation){0};
}
