#include "model/formulation.h"

#include "base/memory.h"
#include "model/generators.h"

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
        [TL_ROW_ANGLE] = 2,
    };
    int row = tl_program_row(&f->program, group, lower, upper, squares,
                             (tl_label){(int)kind, element, firmness[kind]});
    return f->program.rows[row].form;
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
            f->branches[branch].draw = holds->draws[branch];
        }
    }
}

/* Each piece of the area takes its angle from a reference bus, from a live tie, or, failing
 * both, from its first bus. Far buses behind held ties get no place. */
static void place_buses(tl_formulation *f) {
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
    for (int i = 0; i < live.bus_count; i++) {
        bool is_own = i < f->area->own_bus_count;
        has_own_bus[piece[i]] |= is_own;
        has_angle[piece[i]] |= !is_own || live.buses[i].type == TL_BUS_REFERENCE;
    }
    for (int i = 0; i < live.bus_count; i++) {
        f->buses[i] = (tl_bus_place){
            .group = has_own_bus[piece[i]] ? tl_program_group(&f->program) : TL_NONE,
            .balance = TL_NONE,
            .fixes_angle = live.buses[i].type == TL_BUS_REFERENCE || !has_angle[piece[i]]};
        has_angle[piece[i]] = true;
    }
    TL_FREE(live.branches, piece, has_own_bus, has_angle);
}

static void add_balance(tl_formulation *f, int bus) {
    const tl_grid *grid = &f->area->grid;
    double load[] = {grid->buses[bus].load_mw, grid->buses[bus].load_mvar};
    f->buses[bus].balance = f->program.row_count;
    for (int part = 0; part < 2 && part < f->model->parts; part++) {
        int form = tl_formulation_row(f, f->buses[bus].group, 0, 0, 0,
                                      part ? TL_ROW_REACTIVE_BALANCE : TL_ROW_ACTIVE_BALANCE, bus);
        tl_program_term(&f->program, form, TL_NONE, TL_NONE, load[part] / grid->base_mva);
    }
}

static void add_hold(tl_formulation *f, int branch, double price) {
    int bus = own_end(f, branch);
    double complex draw = f->branches[branch].draw;
    f->branches[branch].departure = f->program.variable_count;
    for (int part = 0; part < f->model->parts; part++) {
        int form = tl_formulation_balance(f, bus, part);
        tl_program_term(&f->program, form, TL_NONE, TL_NONE, part ? cimag(draw) : creal(draw));
        for (int sign = 1; sign >= -1; sign -= 2) {
            int departure = tl_program_variable(&f->program, f->buses[bus].group, 0, INFINITY, 0);
            tl_program_term(&f->program, form, departure, TL_NONE, sign);
            tl_program_cost(&f->program, departure, 1, price);
        }
    }
}

static void add_block(tl_formulation *f, const tl_border *border, bool is_held) {
    int block = tl_program_block(&f->program);
    for (int i = 0; !is_held && i < border->entry_count; i++) {
        int tie = border->link->ties[border->entries[i].tie];
        const tl_branch *branch = &f->area->grid.branches[tie];
        tl_phasor entry = f->branches[tie].series;
        if (border->entries[i].is_mean) {
            entry = tl_phasor_sum(0.5 / f->model->series(branch).ratio,
                                  tl_formulation_state(f, branch->from), 0.5,
                                  tl_formulation_state(f, branch->to));
        }
        for (int part = 0; part < f->model->parts; part++) {
            tl_program_share(&f->program, block, part ? entry.im : entry.re);
        }
    }
}

void tl_formulation_init(tl_formulation *f, const tl_model *model, const tl_area *area,
                         const tl_options *options, const tl_border *borders,
                         const tl_holds *holds) {
    const tl_grid *grid = &area->grid;
    *f = (tl_formulation){.model = model,
                          .area = area,
                          .options = options,
                          .buses = TL_NEW(tl_bus_place, grid->bus_count),
                          .branches = TL_NEW(tl_branch_place, grid->branch_count),
                          .outputs = TL_NEW(int, grid->generator_count)};
    mark_holds(f, holds);
    place_buses(f);
    for (int bus = 0; bus < grid->bus_count; bus++) {
        if (bus < area->own_bus_count) {
            add_balance(f, bus);
        }
        if (f->buses[bus].group != TL_NONE) {
            f->buses[bus].state = f->program.variable_count;
            model->add_bus(f, bus);
        }
    }
    tl_generators_add(f);
    for (int branch = 0; branch < grid->branch_count; branch++) {
        if (f->branches[branch].is_held) {
            add_hold(f, branch, holds->price);
        } else {
            model->add_branch(f, branch);
        }
    }
    for (int k = 0; k < area->link_count; k++) {
        add_block(f, &borders[k], holds->is_held[k]);
    }
}

void tl_formulation_clear(tl_formulation *f) {
    tl_program_clear(&f->program);
    TL_FREE(f->buses, f->branches, f->outputs);
    *f = (tl_formulation){0};
}

static double complex value_at(const tl_formulation *f, const double *x, int first) {
    return CMPLX(x[first], f->model->parts == 2 ? x[first + 1] : 0);
}

double complex tl_formulation_departure(const tl_formulation *f, int branch, const double *x) {
    const double *d = x + f->branches[branch].departure;
    return CMPLX(d[0] - d[1], f->model->parts == 2 ? d[2] - d[3] : 0);
}

static tl_bus_result read_bus(const tl_formulation *f, const tl_solver *solver, int index) {
    const tl_bus *bus = &f->area->grid.buses[index];
    double base = f->area->grid.base_mva;
    int balance = f->buses[index].balance;
    double complex state = value_at(f, tl_solver_point(solver), f->buses[index].state);
    tl_bus_result result = {bus->id,
                            bus->row,
                            f->area->id,
                            1,
                            creal(state) / tl_radians(1),
                            tl_solver_multiplier(solver, balance) / base,
                            0};
    if (f->model->parts == 2) {
        result.vm = cabs(state);
        result.va_deg = bus->va_deg + carg(state / f->model->flat_state(bus)) / tl_radians(1);
        result.lmp_q = tl_solver_multiplier(solver, balance + 1) / base;
    }
    return result;
}

static tl_branch_result read_branch(const tl_formulation *f, const double *x, int index) {
    const tl_grid *grid = &f->area->grid;
    const tl_branch *branch = &grid->branches[index];
    tl_branch_flow flow;
    if (f->branches[index].is_held) {
        flow.from = f->branches[index].draw + tl_formulation_departure(f, index, x);
        flow.to = -flow.from; /* the far end is unknown */
    } else {
        flow = f->model->flow(branch, value_at(f, x, f->buses[branch->from].state),
                              value_at(f, x, f->buses[branch->to].state));
    }
    flow.from *= grid->base_mva;
    flow.to *= grid->base_mva;
    return (tl_branch_result){branch->row,
                              grid->buses[branch->from].id,
                              grid->buses[branch->to].id,
                              creal(flow.from),
                              cimag(flow.from),
                              creal(flow.to),
                              cimag(flow.to),
                              branch->rate_mva};
}

void tl_formulation_read(const tl_formulation *f, const tl_solver *solver, tl_solution *solution) {
    const tl_grid *grid = &f->area->grid;
    const double *x = tl_solver_point(solver);
    *solution = (tl_solution){.buses = TL_NEW(tl_bus_result, f->area->own_bus_count),
                              .generators = TL_NEW(tl_generator_result, grid->generator_count),
                              .branches = TL_NEW(tl_branch_result, grid->branch_count)};
    for (int i = 0; i < f->area->own_bus_count; i++) {
        solution->buses[solution->bus_count++] = read_bus(f, solver, i);
    }
    for (int i = 0; i < grid->generator_count; i++) {
        const tl_generator *generator = &grid->generators[i];
        double complex output = value_at(f, x, f->outputs[i]) * grid->base_mva;
        solution->generators[solution->generator_count++] =
            (tl_generator_result){generator->row, grid->buses[generator->bus].id, f->area->id,
                                  creal(output), cimag(output)};
        solution->objective += tl_generator_objective(f, generator, output);
    }
    for (int i = 0; i < grid->branch_count; i++) {
        if (grid->branches[i].from < f->area->own_bus_count) {
            solution->branches[solution->branch_count++] = read_branch(f, x, i);
        }
    }
}
