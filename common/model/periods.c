#include "model/periods.h"

#include "grid/horizon.h"

/* A shed load keeps its power factor. */
static void add_shedding(tl_formulation *f, int bus) {
    const tl_grid *grid = &f->area->grid;
    tl_load load = tl_load_at(grid, f->period, bus);
    if (grid->horizon.shed_price == 0 || load.mw <= 0 || grid->buses[bus].is_dead) {
        return;
    }
    tl_program *program = &f->program;
    int shed =
        tl_program_variable(program, tl_program_group(program), 0, load.mw / grid->base_mva, 0);
    tl_bus_place_of(f, bus)->shed = shed;
    tl_program_cost(program, shed, 1, grid->horizon.shed_price * grid->base_mva);
    const tl_network_form *network = f->model->program->network;
    for (int part = 0; network->withdraw && part < f->model->parts; part++) {
        network->withdraw(f, bus, part, shed, part ? -load.mvar / load.mw : -1);
    }
}

static const tl_generator_place *earlier(const tl_formulation *f, int generator) {
    return &f->periods[f->period - 1].generators[generator];
}

/* Where a ramp and a limit on the output cannot both be kept, the limit wins. */
static void add_ramp(tl_formulation *f, int g) {
    const tl_grid *grid = &f->area->grid;
    const tl_device *device = &grid->horizon.devices[g];
    double ramp = device->ramp_mw_per_h * grid->horizon.period_h / grid->base_mva;
    int output = tl_generator_place_of(f, g)->output;
    tl_variable *p = &f->program.variables[output];
    if (isinf(ramp)) {
        return;
    }
    if (f->period > 0) {
        double forced_mw =
            tl_offer_at(grid, f->period - 1, g).p_max_mw - tl_offer_at(grid, f->period, g).p_max_mw;
        double down = isfinite(forced_mw) ? fmax(ramp, forced_mw / grid->base_mva) : ramp;
        int form = tl_formulation_row(f, p->group, -down, ramp, 0, TL_ROW_INNER, 0);
        tl_program_term(&f->program, form, output, TL_NONE, 1);
        tl_program_term(&f->program, form, earlier(f, g)->output, TL_NONE, -1);
    } else if (!isnan(device->last_mw)) {
        double last = device->last_mw / grid->base_mva, lower = p->lower;
        p->lower = fmin(p->upper, fmax(lower, last - ramp));
        p->upper = fmax(lower, fmin(p->upper, last + ramp));
        p->start = (p->lower + p->upper) / 2;
    }
}

/* Energy is measured in p.u. for one period, so that its rows are scaled like the balances. */
static double full_energy(const tl_grid *grid, const tl_storage *storage) {
    return storage->capacity_mwh / (grid->base_mva * grid->horizon.period_h);
}

static bool is_lossy(const tl_storage *storage) {
    return storage->charge_efficiency * storage->discharge_efficiency < 1;
}

static bool is_costed(const tl_formulation *f) {
    return f->options->objective == TL_OBJECTIVE_COST;
}

/* Splits the output p into a charge c and a discharge p + c, which take over its limits. */
static int add_charge(tl_formulation *f, int output, double wear_cost) {
    tl_program *program = &f->program;
    tl_variable p = program->variables[output];
    int charge = tl_program_variable(program, p.group, 0, -p.lower, -p.lower / 2);
    int form = tl_formulation_row(f, p.group, 0, p.upper, 0, TL_ROW_INNER, 0);
    tl_program_term(program, form, output, TL_NONE, 1);
    tl_program_term(program, form, charge, TL_NONE, 1);
    program->variables[output].lower = -INFINITY;
    program->variables[output].upper = INFINITY;
    tl_program_cost(program, output, 1, wear_cost * f->area->grid.base_mva);
    tl_program_cost(program, charge, 1, 2 * wear_cost * f->area->grid.base_mva);
    return charge;
}

/* Adds the row  lower <= retention * E[t - 1] - factor * p[t] <= upper. */
static int add_energy_row(tl_formulation *f, int g, double lower, double upper, double factor) {
    const tl_grid *grid = &f->area->grid;
    const tl_storage *storage = tl_storage_of(grid, g);
    int output = tl_generator_place_of(f, g)->output;
    double kept = tl_storage_retention(storage, grid->horizon.period_h);
    int form =
        tl_formulation_row(f, f->program.variables[output].group, lower, upper, 0, TL_ROW_INNER, 0);
    tl_program_term(&f->program, form, f->period ? earlier(f, g)->energy : TL_NONE, TL_NONE,
                    f->period ? kept : kept * storage->soc * full_energy(grid, storage));
    tl_program_term(&f->program, form, output, TL_NONE, -factor);
    return form;
}

/* A battery that starts outside its bounds may stay where it is, and one that leaks faster than it
 * can charge may sink. */
static double least_soc(const tl_formulation *f, int g) {
    const tl_grid *grid = &f->area->grid;
    tl_storage charging = *tl_storage_of(grid, g);
    double least = fmin(charging.soc_min, charging.soc);
    for (int t = 0; t <= f->period; t++) {
        charging.soc =
            tl_storage_after(&charging, grid->generators[g].p_min_mw, grid->horizon.period_h);
    }
    return fmin(least, charging.soc);
}

/* With output p, charge c and efficiencies h_c and h_d,
 *     E[t] = retention * E[t - 1] - (p + c) / h_d + h_c c.
 * The upper bound is on retention * E[t - 1] - h_c p: the energy as if the net output alone were
 * charged. Every real schedule meets that, and a full battery cannot waste power by charging and
 * discharging at once. */
static void add_storage(tl_formulation *f, int g, const tl_storage *s) {
    const tl_grid *grid = &f->area->grid;
    tl_program *program = &f->program;
    tl_generator_place *place = tl_generator_place_of(f, g);
    double full = full_energy(grid, s), wear_cost = is_costed(f) ? s->wear_cost : 0;
    if (is_lossy(s) || wear_cost > 0) {
        place->charge = add_charge(f, place->output, wear_cost);
    }
    place->energy = tl_program_variable(program, program->variables[place->output].group,
                                        least_soc(f, g) * full, INFINITY, s->soc * full);
    int form = add_energy_row(f, g, 0, 0, 1 / s->discharge_efficiency);
    tl_program_term(program, form, place->energy, TL_NONE, -1);
    if (is_lossy(s)) {
        tl_program_term(program, form, place->charge, TL_NONE,
                        s->charge_efficiency - 1 / s->discharge_efficiency);
    }
    add_energy_row(f, g, -INFINITY, fmax(s->soc_max, s->soc) * full, s->charge_efficiency);
    if (is_costed(f) && f->period == grid->horizon.period_count - 1) {
        tl_program_cost(program, place->energy, 1, -s->energy_value * grid->base_mva);
    }
}

void tl_periods_join(tl_formulation *f) {
    const tl_grid *grid = &f->area->grid;
    for (int bus = 0; bus < f->area->own_bus_count; bus++) {
        add_shedding(f, bus);
    }
    for (int g = 0; grid->horizon.devices && g < grid->generator_count; g++) {
        if (!tl_formulation_has_generator(f, g)) {
            continue;
        }
        add_ramp(f, g);
        const tl_storage *storage = tl_storage_of(grid, g);
        if (storage) {
            add_storage(f, g, storage);
        }
    }
}

double tl_periods_read_storage(const tl_formulation *f, int generator, const double *x,
                               tl_generator_result *result) {
    const tl_grid *grid = &f->area->grid;
    const tl_storage *s = tl_storage_of(grid, generator);
    if (!s) {
        return 0;
    }
    const tl_generator_place *place = tl_generator_place_of(f, generator);
    result->soc = x[place->energy] / full_energy(grid, s);
    if (is_lossy(s)) {
        result->overlap_mw = fmax(0, x[place->charge] * grid->base_mva + fmin(0, result->p_mw));
    }
    if (!is_costed(f)) {
        return 0;
    }
    result->cost += s->wear_cost * fabs(result->p_mw);
    bool is_last = f->period == grid->horizon.period_count - 1;
    double gained_mw = (result->soc - s->soc) * s->capacity_mwh / grid->horizon.period_h;
    return 2 * s->wear_cost * result->overlap_mw - (is_last ? s->energy_value * gained_mw : 0);
}
