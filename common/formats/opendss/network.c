/* Gathers the elements into a grid, and puts it in p.u. */
#include "formats/opendss/builder.h"

#include "base/memory.h"
#include "grid/check.h"

#include <math.h>

/* Keeps the electrical distance across a branch above zero. */
static const double LEAST_REACTANCE_PU = 1e-12;

double tl_dss_reactive(double active, double power_factor) {
    return active * copysign(sqrt(fmax(0, 1 / (power_factor * power_factor) - 1)), power_factor);
}

double tl_dss_power_factor(double active, double reactive) {
    return active == 0 ? 1
                       : (active * reactive < 0 ? -1 : 1) * fabs(active) / hypot(active, reactive);
}

double complex tl_dss_from_sequences(double complex positive, double complex zero,
                                     bool is_diagonal) {
    return (zero + (is_diagonal ? 2 : -1) * positive) / 3;
}

int tl_dss_connections(const tl_dss_builder *builder, const tl_dss_object *object,
                       tl_phase_connection *connections, tl_error *error) {
    int count = (int)tl_dss_get(object, "phases");
    for (int k = 0; k < count; k++) {
        tl_phase_connection connection = tl_dss_connection(object, 0, k);
        if (connection.from == connection.to) {
            tl_fail(error, "both ends of phase %d are on node %d of bus %s", k + 1,
                    connection.from + 1, tl_dss_bus_at(builder, object, 0)->name);
            return -1;
        }
        connections[k] = connection.from == TL_GROUND
                             ? (tl_phase_connection){connection.to, connection.from}
                             : connection;
    }
    return count;
}

void tl_dss_add_load(tl_dss_builder *builder, const tl_dss_object *object, int terminal,
                     tl_connected_load load) {
    tl_bus *bus = &builder->grid.buses[tl_dss_bus_at(builder, object, terminal)->index];
    *TL_APPEND(bus->phases->loads, bus->phases->load_count) = load;
    if (!load.is_shunt) {
        bus->load_mw += creal(load.mva);
        bus->load_mvar += cimag(load.mva);
    }
}

tl_branch *tl_dss_add_branch(tl_dss_builder *builder, const tl_dss_object *object,
                             const tl_branch_phases *phases) {
    const tl_dss_bus *ends[] = {tl_dss_bus_at(builder, object, 0),
                                tl_dss_bus_at(builder, object, 1)};
    bool is_reversed = ends[1]->depth < ends[0]->depth;
    tl_branch *branch = TL_APPEND(builder->grid.branches, builder->grid.branch_count);
    *branch = (tl_branch){.row = builder->grid.branch_count,
                          .from = ends[is_reversed]->index,
                          .to = ends[!is_reversed]->index,
                          .rate_mva = INFINITY,
                          .tap = 1,
                          .angle_min_deg = -INFINITY,
                          .angle_max_deg = INFINITY,
                          .phases = TL_CLONE(tl_branch_phases, phases, 1)};
    branch->phases->ends[0] = phases->ends[is_reversed];
    branch->phases->ends[1] = phases->ends[!is_reversed];
    TL_COPY(branch->phases->name, object->label, TL_LABEL_SIZE);
    return branch;
}

tl_generator *tl_dss_add_generator(tl_dss_builder *builder, const tl_dss_object *object,
                                   const tl_generator_phases *phases, double price) {
    tl_generator *unit = TL_APPEND(builder->grid.generators, builder->grid.generator_count);
    *unit = (tl_generator){
        .row = builder->grid.generator_count,
        .bus = tl_dss_bus_at(builder, object, 0)->index,
        .vm_set = 1,
        .p_cost = {TL_COST_POLYNOMIAL, 2, TL_CLONE(double, ((double[]){0, price}), 2)},
        .phases = TL_CLONE(tl_generator_phases, phases, 1)};
    TL_COPY(unit->phases->name, object->label, TL_LABEL_SIZE);
    return unit;
}

static bool check_nodes(const tl_dss_builder *builder, const tl_dss_object *object, int terminal,
                        tl_error *error) {
    const tl_dss_bus *bus = tl_dss_bus_at(builder, object, terminal);
    for (int end = 0; end < 2 * tl_dss_get(object, "phases"); end++) {
        tl_phase_connection connection = tl_dss_connection(object, terminal, end / 2);
        int node = end % 2 ? connection.to : connection.from;
        if (node != TL_GROUND && !bus->is_fed[node]) {
            return tl_fail(error, "it is on node %s.%d, which no source reaches", bus->name,
                           node + 1);
        }
    }
    return true;
}

static bool add_object(tl_dss_builder *builder, const tl_dss_object *object, tl_error *error) {
    int live = 0, terminals = object->class->terminal_count;
    for (int t = 0; t < terminals; t++) {
        if (!object->terminals[t].is_open && tl_dss_bus_at(builder, object, t)->index >= 0) {
            live++;
            if (!check_nodes(builder, object, t, error)) {
                return false;
            }
        }
    }
    if (terminals == 2 && strcmp(object->terminals[0].bus, object->terminals[1].bus) == 0) {
        return tl_fail(error, "both its ends are at bus %s, which is not supported",
                       object->terminals[0].bus);
    }
    if (terminals && object->class != &tl_dss_line &&
        tl_dss_get(object, "basefreq") != builder->script->frequency_hz) {
        return tl_fail(error, "a basefreq other than the circuit's is supported on lines alone");
    }
    return (terminals && !live) || object->class->build(builder, object, error);
}

/* Lines that end open become part of the first branch at their bus, so that their loss counts. */
static void attach_stubs(tl_dss_builder *builder) {
    tl_grid *grid = &builder->grid;
    tl_branch_end **first = TL_NEW(tl_branch_end *, grid->bus_count);
    for (int i = grid->branch_count - 1; i >= 0; i--) {
        first[grid->branches[i].from] = &grid->branches[i].phases->ends[0];
        first[grid->branches[i].to] = &grid->branches[i].phases->ends[1];
    }
    for (int i = 0; i < builder->bus_count; i++) {
        const tl_dss_bus *bus = &builder->buses[i];
        tl_branch_end *end = bus->index >= 0 ? first[bus->index] : NULL;
        for (int at = 0; end && at < TL_PHASES * TL_PHASES; at++) {
            end->shunt[at / TL_PHASES][at % TL_PHASES] +=
                bus->stubs[at / TL_PHASES][at % TL_PHASES];
        }
    }
    free(first);
}

/* The power of ten nearest to what one phase carries, so that a tolerance in p.u. means much the
 * same on any feeder. */
static double choose_base_mva(const tl_grid *grid) {
    double load = 0, generation = 0;
    for (int i = 0; i < grid->bus_count; i++) {
        load += hypot(grid->buses[i].load_mw, grid->buses[i].load_mvar);
    }
    for (int g = 0; g < grid->generator_count; g++) {
        generation += isfinite(grid->generators[g].p_max_mw) ? grid->generators[g].p_max_mw : 0;
    }
    double mva = fmax(load, generation) / TL_PHASES;
    return mva > 0 ? pow(10, round(log10(mva))) : 1;
}

/* Puts a branch in p.u. The voltage base of its conductors makes the largest turns ratio at the
 * to end 1. */
static void scale_branch(const tl_grid *grid, tl_branch *branch) {
    tl_branch_phases *p = branch->phases;
    double kv[] = {grid->buses[branch->from].base_kv, grid->buses[branch->to].base_kv}, unit = 0;
    for (int at = 0; at < TL_PHASES * TL_PHASES; at++) {
        unit = fmax(unit, kv[1] * fabs(p->ends[1].turns[at / TL_PHASES][at % TL_PHASES]));
    }
    for (int k = 0; k < TL_PHASES; k++) {
        for (int j = 0; j < TL_PHASES; j++) {
            p->z[k][j] *= grid->base_mva / (unit * unit);
            for (int end = 0; end < 2; end++) {
                p->ends[end].turns[k][j] *= kv[end] / unit;
                p->ends[end].shunt[k][j] *= kv[end] * kv[end] / grid->base_mva;
            }
        }
    }
    /* The balanced r and x serve only to measure electrical distance, for partitioning. */
    branch->r = creal(p->z[0][0]);
    branch->x = fmax(LEAST_REACTANCE_PU, cimag(p->z[0][0]));
}

static void scale(tl_grid *grid) {
    grid->base_mva = choose_base_mva(grid);
    for (int i = 0; i < grid->bus_count; i++) {
        for (int k = 0; k < grid->buses[i].phases->load_count; k++) {
            grid->buses[i].phases->loads[k].load_model.rated_vm /= grid->buses[i].base_kv;
        }
    }
    for (int i = 0; i < grid->branch_count; i++) {
        scale_branch(grid, &grid->branches[i]);
    }
    for (int g = 0; g < grid->generator_count; g++) {
        tl_generator_phases *unit = grid->generators[g].phases;
        double kv = grid->buses[grid->generators[g].bus].base_kv;
        unit->load_model.rated_vm /= kv;
        for (int k = 0; k < TL_PHASES; k++) {
            unit->emf[k] /= kv;
            for (int j = 0; j < TL_PHASES; j++) {
                unit->z[k][j] *= grid->base_mva / (kv * kv);
            }
        }
    }
}

/* Whether it is an opened or disabled line whose nodes are all energised from elsewhere. */
static bool is_tie_switch(const tl_dss_builder *builder, const tl_dss_object *object) {
    const tl_dss_terminal *ends = object->terminals;
    if (object->class != &tl_dss_line ||
        (object->is_enabled && !ends[0].is_open && !ends[1].is_open)) {
        return false;
    }
    tl_error ignored;
    for (int t = 0; t < 2; t++) {
        int bus = tl_names_find(&builder->bus_index, ends[t].bus);
        if (bus < 0 || builder->buses[bus].index < 0 ||
            !check_nodes(builder, object, t, &ignored)) {
            return false;
        }
    }
    return true;
}

/* Adds them to a grid in p.u. They come last, so that the other branches keep their rows. One that
 * is not valid is left out, since the script runs without it. */
static void add_tie_switches(tl_dss_builder *builder) {
    const tl_dss_circuit *circuit = &builder->script->circuit;
    tl_grid *grid = &builder->grid;
    for (int i = 0; i < circuit->object_count; i++) {
        const tl_dss_object *object = circuit->objects[i];
        tl_branch *branch =
            is_tie_switch(builder, object) ? tl_dss_add_open_line(builder, object) : NULL;
        if (!branch) {
            continue;
        }
        scale_branch(grid, branch);
        if (!tl_branch_is_valid(grid, branch)) {
            free(branch->phases);
            grid->branch_count--;
        }
    }
}

bool tl_dss_build(tl_dss_builder *builder, tl_error *error) {
    const tl_dss_circuit *circuit = &builder->script->circuit;
    builder->grid = (tl_grid){.name = tl_strdup(builder->script->files[0]), .has_costs = true};
    bool built = tl_dss_find_buses(builder, error);
    for (int i = 0; built && i < circuit->object_count; i++) {
        const tl_dss_object *object = circuit->objects[i];
        if (object->is_enabled && object->class->build && !add_object(builder, object, error)) {
            built =
                tl_fail_at(error, object->file, object->line, "%s: %s", object->label, error->text);
        }
    }
    attach_stubs(builder);
    if (built) {
        scale(&builder->grid);
        if (builder->keeps_open_lines) {
            add_tie_switches(builder);
        }
    } else {
        tl_grid_clear(&builder->grid);
    }
    tl_names_clear(&builder->bus_index);
    free(builder->buses);
    return built;
}
