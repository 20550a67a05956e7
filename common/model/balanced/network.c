/* A balanced network: each bus has a balance of active power, and one of reactive power if the
 * model has voltages. */
#include "grid/horizon.h"
#include "model/formulation.h"

static void add_balance(tl_formulation *f, int bus) {
    const tl_grid *grid = &f->area->grid;
    tl_load load = tl_load_at(grid, f->period, bus);
    tl_bus_place_of(f, bus)->balance = f->program.row_count;
    for (int part = 0; part < f->model->parts; part++) {
        int form = tl_formulation_row(f, tl_bus_place_of(f, bus)->group, 0, 0, 0,
                                      part ? TL_ROW_REACTIVE_BALANCE : TL_ROW_ACTIVE_BALANCE, bus);
        tl_program_term(&f->program, form, TL_NONE, TL_NONE,
                        (part ? load.mvar : load.mw) / grid->base_mva);
    }
}

static void withdraw(tl_formulation *f, int bus, int part, int variable, double coefficient) {
    tl_program_term(&f->program, tl_formulation_balance(f, bus, part), variable, TL_NONE,
                    coefficient);
}

static int add_frozen_tie(tl_formulation *f, int branch, int bus) {
    (void)branch;
    return tl_formulation_balance(f, bus, 0);
}

static double complex value_at(const tl_formulation *f, const double *x, int first) {
    return CMPLX(x[first], f->model->parts == 2 ? x[first + 1] : 0);
}

static tl_bus_result read_bus(const tl_formulation *f, const tl_solver *solver, int index) {
    const tl_bus *bus = &f->area->grid.buses[index];
    const double *x = tl_solver_point(solver);
    double base = f->area->grid.base_mva;
    tl_bus_place place = *tl_bus_place_of(f, index);
    double complex state = f->model->bus_injection ? value_at(f, x, place.state) : 0;
    tl_bus_result result = {.id = bus->id,
                            .row = bus->row,
                            .area = f->area->id,
                            .vm = 1,
                            .va_deg = creal(state) / tl_radians(1),
                            .lmp = tl_solver_multiplier(solver, place.balance) / base,
                            .load_mw = tl_load_at(&f->area->grid, f->period, index).mw,
                            .is_free_reference =
                                bus->type == TL_BUS_REFERENCE && !place.fixes_angle,
                            .reference_deg = bus->va_deg};
    if (f->model->relaxation) {
        result.vm = sqrt(fmax(0, x[place.state]));
        result.va_deg = place.fixes_angle ? bus->va_deg : NAN;
    } else if (f->model->bus_injection && f->model->parts == 2) {
        result.vm = cabs(state);
        result.va_deg =
            bus->va_deg + carg(state / f->model->bus_injection->flat_state(bus)) / tl_radians(1);
    }
    if (f->model->parts == 2) {
        result.lmp_q = tl_solver_multiplier(solver, place.balance + 1) / base;
    }
    return result;
}

static tl_generator_result read_generator(const tl_formulation *f, const double *x, int index) {
    const tl_grid *grid = &f->area->grid;
    const tl_generator *generator = &grid->generators[index];
    double complex output =
        value_at(f, x, tl_generator_place_of(f, index)->output) * grid->base_mva;
    return (tl_generator_result){.row = generator->row,
                                 .bus_id = grid->buses[generator->bus].id,
                                 .area = f->area->id,
                                 .p_mw = creal(output),
                                 .q_mvar = cimag(output)};
}

static void read_entries(const tl_formulation *f, const double *x, int index, double *entries) {
    for (int i = 0; i < f->model->branch_flow->tie_size; i++) {
        tl_linear entry = f->model->branch_flow->tie_entry(f, index, i);
        entries[i] = tl_linear_value(&entry, x);
    }
}

static tl_branch_flow read_flow(const tl_formulation *f, const double *x, int index) {
    const tl_branch *branch = &f->area->grid.branches[index];
    const tl_branch_place *place = tl_branch_place_of(f, index);
    if (place->is_frozen) {
        /* The far end is unknown. */
        double complex own = place->withdrawal + tl_formulation_deviation(f, f->period, index, x);
        return branch->from < f->area->own_bus_count ? (tl_branch_flow){own, -own}
                                                     : (tl_branch_flow){-own, own};
    }
    if (f->model->branch_flow) {
        double entries[TL_MOST_TIE_ENTRIES];
        read_entries(f, x, index, entries);
        return f->model->branch_flow->tie_flow(branch, entries);
    }
    return f->model->bus_injection->flow(branch,
                                         value_at(f, x, tl_bus_place_of(f, branch->from)->state),
                                         value_at(f, x, tl_bus_place_of(f, branch->to)->state));
}

static tl_branch_result read_branch(const tl_formulation *f, const double *x, int index) {
    const tl_grid *grid = &f->area->grid;
    const tl_branch *branch = &grid->branches[index];
    tl_branch_flow flow = read_flow(f, x, index);
    tl_branch_result result = {.row = branch->row,
                               .from_id = grid->buses[branch->from].id,
                               .to_id = grid->buses[branch->to].id,
                               .p_from_mw = creal(flow.from) * grid->base_mva,
                               .q_from_mvar = cimag(flow.from) * grid->base_mva,
                               .p_to_mw = creal(flow.to) * grid->base_mva,
                               .q_to_mvar = cimag(flow.to) * grid->base_mva,
                               .rate_mva = branch->rate_mva};
    if (f->model->relaxation && tl_branch_place_of(f, index)->is_frozen) {
        result.angle_deg = NAN;
    } else if (f->model->relaxation) {
        double entries[TL_MOST_TIE_ENTRIES];
        read_entries(f, x, index, entries);
        f->model->relaxation->measure(branch, entries, &result);
    }
    return result;
}

const tl_network_form tl_balanced_network = {.nodes_per_bus = 1,
                                             .add_balance = add_balance,
                                             .withdraw = withdraw,
                                             .add_frozen_tie = add_frozen_tie,
                                             .read_bus = read_bus,
                                             .read_generator = read_generator,
                                             .read_branch = read_branch};
