/* Exact three-phase AC: the loads and generators. Each phase connection has its current as a
 * variable, in a group with the two rows that give its power. */
#include "model/three_phase/ac.h"

#include "base/memory.h"
#include "grid/horizon.h"

/* The weight of a load's violation. The voltage limits of a whole feeder then give way before one
 * load does, so that an infeasible case names a limit. */
static const double LOAD_WEIGHT = 300;
/* A load model's derivatives are infinite at zero voltage. */
static const double LEAST_VM = 1e-3;

/* The bus's loads in this period. The phase connections keep their shares of the bus's load; what
 * they cannot carry that way is spread over all its phases at constant power. The caller frees the
 * list. */
static tl_connected_load *loads_now(const tl_formulation *f, int bus, int *count) {
    const tl_bus_phases *phases = f->area->grid.buses[bus].phases;
    tl_load load = tl_load_at(&f->area->grid, f->period, bus);
    tl_connected_load *loads = TL_NEW(tl_connected_load, phases->load_count + TL_PHASES);
    double complex sum = 0;
    for (int k = 0; k < phases->load_count; k++) {
        sum += phases->loads[k].is_shunt ? 0 : phases->loads[k].mva;
    }
    double p_factor = creal(sum) != 0 ? load.mw / creal(sum) : 1;
    double q_factor = cimag(sum) != 0 ? load.mvar / cimag(sum) : p_factor;
    for (*count = 0; *count < phases->load_count; ++*count) {
        tl_connected_load *now = &loads[*count];
        *now = phases->loads[*count];
        if (!now->is_shunt) {
            now->mva = CMPLX(p_factor * creal(now->mva), q_factor * cimag(now->mva));
        }
    }
    double complex rest = CMPLX(creal(sum) == 0 ? load.mw : 0, cimag(sum) == 0 ? load.mvar : 0);
    tl_phase_connection connections[TL_PHASES];
    for (int k = 0, n = rest != 0 ? tl_bus_connections(phases, connections) : 0; k < n; k++) {
        loads[(*count)++] =
            (tl_connected_load){connections[k], rest / n, tl_plain_load_model(1, 0), false};
    }
    return loads;
}

double tl_phase_load_mw(const tl_formulation *f, int bus, const double complex *voltages) {
    int count = 0;
    tl_connected_load *loads = loads_now(f, bus, &count);
    double mw = 0, share[3];
    for (int k = 0; k < count; k++) {
        tl_load_model_smooth_factor(&loads[k].load_model, 0,
                                    cabs(tl_connection_voltage(loads[k].connection, voltages)),
                                    share);
        mw += creal(loads[k].mva) * share[0];
    }
    free(loads);
    return mw;
}

static tl_phasor connection_voltage(const tl_formulation *f, int bus,
                                    tl_phase_connection connection) {
    return tl_phasor_sum(1, tl_phase_voltage(f, bus, connection.from), -1,
                         tl_phase_voltage(f, bus, connection.to));
}

static void add_current(tl_formulation *f, int bus, tl_phase_connection connection,
                        double complex factor, tl_phasor current) {
    tl_phase_add(f, tl_phase_balance(f, bus, connection.from), factor, current);
    if (connection.to != TL_GROUND) {
        tl_phase_add(f, tl_phase_balance(f, bus, connection.to), -factor, current);
    }
}

/* Only the square of a phase connection's magnitude is fixed, so the solver may end at either root.
 */
static void share_at_root(const tl_load_model *load_model, int part, double root, double share[3]) {
    tl_load_model_smooth_factor(load_model, part, fmax(fabs(root), LEAST_VM), share);
    share[1] *= copysign(1, root);
}

static void active_share(const void *load_model, double root, double share[3]) {
    share_at_root(load_model, 0, root, share);
}

static void reactive_share(const void *load_model, double root, double share[3]) {
    share_at_root(load_model, 1, root, share);
}

typedef struct {
    int row; /* of the active power that the loads ask for, less what they get; then reactive */
    int magnitude; /* the variable of its voltage */
} loaded_connection;

static loaded_connection add_loaded_connection(tl_formulation *f, int bus,
                                               tl_phase_connection connection) {
    tl_program *program = &f->program;
    int group = tl_program_group(program);
    double flat = cabs(tl_connection_voltage(connection, f->area->grid.buses[bus].phases->flat));
    tl_phasor voltage = connection_voltage(f, bus, connection);
    tl_phasor current = tl_phase_at(tl_phase_variable(f, group, 0), 0);
    loaded_connection made = {program->row_count,
                              tl_program_variable(program, group, -INFINITY, INFINITY, flat)};
    tl_program_row(program, group, 0, 0, 0, (tl_label){TL_ROW_ACTIVE_BALANCE, bus, LOAD_WEIGHT});
    tl_program_row(program, group, 0, 0, 0, (tl_label){TL_ROW_REACTIVE_BALANCE, bus, LOAD_WEIGHT});
    tl_formulation_power(f, program->rows[made.row].form, -1, voltage, current);
    int form = tl_formulation_row(f, group, 0, 0, 0, TL_ROW_INNER, 0);
    tl_formulation_product(f, form, 0.5, voltage, voltage);
    tl_program_term(program, form, made.magnitude, made.magnitude, -0.5);
    add_current(f, bus, connection, 1, current);
    return made;
}

/* `load_model` outlives the program, or is NULL for constant power. Each load sheds its share. */
static void add_demand(tl_formulation *f, int bus, loaded_connection connection, double complex mva,
                       const tl_load_model *load_model) {
    const tl_grid *grid = &f->area->grid;
    for (int part = 0; part < 2; part++) {
        double power = part ? cimag(mva) : creal(mva);
        int form = f->program.rows[connection.row + part].form;
        if (load_model) {
            tl_program_curve(&f->program,
                             (tl_curve){connection.row + part, connection.magnitude,
                                        power / grid->base_mva,
                                        part ? reactive_share : active_share, load_model});
        } else {
            tl_program_term(&f->program, form, TL_NONE, TL_NONE, power / grid->base_mva);
        }
        if (tl_bus_place_of(f, bus)->shed != TL_NONE) {
            tl_program_term(&f->program, form, tl_bus_place_of(f, bus)->shed, TL_NONE,
                            -power / tl_load_at(grid, f->period, bus).mw);
        }
    }
}

static bool is_impedance(const tl_load_model *load_model) {
    return load_model->exponents[0] == 2 && load_model->exponents[1] == 2 &&
           load_model->edge_exponent == 2;
}

static void add_loads(tl_formulation *f, int bus) {
    const tl_bus_phases *phases = f->area->grid.buses[bus].phases;
    loaded_connection connections[TL_PHASES][TL_PHASES + 1] = {
        0}; /* row 0 is a balance, so it means none */
    int count = 0;
    tl_connected_load *loads = loads_now(f, bus, &count);
    for (int k = 0; k < count; k++) {
        tl_connected_load load = loads[k];
        if (load.is_shunt ||
            (is_impedance(&load.load_model) && tl_bus_place_of(f, bus)->shed == TL_NONE)) {
            add_current(f, bus, load.connection,
                        conj(load.mva) / f->area->grid.base_mva / pow(load.load_model.rated_vm, 2),
                        connection_voltage(f, bus, load.connection));
            continue;
        }
        loaded_connection *connection = &connections[load.connection.from][load.connection.to + 1];
        if (connection->row == 0) {
            *connection = add_loaded_connection(f, bus, load.connection);
        }
        add_demand(f, bus, *connection, load.mva,
                   k < phases->load_count ? &phases->loads[k].load_model : NULL);
    }
    free(loads);
}

static void add_emf(tl_formulation *f, const tl_generator *generator, int first, int connection) {
    const tl_generator_phases *unit = generator->phases;
    int form =
        tl_phase_equation(f, tl_bus_place_of(f, generator->bus)->group, unit->emf[connection]);
    tl_phase_add(f, form, 1, connection_voltage(f, generator->bus, unit->connections[connection]));
    for (int k = 0; k < unit->count; k++) {
        tl_phase_add(f, form, unit->z[connection][k], tl_phase_at(first, k));
    }
}

static void add_generator(tl_formulation *f, int index) {
    const tl_generator *generator = &f->area->grid.generators[index];
    const tl_generator_phases *unit = generator->phases;
    tl_generator_place *place = tl_generator_place_of(f, index);
    tl_phasor output = tl_phase_at(place->output, 0);
    bool is_source = unit->kind == TL_UNIT_SOURCE;
    int output_group = f->program.variables[place->output].group, form = 0;
    int group =
        is_source ? tl_bus_place_of(f, generator->bus)->group : tl_program_group(&f->program);
    place->currents = f->program.variable_count;
    for (int k = 0; k < unit->count; k++) {
        tl_phase_variable(f, group, 0);
    }
    for (int k = 0; k < unit->count; k++) {
        tl_phasor current = tl_phase_at(place->currents, k);
        add_current(f, generator->bus, unit->connections[k], -1, current);
        if (is_source) {
            add_emf(f, generator, place->currents, k);
        }
        if (!is_source || k == 0) {
            form = tl_phase_equation(f, is_source ? output_group : group, 0);
            tl_phase_add(f, form, is_source ? -1 : -1.0 / unit->count, output);
        }
        tl_formulation_power(f, form, 1,
                             connection_voltage(f, generator->bus, unit->connections[k]), current);
    }
    double rating = unit->rate_mva / f->area->grid.base_mva;
    if (isfinite(rating)) {
        form = tl_formulation_row(f, output_group, -INFINITY, rating / 2, 0, TL_ROW_INNER, 0);
        tl_formulation_product(f, form, 1 / (2 * rating), output, output);
    }
}

void tl_phase_add_devices(tl_formulation *f) {
    for (int bus = 0; bus < f->area->own_bus_count; bus++) {
        if (!f->area->grid.buses[bus].is_dead) {
            add_loads(f, bus);
        }
    }
    for (int g = 0; g < f->area->grid.generator_count; g++) {
        if (tl_formulation_has_generator(f, g)) {
            add_generator(f, g);
        }
    }
}
