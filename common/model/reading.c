/* The way back from a program's solution to the grid. */
#include <assert.h>

#include "base/memory.h"
#include "grid/horizon.h"
#include "model/generators.h"
#include "model/penalties.h"
#include "model/periods.h"
#include "model/three_phase/results.h"

double complex tl_formulation_deviation(const tl_formulation *f, int period, int branch,
                                        const double *x) {
    const tl_branch_place *place = &f->periods[period].branches[branch];
    assert(place->is_frozen);
    const double *d = x + place->deviation;
    return CMPLX(d[0] - d[1], f->model->parts == 2 ? d[2] - d[3] : 0);
}

static tl_branch_result read_branch(const tl_formulation *f, const double *x, int index) {
    tl_branch_result result = f->model->program->network->read_branch(f, x, index);
    result.period = f->period;
    return result;
}

static tl_bus_result read_bus(const tl_formulation *f, const tl_solver *solver, int index) {
    const tl_grid *grid = &f->area->grid;
    const tl_bus *bus = &grid->buses[index];
    if (bus->is_dead) {
        tl_bus_result dead = {.id = bus->id, .row = bus->row, .area = f->area->id};
        dead = bus->phases ? tl_phase_bus_result(bus, (double complex[TL_PHASES]){0}) : dead;
        dead.load_mw = 0;
        dead.lmp = dead.lmp_q = NAN;
        return dead;
    }
    tl_bus_result result = f->model->program->network->read_bus(f, solver, index);
    int shed = tl_bus_place_of(f, index)->shed;
    result.shed_mw = shed == TL_NONE ? 0 : fmax(0, tl_solver_point(solver)[shed] * grid->base_mva);
    return result;
}

/* Adds what the generator costs to `objective`. */
static tl_generator_result read_generator(const tl_formulation *f, const double *x, int index,
                                          double *objective) {
    const tl_grid *grid = &f->area->grid;
    if (!tl_formulation_has_generator(f, index)) {
        return (tl_generator_result){.row = grid->generators[index].row,
                                     .bus_id = grid->buses[grid->generators[index].bus].id,
                                     .area = f->area->id};
    }
    tl_generator_result result = f->model->program->network->read_generator(f, x, index);
    result.cost = tl_generator_objective(f, index, CMPLX(result.p_mw, result.q_mvar));
    *objective += tl_periods_read_storage(f, index, x, &result);
    *objective += result.cost;
    return result;
}

static void read_period(const tl_formulation *f, const tl_solver *solver, tl_solution *solution) {
    const tl_area *area = f->area;
    const double *x = tl_solver_point(solver);
    for (int i = 0; i < area->own_bus_count; i++) {
        tl_bus_result bus = read_bus(f, solver, i);
        bus.period = f->period;
        solution->objective += bus.shed_mw * area->grid.horizon.shed_price;
        *TL_APPEND(solution->buses, solution->bus_count) = bus;
    }
    for (int i = 0; i < area->grid.generator_count; i++) {
        tl_generator_result generator = read_generator(f, x, i, &solution->objective);
        generator.period = f->period;
        *TL_APPEND(solution->generators, solution->generator_count) = generator;
    }
    for (int i = 0; i < area->grid.branch_count; i++) {
        if (area->grid.branches[i].from < area->own_bus_count) {
            tl_branch_result branch = read_branch(f, x, i);
            *TL_APPEND(solution->branches, solution->branch_count) = branch;
        }
    }
    for (int k = 0; k < area->link_count; k++) {
        for (int t = 0; t < area->links[k].tie_count; t++) {
            tl_branch_result tie = read_branch(f, x, area->links[k].ties[t]);
            *TL_APPEND(solution->ties, solution->tie_count) = tie;
        }
    }
}

void tl_formulation_read(const tl_formulation *f, const tl_solver *solver, tl_solution *solution) {
    *solution = (tl_solution){.is_relaxed = f->model->relaxation != NULL};
    tl_formulation view = *f;
    for (view.period = 0; view.period < tl_period_count(&f->area->grid); view.period++) {
        read_period(&view, solver, solution);
    }
    /* The agents' tolerance is relative to this cost, so it must have all that sets their prices.
     */
    if (tl_is_live(f->options)) {
        solution->objective += tl_penalties_cost(f, tl_solver_point(solver));
    }
}
