/* Which buses there are, which nodes a source reaches, and which are grounded. */
#include "formats/opendss/builder.h"

#include "base/memory.h"
#include "grid/graph.h"

#include <assert.h>
#include <math.h>

/* A section with this much admittance to ground, in p.u., is as good as grounded. */
static const double GROUNDED_PU = 0.1;

int tl_dss_node(const tl_dss_object *object, int terminal, int conductor) {
    const tl_dss_terminal *at = &object->terminals[terminal];
    if (conductor < at->node_count) {
        return at->nodes[conductor] - 1;
    }
    return conductor < tl_dss_get(object, "phases") ? conductor : TL_GROUND;
}

/* Between a wye and a delta, the low side lags by 30 degrees unless it is to lead. */
static int delta_phase_offset(const tl_dss_object *object) {
    const tl_dss_terminal *t = object->terminals;
    if (object->class != &tl_dss_transformer || t[0].is_delta == t[1].is_delta) {
        return 1;
    }
    return t[t[0].kv < t[1].kv].is_delta == (tl_dss_get(object, "leadlag") != 0) ? 1 : 2;
}

tl_phase_connection tl_dss_connection(const tl_dss_object *object, int terminal, int phase) {
    int phases = (int)tl_dss_get(object, "phases"), other = phases;
    if (object->terminals[terminal].is_delta) {
        other = phases == TL_PHASES ? (phase + delta_phase_offset(object)) % TL_PHASES : phase + 1;
    }
    return (tl_phase_connection){
        tl_dss_node(object, terminal, phase),
        object->class == &tl_dss_line ? TL_GROUND : tl_dss_node(object, terminal, other)};
}

double tl_dss_connection_kv(const tl_dss_object *object, int terminal, double kv) {
    return object->terminals[terminal].is_delta || tl_dss_get(object, "phases") == 1 ? kv
                                                                                     : kv / sqrt(3);
}

static int bus_index_at(const tl_dss_builder *builder, const tl_dss_object *object, int terminal) {
    int index = tl_names_find(&builder->bus_index, object->terminals[terminal].bus);
    assert(index >= 0); /* name_buses has seen every enabled object */
    return index;
}

tl_dss_bus *tl_dss_bus_at(const tl_dss_builder *builder, const tl_dss_object *object,
                          int terminal) {
    return &builder->buses[bus_index_at(builder, object, terminal)];
}

static bool name_buses(tl_dss_builder *builder, const tl_dss_object *object, tl_error *error) {
    for (int t = 0; t < object->class->terminal_count; t++) {
        const char *name = object->terminals[t].bus;
        if (!name[0]) {
            return tl_fail_at(error, object->file, object->line, "%s has no bus at terminal %d",
                              object->label, t + 1);
        }
        int *index = tl_names_at(&builder->bus_index, name);
        if (*index < 0) {
            *index = builder->bus_count;
            tl_dss_bus *bus = TL_APPEND(builder->buses, builder->bus_count);
            *bus = (tl_dss_bus){.index = -1, .depth = -1, .first = object};
            TL_COPY(bus->name, name, TL_DSS_NAME_SIZE);
        }
    }
    return true;
}

/* One conductor, or one pair of windings. */
typedef struct {
    int buses[2]; /* indices into the builder's */
    tl_phase_connection connections[2];
    double kv[2]; /* in proportion to the buses' voltages to neutral */
} path;

static bool is_fed(const tl_dss_bus *bus, tl_phase_connection connection) {
    return (connection.from != TL_GROUND || connection.to != TL_GROUND) &&
           (connection.from == TL_GROUND || bus->is_fed[connection.from]) &&
           (connection.to == TL_GROUND || bus->is_fed[connection.to]);
}

/* Energises the connection's nodes. Returns whether that reached a new node, or the bus by a
 * shorter path. */
static bool feed(tl_dss_bus *bus, tl_phase_connection connection, int depth, double kv) {
    bool has_changed = depth < bus->depth || bus->depth < 0;
    bus->kv = bus->depth < 0 ? kv : bus->kv;
    bus->depth = has_changed ? depth : bus->depth;
    for (int k = 0; k < 2; k++) {
        int node = k ? connection.to : connection.from;
        if (node != TL_GROUND) {
            has_changed |= !bus->is_fed[node];
            bus->is_fed[node] = true;
        }
    }
    return has_changed;
}

static path path_of(const tl_dss_builder *builder, const tl_dss_object *object, int phase) {
    path made = {0};
    for (int t = 0; t < 2; t++) {
        tl_phase_connection connection = made.connections[t] = tl_dss_connection(object, t, phase);
        bool is_across_phases = connection.from != TL_GROUND && connection.to != TL_GROUND;
        made.buses[t] = bus_index_at(builder, object, t);
        made.kv[t] = object->class == &tl_dss_line
                         ? 1
                         : tl_dss_connection_kv(object, t, object->terminals[t].kv) /
                               (is_across_phases ? sqrt(3) : 1);
    }
    return made;
}

static tl_graph graph_of(int bus_count, const path *paths, int path_count) {
    tl_edge *edges = TL_NEW(tl_edge, path_count);
    for (int k = 0; k < path_count; k++) {
        edges[k] = (tl_edge){paths[k].buses[0], paths[k].buses[1], k};
    }
    tl_graph graph = tl_graph_make(bus_count, edges, path_count);
    free(edges);
    return graph;
}

/* Energises nodes outwards from the sources. This is not a tl_walk, which visits a bus once: the
 * phases of a bus may be reached along different paths, and each new one has to be passed on. */
static void spread(const tl_dss_builder *builder, const path *paths, int count) {
    tl_graph graph = graph_of(builder->bus_count, paths, count);
    int *queue = NULL, queued = 0;
    for (int i = 0; i < builder->bus_count; i++) {
        if (builder->buses[i].depth == 0) {
            *TL_APPEND(queue, queued) = i;
        }
    }
    for (int at = 0; count > 0 && at < queued; at++) {
        int index = queue[at];
        const tl_dss_bus *bus = &builder->buses[index];
        TL_EACH_ARC (arc, &graph, index) {
            const path *p = &paths[arc->edge];
            int near = arc->is_forward ? 0 : 1, far = 1 - near;
            if (is_fed(bus, p->connections[near]) &&
                feed(&builder->buses[arc->neighbour], p->connections[far], bus->depth + 1,
                     bus->kv * p->kv[far] / p->kv[near])) {
                *TL_APPEND(queue, queued) = arc->neighbour;
            }
        }
    }
    free(queue);
    tl_graph_clear(&graph);
}

static void energise(const tl_dss_builder *builder) {
    const tl_dss_circuit *circuit = &builder->script->circuit;
    path *paths = NULL;
    int count = 0;
    for (int i = 0; i < circuit->object_count; i++) {
        const tl_dss_object *object = circuit->objects[i];
        bool is_closed = object->is_enabled && object->class->terminal_count &&
                         !object->terminals[0].is_open && !object->terminals[1].is_open;
        for (int phase = 0; is_closed && phase < tl_dss_get(object, "phases"); phase++) {
            if (object->class == &tl_dss_vsource) {
                feed(tl_dss_bus_at(builder, object, 0), tl_dss_connection(object, 0, phase), 0,
                     tl_dss_connection_kv(object, 0, tl_dss_get(object, "basekv")));
            } else if (object->class->terminal_count == 2) {
                *TL_APPEND(paths, count) = path_of(builder, object, phase);
            }
        }
    }
    spread(builder, paths, count);
    free(paths);
}

static void add_bus(tl_dss_builder *builder, tl_dss_bus *bus) {
    const tl_dss_circuit *circuit = &builder->script->circuit;
    tl_grid *grid = &builder->grid;
    tl_bus_phases *phases = TL_NEW(tl_bus_phases, 1);
    TL_COPY(phases->name, bus->name, TL_DSS_NAME_SIZE);
    TL_COPY(phases->has, bus->is_fed, TL_PHASES);
    tl_dss_bus_settings settings = tl_dss_bus_settings_of(circuit, bus->name);
    phases->is_placed = settings.is_placed;
    phases->x = settings.x;
    phases->y = settings.y;
    bus->index = grid->bus_count;
    *TL_APPEND(grid->buses, grid->bus_count) =
        (tl_bus){.id = bus->index + 1,
                 .row = bus->index + 1,
                 .type = bus->depth ? TL_BUS_PQ : TL_BUS_REFERENCE,
                 .area = 1,
                 .zone = 1,
                 .vm = 1,
                 .vm_min = bus->depth ? circuit->vm_min : -INFINITY,
                 .vm_max = bus->depth ? circuit->vm_max : INFINITY,
                 .base_kv = settings.base_kv > 0 ? settings.base_kv : bus->kv,
                 .phases = phases};
}

bool tl_dss_find_buses(tl_dss_builder *builder, tl_error *error) {
    const tl_dss_circuit *circuit = &builder->script->circuit;
    for (int i = 0; i < circuit->object_count; i++) {
        if (circuit->objects[i]->is_enabled && !name_buses(builder, circuit->objects[i], error)) {
            return false;
        }
    }
    energise(builder);
    for (int i = 0; i < builder->bus_count; i++) {
        tl_dss_bus *bus = &builder->buses[i];
        if (bus->depth >= 0) {
            add_bus(builder, bus);
        } else if (builder->warnings) {
            tl_warn_at(builder->warnings, bus->first->file, bus->first->line,
                       "no source reaches bus %s, so it is left out with all that is on it",
                       bus->name);
        }
    }
    return builder->grid.bus_count > 0 ||
           tl_fail_at(error, builder->grid.name, 0, "there is no source: New Circuit makes one");
}

/* Adds to each end's bus its admittance to ground. Returns whether the two ends' neutrals move
 * together. A winding to ground that faces one between phases grounds its bus. */
static bool add_grounding(const tl_branch *branch, double complex *to_ground) {
    const tl_branch_end *ends = branch->phases->ends;
    bool joins = false;
    for (int end = 0; end < 2; end++) {
        double complex *sum = &to_ground[end ? branch->to : branch->from];
        for (int k = 0; k < TL_PHASES; k++) {
            bool is_common = tl_common_turns(&ends[end], k) != 0;
            bool faces_common = tl_common_turns(&ends[!end], k) != 0;
            joins |= is_common && faces_common;
            *sum += (is_common && !faces_common) + ends[end].shunt[k][0] + ends[end].shunt[k][1] +
                    ends[end].shunt[k][2];
        }
    }
    return joins;
}

void tl_dss_mark_floating(tl_grid *grid) {
    double complex *to_ground = TL_NEW(double complex, grid->bus_count);
    tl_edge *joins = TL_NEW(tl_edge, grid->branch_count);
    int join_count = 0;
    for (int i = 0; i < grid->branch_count; i++) {
        if (!grid->branches[i].is_open && add_grounding(&grid->branches[i], to_ground)) {
            joins[join_count++] = (tl_edge){grid->branches[i].from, grid->branches[i].to, i};
        }
    }
    tl_graph graph = tl_graph_make(grid->bus_count, joins, join_count);
    int *section = TL_NEW(int, grid->bus_count);
    double complex *sums = TL_NEW(double complex, tl_graph_components(&graph, section));
    tl_graph_clear(&graph);
    for (int i = 0; i < grid->bus_count; i++) {
        const tl_bus_phases *bus = grid->buses[i].phases;
        sums[section[i]] += to_ground[i] + (grid->buses[i].type == TL_BUS_REFERENCE);
        for (int k = 0; k < bus->load_count; k++) {
            sums[section[i]] += bus->loads[k].connection.to == TL_GROUND
                                    ? conj(bus->loads[k].mva) / grid->base_mva
                                    : 0;
        }
    }
    for (int i = 0; i < grid->bus_count; i++) {
        double admittance = cabs(sums[section[i]]);
        grid->buses[i].phases->floating = admittance < GROUNDED_PU ? admittance : 0;
    }
    TL_FREE(to_ground, joins, section, sums);
}
