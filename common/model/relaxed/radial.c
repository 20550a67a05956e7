#include "model/relaxed/radial.h"

#include "base/memory.h"
#include "grid/graph.h"

void tl_radial_connection_factors(const tl_radial_bus *bus, tl_phase_connection connection,
                                  double complex *factors) {
    for (int i = 0; i < bus->count; i++) {
        factors[i] = (bus->nodes[i] == connection.from) - (bus->nodes[i] == connection.to);
    }
}

void tl_radial_share(const tl_radial_bus *bus, tl_phase_connection connection, double complex power,
                     double complex *phases) {
    double complex factors[TL_PHASES], across = 0;
    tl_radial_connection_factors(bus, connection, factors);
    for (int i = 0; i < bus->count; i++) {
        across += factors[i] * bus->flat[i];
    }
    for (int i = 0; across != 0 && i < bus->count; i++) {
        phases[i] += power * factors[i] * bus->flat[i] / across;
    }
}

/* The model is linear in |V|^2, so |V|^n becomes its tangent there at the rated voltage. */
static void add_load(tl_radial_bus *bus, const tl_connected_load *load, double base_mva) {
    double complex power = load->mva / base_mva, factors[TL_PHASES];
    double complex varying = 0.5 * CMPLX(creal(power) * load->load_model.exponents[0],
                                         cimag(power) * load->load_model.exponents[1]);
    tl_radial_share(bus, load->connection, power - varying, bus->demand);
    tl_radial_connection_factors(bus, load->connection, factors);
    for (int i = 0; i < bus->count; i++) {
        for (int j = 0; j < bus->count; j++) {
            bus->admittance[i][j] +=
                factors[i] * factors[j] * conj(varying) / pow(load->load_model.rated_vm, 2);
        }
    }
}

static tl_radial_bus make_bus(const tl_bus *bus, double base_mva) {
    if (!bus->phases) {
        return (tl_radial_bus){.count = 1,
                               .flat = {1},
                               .demand = {CMPLX(bus->load_mw, bus->load_mvar) / base_mva},
                               .admittance = {{CMPLX(bus->shunt_mw, bus->shunt_mvar) / base_mva}},
                               .is_root = bus->type == TL_BUS_REFERENCE};
    }
    tl_radial_bus made = {0};
    for (int node = 0; node < TL_PHASES; node++) {
        if (bus->phases->has[node]) {
            made.nodes[made.count] = node;
            made.flat[made.count++] = bus->phases->flat[node];
        }
    }
    for (int k = 0; k < bus->phases->load_count; k++) {
        add_load(&made, &bus->phases->loads[k], base_mva);
    }
    return made;
}

static const char *name_of(const tl_grid *grid) {
    return grid->name ? grid->name : "the area";
}

static bool add_generator(const tl_grid *grid, const tl_generator *unit, tl_radial_bus *bus,
                          tl_error *error) {
    double q_per_p = 0;
    if (!unit->phases) {
        return !tl_generator_power_ratio(unit, &q_per_p) || unit->q_cost.kind == TL_COST_NONE ||
               tl_fail_at(error, name_of(grid), unit->line,
                          "model sdp cannot take a reactive cost on a dispatchable load");
    }
    if (unit->phases->kind != TL_UNIT_SOURCE) {
        return true;
    }
    if (bus->is_root || unit->phases->count != bus->count) {
        return tl_fail_at(error, name_of(grid), unit->line,
                          "model sdp needs one source on all phases of bus %s; use --model ac",
                          tl_label_of(grid, unit->bus).text);
    }
    bus->is_root = true;
    for (int k = 0; k < bus->count; k++) {
        for (int i = 0; i < bus->count; i++) {
            bus->flat[i] = bus->nodes[i] == unit->phases->connections[k].from ? unit->phases->emf[k]
                                                                              : bus->flat[i];
        }
    }
    return true;
}

/* A feeder's branches between the same buses make one line, as the regulators of a bank do. */
static void add_branch(const tl_grid *grid, int index, tl_radial *radial) {
    const tl_branch *branch = &grid->branches[index];
    tl_radial_bus *from = &radial->buses[branch->from], *to = &radial->buses[branch->to];
    int at = radial->line_count, conductors = branch->phases ? branch->phases->count : 1;
    for (int k = 0; branch->phases && k < to->line_count; k++) {
        const tl_radial_line *line = &radial->lines[to->lines[k]];
        if (line->buses[0] == branch->from && line->count + conductors <= to->count) {
            at = to->lines[k];
        }
    }
    tl_radial_line *line = &radial->lines[at];
    if (at == radial->line_count) {
        *line = (tl_radial_line){.buses = {branch->from, branch->to}};
        *TL_APPEND(from->lines, from->line_count) = at;
        *TL_APPEND(to->lines, to->line_count) = radial->line_count++;
    }
    line->count += conductors;
    line->members[line->member_count++] = index;
    radial->line_of[index] = at;
}

/* Appends the buses on the path from `a` to `b` in the walk's tree. */
static void name_path(const tl_grid *grid, const tl_walk *walk, int a, int b, char *text) {
    int *tail = TL_NEW(int, grid->bus_count), tail_count = 0;
    while (a != b) {
        if (walk->depth[a] >= walk->depth[b]) {
            tl_text_append(text, "%s - ", tl_label_of(grid, a).text);
            a = walk->up[a].neighbour;
        } else {
            tail[tail_count++] = b;
            b = walk->up[b].neighbour;
        }
    }
    tl_text_append(text, "%s", tl_label_of(grid, a).text);
    while (tail_count > 0) {
        tl_text_append(text, " - %s", tl_label_of(grid, tail[--tail_count]).text);
    }
    free(tail);
}

/* Checks the island that the walk has reached from its `first` bus on. It must have at most one
 * source, and no line outside the walk's tree. */
static bool check_tree(const tl_grid *grid, const tl_radial *radial, const tl_walk *walk, int first,
                       tl_error *error) {
    char path[TL_TEXT_SIZE] = "";
    for (int at = first, root = -1; at < walk->count; at++) {
        int bus = walk->order[at];
        if (radial->buses[bus].is_root && root >= 0) {
            name_path(grid, walk, root, bus, path);
            return tl_fail_at(error, name_of(grid), grid->buses[bus].line,
                              "model sdp needs a radial grid, and two sources or reference buses "
                              "close a loop along %s; use --model ac",
                              path);
        }
        root = radial->buses[bus].is_root ? bus : root;
        TL_EACH_ARC (arc, walk->graph, bus) {
            if (arc->edge != walk->up[bus].edge && arc->edge != walk->up[arc->neighbour].edge) {
                name_path(grid, walk, bus, arc->neighbour, path);
                return tl_fail_at(
                    error, name_of(grid), grid->branches[radial->lines[arc->edge].members[0]].line,
                    "model sdp needs a radial grid, and buses %s - %s make a loop; open one of "
                    "its branches, or use --model ac",
                    path, tl_label_of(grid, bus).text);
            }
        }
    }
    return true;
}

static bool check_trees(const tl_grid *grid, const tl_radial *radial, tl_error *error) {
    tl_edge *edges = TL_NEW(tl_edge, radial->line_count);
    for (int i = 0; i < radial->line_count; i++) {
        edges[i] = (tl_edge){radial->lines[i].buses[0], radial->lines[i].buses[1], i};
    }
    tl_graph graph = tl_graph_make(grid->bus_count, edges, radial->line_count);
    tl_walk walk = tl_walk_make(&graph);
    bool is_radial = true;
    for (int bus = 0; is_radial && bus < grid->bus_count; bus++) {
        int first = walk.count;
        tl_walk_add_root(&walk, bus);
        tl_walk_spread(&walk);
        is_radial = check_tree(grid, radial, &walk, first, error);
    }
    tl_walk_clear(&walk);
    tl_graph_clear(&graph);
    free(edges);
    return is_radial;
}

bool tl_radial_make(const tl_grid *grid, tl_radial *radial, tl_error *error) {
    *radial = (tl_radial){.bus_count = grid->bus_count,
                          .buses = TL_NEW(tl_radial_bus, grid->bus_count),
                          .lines = TL_NEW(tl_radial_line, grid->branch_count),
                          .line_of = TL_NEW(int, grid->branch_count)};
    if (grid->horizon.period_count > 0) {
        return tl_fail_at(error, name_of(grid), 0, "model sdp takes a case, and not a scenario");
    }
    for (int i = 0; i < grid->bus_count; i++) {
        radial->buses[i] = make_bus(&grid->buses[i], grid->base_mva);
    }
    for (int i = 0; i < grid->branch_count; i++) {
        add_branch(grid, i, radial);
    }
    bool is_sound = true;
    for (int g = 0; is_sound && g < grid->generator_count; g++) {
        const tl_generator *unit = &grid->generators[g];
        is_sound = add_generator(grid, unit, &radial->buses[unit->bus], error);
    }
    is_sound = is_sound && check_trees(grid, radial, error);
    for (int i = 0; is_sound && i < radial->line_count; i++) {
        is_sound = tl_radial_wire(grid, radial, &radial->lines[i], error);
    }
    return is_sound;
}

void tl_radial_clear(tl_radial *radial) {
    for (int i = 0; i < radial->bus_count; i++) {
        free(radial->buses[i].lines);
    }
    TL_FREE(radial->buses, radial->lines, radial->line_of);
    *radial = (tl_radial){0};
}
