/* Lays out the area's buses, lines and units. With u = (V_to, I), the series impedance z, the ratio
 * t and the shunt admittances Y, the voltages and currents at a line's ends are linear in u:
 *
 *     V_from = (V_to + z I) / t,    I_from = conj(t) I + Y_from V_from,    I_to = -I + Y_to V_to
 *
 * So each power V conj(I) is linear in the line's matrix, which stands for u u^H. */
#include <assert.h>

#include "base/memory.h"
#include "grid/graph.h"
#include "method/published/branchflow/state.h"

/* Keeps a division by a collapsed voltage finite. */
static const double LEAST_SQUARED_VOLTAGE = 1e-12;
static void describe_ends(tl_flow_line *line) {
    const tl_radial_line *data = line->data;
    int n = data->count;
    for (int k = 0; k < n; k++) {
        line->voltage[1][k][k] = 1;
        line->current[1][k][n + k] = -1;
        line->voltage[0][k][k] = 1 / data->ratio[k];
        line->current[0][k][n + k] = conj(data->ratio[k]);
        for (int j = 0; j < n; j++) {
            line->voltage[0][k][n + j] = data->z[k][j] / data->ratio[k];
        }
    }
    for (int at = 0; at < 2 * n * n; at++) {
        int side = at % 2, k = at / 2 / n, j = at / 2 % n;
        for (int i = 0; i < line->order; i++) {
            line->current[side][k][i] += data->shunt[side][k][j] * line->voltage[side][j][i];
        }
    }
}

double complex tl_line_power(const tl_flow_line *line, int side, int conductor, const double *x) {
    return tl_hermitian_value(line->order, line->voltage[side][conductor],
                              line->current[side][conductor], x);
}

void tl_line_power_form(const tl_flow_line *line, int side, int branch, double complex *factors) {
    TL_ZERO(factors, line->order * line->order);
    for (int k = 0; k < line->data->count; k++) {
        double complex own[TL_MOST_ENTRIES];
        tl_hermitian_form(line->order, line->voltage[side][k], line->current[side][k], own);
        for (int i = 0; line->data->owner[k] == branch && i < line->order * line->order; i++) {
            factors[i] += own[i];
        }
    }
}

/* Walks the lines within the area, which make a forest. */
static void order_buses(tl_branchflow *own, int bus_count) {
    tl_edge *edges = TL_NEW(tl_edge, own->radial.line_count);
    int edge_count = 0;
    for (int i = 0; i < own->radial.line_count; i++) {
        const int *ends = own->radial.lines[i].buses;
        if (ends[0] < bus_count && ends[1] < bus_count) {
            edges[edge_count++] = (tl_edge){ends[0], ends[1], i};
        }
    }
    tl_graph graph = tl_graph_make(bus_count, edges, edge_count);
    tl_walk walk = tl_walk_make(&graph);
    for (int bus = 0; bus < bus_count; bus++) {
        tl_walk_add_root(&walk, bus);
        tl_walk_spread(&walk);
        own->buses[bus].up = walk.up[bus].edge;
    }
    assert(walk.count == bus_count);
    TL_COPY(own->order, walk.order, bus_count);
    tl_walk_clear(&walk);
    tl_graph_clear(&graph);
    free(edges);
}

void *tl_branchflow_create(const tl_subproblem *s) {
    const tl_area *area = s->area;
    tl_branchflow *own = TL_NEW(tl_branchflow, 1);
    tl_error unused; /* the method's check has passed */
    tl_radial_make(&area->grid, &own->radial, &unused);
    own->buses = TL_NEW(tl_flow_bus, own->radial.bus_count);
    own->order = TL_NEW(int, area->own_bus_count);
    own->lines = TL_NEW(tl_flow_line, own->radial.line_count);
    for (int i = 0; i < own->radial.bus_count; i++) {
        own->buses[i] = (tl_flow_bus){.data = &own->radial.buses[i], .up = -1};
    }
    for (int i = 0; i < own->radial.line_count; i++) {
        const tl_radial_line *data = &own->radial.lines[i];
        own->lines[i] = (tl_flow_line){.data = data, .order = 2 * data->count, .link = -1};
        describe_ends(&own->lines[i]);
    }
    for (int k = 0; k < area->link_count; k++) {
        for (int t = 0; t < area->links[k].tie_count; t++) {
            own->lines[own->radial.line_of[area->links[k].ties[t]]].link = k;
        }
    }
    order_buses(own, area->own_bus_count);
    own->restarts = tl_parameter_is(s->method->parameters, s->options, "acceleration", "halpern");
    own->adapts = tl_parameter_is(s->method->parameters, s->options, "penalty", "adaptive");
    own->first_rho = tl_method_parameter(s, "rho");
    own->threshold = tl_method_parameter(s, "threshold");
    return own;
}

static void clear_bus(tl_flow_bus *bus) {
    TL_FREE(bus->units, bus->terms, bus->b, bus->weights, bus->inverse, bus->x, bus->state,
            bus->next, bus->anchor, bus->row_room);
    *bus = (tl_flow_bus){.data = bus->data, .up = bus->up};
}

void tl_branchflow_destroy(void *state) {
    tl_branchflow *own = state;
    for (int i = 0; i < own->radial.bus_count; i++) {
        clear_bus(&own->buses[i]);
    }
    tl_radial_clear(&own->radial);
    TL_FREE(own->buses, own->lines, own->order, own);
}

static tl_flow_unit *add_unit(tl_flow_bus *bus, tl_flow_unit_kind kind, int element) {
    const tl_node_unit unbounded = {.lower = -INFINITY, .upper = INFINITY};
    tl_flow_unit *unit = TL_APPEND(bus->units, bus->unit_count);
    *unit = (tl_flow_unit){
        .kind = kind, .element = element, .parts = {unbounded, unbounded}, .radius = INFINITY};
    return unit;
}

static tl_flow_unit *add_output(const tl_subproblem *s, int index) {
    const tl_generator *g = &s->area->grid.generators[index];
    double base = s->area->grid.base_mva;
    bool is_loss = s->options->objective == TL_OBJECTIVE_LOSS;
    tl_flow_unit *unit =
        add_unit(&((tl_branchflow *)s->state)->buses[g->bus], TL_FLOW_GENERATOR, index);
    unit->parts[0] = (tl_node_unit){.lower = g->p_min_mw / base,
                                    .upper = g->p_max_mw / base,
                                    .cost = is_loss || !g->p_cost.count ? NULL : &g->p_cost,
                                    .slope = is_loss ? base : 0};
    unit->parts[1] = (tl_node_unit){.lower = g->q_min_mvar / base,
                                    .upper = g->q_max_mvar / base,
                                    .cost = is_loss || !g->q_cost.count ? NULL : &g->q_cost};
    return unit;
}

static void add_generator(tl_subproblem *s, int index) {
    const tl_generator *g = &s->area->grid.generators[index];
    tl_flow_bus *bus = &((tl_branchflow *)s->state)->buses[g->bus];
    if (g->phases && g->phases->kind == TL_UNIT_SOURCE) {
        bus->is_fixed = true;
        tl_hermitian_outer(bus->data->count, bus->data->flat, bus->fixed);
        for (int i = 0; i < bus->data->count; i++) {
            add_output(s, index)->shares[i] = 1;
        }
        return;
    }
    tl_flow_unit *unit = add_output(s, index);
    double q_per_p = 0;
    if (g->phases) {
        unit->radius = g->phases->rate_mva / s->area->grid.base_mva;
        for (int k = 0; k < g->phases->count; k++) {
            tl_radial_share(bus->data, g->phases->connections[k], 1.0 / g->phases->count,
                            unit->shares);
        }
    } else if (tl_generator_power_ratio(g, &q_per_p)) {
        unit->shares[0] = CMPLX(1, q_per_p);
        unit->parts[1] = (tl_node_unit){0};
    } else {
        unit->shares[0] = 1;
    }
}

/* The phases share a frozen flow as they last did. A feeder that is cut off from its source keeps
 * the last voltages at its head. */
static void freeze_tie(tl_subproblem *s, int index) {
    tl_branchflow *own = s->state;
    const tl_flow_line *line = &own->lines[index];
    const tl_radial_line *data = line->data;
    int side = data->buses[0] >= s->area->own_bus_count, n = data->count;
    tl_flow_bus *bus = &own->buses[data->buses[side]];
    double complex rest = 0, last[TL_PHASES];
    for (int k = 0; k < n; k++) {
        last[k] = line->has_run ? tl_line_power(line, side, k, line->x) : 0;
        rest += (k < data->member_count ? s->withdrawals[data->members[k]] : 0) - last[k];
    }
    for (int k = 0; k < n; k++) {
        tl_flow_unit *unit = add_unit(bus, TL_FLOW_DEVIATION, index);
        unit->phase = data->phases[side][k];
        unit->shares[unit->phase] = 1;
        unit->withdrawal = last[k] + rest / n;
        unit->parts[0].penalty = unit->parts[1].penalty = TL_DEVIATION_PRICE * s->price_scale;
    }
    if (side == 1 && tl_grid_is_feeder(&s->area->grid)) {
        double complex voltages[TL_PHASES];
        for (int k = 0; k < n; k++) {
            int i = data->phases[1][k];
            voltages[i] = line->has_run ? tl_hermitian_entry(line->order, line->x, k, 0) /
                                              sqrt(fmax(line->x[0], LEAST_SQUARED_VOLTAGE))
                                        : bus->data->flat[i];
        }
        bus->is_fixed = true;
        tl_hermitian_outer(n, voltages, bus->fixed);
    }
}

/* A balanced branch has a limit on the power at each end, and a feeder's on each current. */
static void add_ratings(tl_subproblem *s, int index) {
    tl_branchflow *own = s->state;
    const tl_radial_line *data = own->lines[index].data;
    own->lines[index].has_cone = !data->is_short;
    for (int at = 0; at < 2 * data->count && !s->options->ignore_line_limits; at++) {
        const tl_branch *branch = &s->area->grid.branches[data->owner[at / 2]];
        double rating = branch->rate_mva / s->area->grid.base_mva;
        int bus = data->buses[at % 2];
        own->lines[index].has_cone |= isfinite(rating) && branch->phases;
        if (!isfinite(rating) || bus >= s->area->own_bus_count) {
            continue;
        }
        if (!branch->phases) {
            add_unit(&own->buses[bus], TL_FLOW_RATING, index)->radius = rating;
        } else if (at % 2 == 0) {
            tl_flow_unit *unit = add_unit(&own->buses[bus], TL_FLOW_CURRENT, index);
            unit->phase = at / 2;
            unit->parts[0].upper = rating / branch->phases->count;
        }
    }
}

void tl_branchflow_open(tl_subproblem *s) {
    tl_branchflow *own = s->state;
    own->price_scale = s->price_scale;
    own->culprit = -1;
    own->has_failed = false;
    for (int i = 0; i < s->area->own_bus_count; i++) {
        clear_bus(&own->buses[i]);
    }
    for (int g = 0; g < s->area->grid.generator_count; g++) {
        add_generator(s, g);
    }
    for (int i = 0; i < own->radial.line_count; i++) {
        tl_flow_line *line = &own->lines[i];
        line->is_frozen = line->link >= 0 && s->links[line->link].is_frozen;
        line->sides[0] = line->sides[1] = (tl_tally){0};
        (line->is_frozen ? freeze_tie : add_ratings)(s, i);
    }
    for (int i = 0; i < s->area->own_bus_count; i++) {
        tl_bus_make_rows(own, i);
        tl_bus_tally_itself(s, i);
    }
}
