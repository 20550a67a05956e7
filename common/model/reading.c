/* The way back from a program's solution to the grid. */
#include "base/memory.h"
#include "grid/horizon.h"
#include "model/generators.h"
#include "model/periods.h"

static double complex value_at(const tl_formulation *f, const double *x, int first) {
    return CMPLX(x[first], f->model->parts == 2 ? x[first + 1] : 0);
}

double complex tl_formulation_departure(const tl_formulation *f, int branch, const double *x) {
    const double *d = x + f->branches[branch].departure;
    return CMPLX(d[0] - d[1], f->model->parts == 2 ? d[2] - d[3] : 0);
}

static tl_bus_result read_bus(const tl_formulation *f, const tl_solver *solver, int index) {
    const tl_bus *bus = &f->area->grid.buses[index];
    const double *x = tl_solver_point(solver);
    double base = f->area->grid.base_mva;
    tl_bus_place place = f->buses[index];
    double complex state = f->model->is_stateless ? 0 : value_at(f, x, place.state);
    tl_bus_result result = {.id = bus->id,
                            .row = bus->row,
                            .area = f->area->id,
                            .vm = 1,
                            .va_deg = creal(state) / tl_radians(1),
                            .lmp = tl_solver_multiplier(solver, place.balance) / base,
                            .load_mw = tl_load_at(&f->area->grid, f->period, index).mw,
                            .floats = bus->type == TL_BUS_REFERENCE && !place.fixes_angle,
                            .reference_deg = bus->va_deg};
    if (f->model->relaxed) {
        result.vm = sqrt(fmax(0, x[place.state]));
        result.va_deg = place.fixes_angle ? bus->va_deg : NAN;
    } else if (f->model->parts == 2) {
        result.vm = cabs(state);
        result.va_deg = bus->va_deg + carg(state / f->model->flat_state(bus)) / tl_radians(1);
    }
    if (f->model->parts == 2) {
        result.lmp_q = tl_solver_multiplier(solver, place.balance + 1) / base;
    }
    return result;
}

static tl_generator_result read_generator(const tl_formulation *f, const double *x, int index) {
    const tl_grid *grid = &f->area->grid;
    const tl_generator *generator = &grid->generators[index];
    double complex output = value_at(f, x, f->generators[index].output) * grid->base_mva;
    return (tl_generator_result){.row = generator->row,
                                 .bus_id = grid->buses[generator->bus].id,
                                 .area = f->area->id,
                                 .p_mw = creal(output),
                                 .q_mvar = cimag(output)};
}

static void read_entries(const tl_formulation *f, const double *x, int index, double *entries) {
    for (int i = 0; i < f->model->tie_size; i++) {
        tl_linear entry = f->model->tie_entry(f, index, i);
        entries[i] = tl_linear_value(&entry, x);
    }
}

static tl_branch_flow read_flow(const tl_formulation *f, const double *x, int index) {
    const tl_branch *branch = &f->area->grid.branches[index];
    const tl_branch_place *place = &f->branches[index];
    if (place->is_held) {
        /* The far end is unknown. */
        double complex own = place->draw + tl_formulation_departure(f, index, x);
        return branch->from < f->area->own_bus_count ? (tl_branch_flow){own, -own}
                                                     : (tl_branch_flow){-own, own};
    }
    if (f->model->is_stateless) {
        double entries[TL_MOST_TIE_ENTRIES];
        read_entries(f, x, index, entries);
        return f->model->tie_flow(branch, entries);
    }
    return f->model->flow(branch, value_at(f, x, f->buses[branch->from].state),
                          value_at(f, x, f->buses[branch->to].state));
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
    if (f->model->relaxed && f->branches[index].is_held) {
        result.angle_deg = NAN;
    } else if (f->model->relaxed) {
        double entries[TL_MOST_TIE_ENTRIES];
        read_entries(f, x, index, entries);
        f->model->relaxed(branch, entries, &result);
    }
    return result;
}

static const tl_model_reader BALANCED = {read_bus, read_generator, read_branch};

static void add_branch(const tl_formulation *f, const tl_model_reader *reader, const double *x,
                       int index, tl_branch_result *result) {
    *result = reader->branch(f, x, index);
    result->period = f->period;
}

static void read_period(const tl_formulation *f, const tl_solver *solver, tl_solution *solution) {
    const tl_area *area = f->area;
    const double *x = tl_solver_point(solver);
    const tl_model_reader *reader = f->model->reader ? f->model->reader : &BALANCED;
    for (int i = 0; i < area->own_bus_count; i++) {
        tl_bus_result bus = reader->bus(f, solver, i);
        int shed = f->buses[i].shed;
        bus.period = f->period;
        bus.shed_mw = shed == TL_NONE ? 0 : fmax(0, x[shed] * area->grid.base_mva);
        solution->objective += bus.shed_mw * area->grid.horizon.shed_price;
        *TL_APPEND(solution->buses, solution->bus_count) = bus;
    }
    for (int i = 0; i < area->grid.generator_count; i++) {
        tl_generator_result generator = reader->generator(f, x, i);
        generator.period = f->period;
        generator.cost = tl_generator_objective(f, i, CMPLX(generator.p_mw, generator.q_mvar));
        solution->objective += tl_periods_read_storage(f, i, x, &generator);
        solution->objective += generator.cost;
        *TL_APPEND(solution->generators, solution->generator_count) = generator;
    }
    for (int i = 0; i < area->grid.branch_count; i++) {
        if (area->grid.branches[i].from < area->own_bus_count) {
            add_branch(f, reader, x, i, TL_APPEND(solution->branches, solution->branch_count));
        }
    }
    for (int k = 0; k < area->link_count; k++) {
        for (int t = 0; t < area->links[k].tie_count; t++) {
            add_branch(f, reader, x, area->links[k].ties[t],
                       TL_APPEND(solution->ties, solution->tie_count));
        }
    }
}

void tl_formulation_read(const tl_formulation *f, const tl_solver *solver, tl_solution *solution) {
    *solution = (tl_solution){.is_relaxed = f->model->relaxed != NULL};
    tl_formulation view = *f;
    for (int period = 0; period < tl_period_count(&f->area->grid); period++) {
        tl_formulation_turn(&view, period);
        read_period(&view, solver, solution);
    }
}
