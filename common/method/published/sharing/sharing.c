/* Abboud et al. (2016): production sharing by node-wise ADMM on the DC power flow,
 *
 *     minimise sum of cost_i(x_i)  subject to  x - y = d  and  y = L z
 *
 * with generation x, demand d, net injection y, angles z and the susceptance matrix L. Areas wake
 * and nodes fail at random. nodes.c has the updates, and this file spreads them over the agents. A
 * paper iteration takes two exchanges: z after (10), and after (12) each row's penalty on its
 * neighbours' z. */
#include "method/published/sharing/sharing.h"

#include <assert.h>

#include "base/memory.h"

static const tl_parameter PARAMETERS[] = {
    {"rho", TL_PARAMETER_NUMBER, .least = 1e-9, .most = 1e9},
    TL_SLEEP_PARAMETERS,
    {"failing", TL_PARAMETER_BUSES, .least = 0, .most = 0.99},
    {"overlap", TL_PARAMETER_BUSES, .least = 1, .most = 1e9},
    {0},
};

/* The default rho, in price scales per p.u. Any converges: a higher one balances the buses sooner,
 * and moves the generators to their optimum more slowly. */
static const double RHO_SCALES = 0.1;

/* The payload has one of these for each tie. */
typedef struct {
    double angle;        /* of the sender's bus */
    double z;            /* of its near node */
    double weight, pull; /* the sender's penalty on the z of the receiver's near node */
} crossing;

static int payload_size(const tl_boundary *boundary) {
    return (int)(sizeof(crossing) / sizeof(double)) * boundary->link->tie_count;
}

static bool check(const tl_options *options, const tl_grid *grid, tl_error *error) {
    const char *name = grid->name ? grid->name : "the area";
    if (grid->horizon.period_count > 0) {
        return tl_fail_at(error, name, 0, "method sharing takes a case, and not a scenario");
    }
    for (int i = 0; !options->ignore_line_limits && i < grid->branch_count; i++) {
        const tl_branch *branch = &grid->branches[i];
        if (isfinite(branch->rate_mva)) {
            return tl_fail_at(error, name, branch->line,
                              "branch %d-%d has a rating, and method sharing has no line limits: "
                              "add --ignore-line-limits, or use another method",
                              grid->buses[branch->from].id, grid->buses[branch->to].id);
        }
    }
    return true;
}

static bool is_in_area(const tl_sharing *own, const tl_bus *bus, int area) {
    bool is_in = bus->area == area;
    for (int i = 0; i < own->overlap.count; i++) {
        is_in |= tl_range_holds(own->overlap.ranges[i], bus->id) &&
                 own->overlap.ranges[i].number == area;
    }
    return is_in;
}

static bool share_an_area(const tl_sharing *own, const tl_bus *a, const tl_bus *b) {
    bool share = is_in_area(own, a, b->area) || is_in_area(own, b, a->area);
    for (int i = 0; i < own->overlap.count; i++) {
        tl_id_range range = own->overlap.ranges[i];
        share |= tl_range_holds(range, a->id) && is_in_area(own, b, (int)range.number);
    }
    return share;
}

static int add_node(tl_nodes *nodes, double z, bool is_remote) {
    *TL_APPEND(nodes->nodes, nodes->node_count) = (tl_node){.z = z, .is_remote = is_remote};
    return nodes->node_count - 1;
}

static int add_unit(tl_nodes *nodes, tl_node_unit unit) {
    unit.x = fmax(unit.lower, fmin(unit.upper, 0));
    *TL_APPEND(nodes->units, nodes->unit_count) = unit;
    return nodes->unit_count - 1;
}

/* Section V: a line between separate areas is cut into two halves of twice the susceptance, with a
 * dummy node between them. The from side keeps that node. */
static void place_tie(tl_sharing *own, const tl_area *area, int index) {
    const tl_branch *branch = &area->grid.branches[index];
    tl_sharing_tie *tie = &own->ties[index];
    bool is_from = branch->from < area->own_bus_count;
    double z = own->nodes.nodes[is_from ? branch->from : branch->to].z;
    tie->has_dummy =
        !share_an_area(own, &area->grid.buses[branch->from], &area->grid.buses[branch->to]);
    tie->near = is_from ? branch->from : branch->to;
    if (is_from && tie->has_dummy) {
        tie->near = add_node(&own->nodes, z, false);
    }
    tie->remote = add_node(&own->nodes, z, true);
}

static void *create(const tl_subproblem *s) {
    const tl_grid *grid = &s->area->grid;
    double base = grid->base_mva;
    tl_sharing *own = TL_NEW(tl_sharing, 1);
    *own = (tl_sharing){.nodes.base_mva = base,
                        .ties = TL_NEW(tl_sharing_tie, grid->branch_count),
                        .is_frozen = TL_NEW(bool, grid->branch_count),
                        .overlap = tl_parameter_groups(s->options, "overlap"),
                        .failing = tl_parameter_groups(s->options, "failing")};
    tl_sleep_init(&own->sleep, s);
    for (int i = 0; i < grid->bus_count; i++) {
        add_node(&own->nodes, tl_radians(grid->buses[i].va_deg), i >= s->area->own_bus_count);
    }
    for (int k = 0; k < s->area->link_count; k++) {
        for (int t = 0; t < s->area->links[k].tie_count; t++) {
            place_tie(own, s->area, s->area->links[k].ties[t]);
        }
    }
    for (int g = 0; g < grid->generator_count; g++) {
        const tl_generator *unit = &grid->generators[g];
        bool is_loss = s->options->objective == TL_OBJECTIVE_LOSS;
        add_unit(&own->nodes, (tl_node_unit){.node = unit->bus,
                                             .lower = unit->p_min_mw / base,
                                             .upper = unit->p_max_mw / base,
                                             .cost = is_loss ? NULL : &unit->p_cost,
                                             .slope = base});
    }
    return own;
}

static void destroy(void *argument) {
    tl_sharing *own = argument;
    tl_sleep_clear(&own->sleep);
    TL_FREE(own->nodes.nodes, own->nodes.terms, own->nodes.units, own->ties, own->is_frozen,
            own->overlap.ranges, own->failing.ranges, own);
}

static void connect_branch(tl_subproblem *s, int index) {
    tl_sharing *own = s->state;
    const tl_branch *branch = &s->area->grid.branches[index];
    tl_sharing_tie *tie = &own->ties[index];
    double b = creal(s->model->bus_injection->series(branch).admittance),
           shift = tl_radians(branch->shift_deg);
    bool has_from = branch->from < s->area->own_bus_count;
    if (own->is_frozen[index]) {
        int bus = has_from ? branch->from : branch->to;
        own->nodes.nodes[bus].demand[0] += creal(s->withdrawals[index]);
        tie->deviation =
            add_unit(&own->nodes, (tl_node_unit){.node = bus,
                                                 .lower = -INFINITY,
                                                 .upper = INFINITY,
                                                 .penalty = TL_DEVIATION_PRICE * s->price_scale});
    } else if (has_from && branch->to < s->area->own_bus_count) {
        tl_nodes_join(&own->nodes, branch->from, branch->to, b, shift);
    } else {
        if (has_from && tie->has_dummy) {
            tl_nodes_join(&own->nodes, branch->from, tie->near, 2 * b, shift);
        }
        tl_nodes_join(&own->nodes, has_from ? tie->near : tie->remote,
                      has_from ? tie->remote : tie->near, tie->has_dummy ? 2 * b : b,
                      tie->has_dummy ? 0 : shift);
    }
}

/* As in the paper, a node that makes nothing has an x all the same. */
static void add_idle_units(tl_nodes *nodes) {
    bool *has_unit = TL_NEW(bool, nodes->node_count);
    for (int i = 0; i < nodes->unit_count; i++) {
        has_unit[nodes->units[i].node] = true;
    }
    for (int i = 0; i < nodes->node_count; i++) {
        if (!has_unit[i] && !nodes->nodes[i].is_remote) {
            add_unit(nodes, (tl_node_unit){.node = i});
        }
    }
    free(has_unit);
}

/* Lays out the rows for the links that are live. The variables and multipliers stay. */
static void connect(tl_subproblem *s) {
    tl_sharing *own = s->state;
    tl_nodes *nodes = &own->nodes;
    const tl_grid *grid = &s->area->grid;
    assert(nodes->unit_count >= grid->generator_count);
    double given = tl_method_parameter(s, "rho") * grid->base_mva * grid->base_mva;
    nodes->rho = isnan(given) ? RHO_SCALES * s->price_scale : given;
    nodes->term_count = 0;
    nodes->unit_count = grid->generator_count;
    for (int i = 0; i < nodes->node_count; i++) {
        double load_mw = i < grid->bus_count ? grid->buses[i].load_mw + grid->buses[i].shunt_mw : 0;
        nodes->nodes[i].demand[0] = load_mw / grid->base_mva;
        nodes->nodes[i].demand[1] = 0;
    }
    for (int k = 0; k < s->area->link_count; k++) {
        for (int t = 0; t < s->area->links[k].tie_count; t++) {
            own->is_frozen[s->area->links[k].ties[t]] = s->links[k].is_frozen;
        }
    }
    for (int i = 0; i < grid->branch_count; i++) {
        connect_branch(s, i);
    }
    add_idle_units(nodes);
    tl_nodes_start(nodes);
}

static uint32_t paper_iteration_of(const tl_subproblem *s) {
    return (s->iteration.number - TL_OPENING + 1) / 2;
}

/* A bus works if one of its areas is awake, and it has not failed. */
static bool works(const tl_subproblem *s, const tl_bus *bus, bool is_area_awake) {
    const tl_sharing *own = s->state;
    uint32_t paper_iteration = paper_iteration_of(s);
    bool is_awake = is_area_awake;
    for (int i = 0; !is_awake && i < own->overlap.count; i++) {
        tl_id_range range = own->overlap.ranges[i];
        is_awake = tl_range_holds(range, bus->id) &&
                   tl_is_awake(&own->sleep, &s->iteration, paper_iteration, (int)range.number);
    }
    for (int i = 0; is_awake && i < own->failing.count; i++) {
        tl_id_range range = own->failing.ranges[i];
        is_awake = !tl_range_holds(range, bus->id) ||
                   tl_shared_random(&s->iteration, paper_iteration, TL_RANDOM_FAILURE, range.group,
                                    0) >= range.number;
    }
    return is_awake;
}

/* A dummy node belongs to both of its areas. */
static void wake(tl_subproblem *s) {
    tl_sharing *own = s->state;
    const tl_area *area = s->area;
    bool is_awake = tl_is_awake(&own->sleep, &s->iteration, paper_iteration_of(s), area->id);
    for (int k = 0; k < area->link_count; k++) {
        const tl_area_link *link = &area->links[k];
        bool is_either = is_awake || tl_is_awake(&own->sleep, &s->iteration, paper_iteration_of(s),
                                                 link->neighbour);
        for (int t = 0; t < link->tie_count; t++) {
            own->nodes.nodes[own->ties[link->ties[t]].near].is_awake =
                is_either && !s->links[k].is_frozen;
        }
    }
    for (int i = 0; i < area->own_bus_count; i++) {
        own->nodes.nodes[i].is_awake = works(s, &area->grid.buses[i], is_awake);
    }
}

static void read_payload(tl_subproblem *s, int k) {
    tl_sharing *own = s->state;
    tl_node *nodes = own->nodes.nodes;
    const crossing *theirs = (const crossing *)s->links[k].theirs.payload;
    for (int t = 0; t < s->area->links[k].tie_count; t++) {
        int index = s->area->links[k].ties[t];
        const tl_branch *branch = &s->area->grid.branches[index];
        nodes[branch->from > branch->to ? branch->from : branch->to].z = theirs[t].angle;
        nodes[own->ties[index].remote].z = theirs[t].z;
        nodes[own->ties[index].near].weight += theirs[t].weight;
        nodes[own->ties[index].near].pull += theirs[t].pull;
    }
}

static void write_payload(tl_subproblem *s, int k) {
    const tl_sharing *own = s->state;
    const tl_node *nodes = own->nodes.nodes;
    crossing *payload = (crossing *)s->links[k].own.payload;
    for (int t = 0; t < s->area->links[k].tie_count; t++) {
        int index = s->area->links[k].ties[t];
        const tl_branch *branch = &s->area->grid.branches[index];
        const tl_node *remote = &nodes[own->ties[index].remote];
        payload[t] = (crossing){nodes[branch->from < branch->to ? branch->from : branch->to].z,
                                nodes[own->ties[index].near].z, remote->weight, remote->pull};
    }
}

static void iterate(tl_subproblem *s) {
    tl_nodes *nodes = &((tl_sharing *)s->state)->nodes;
    if (s->iteration.number == TL_OPENING) {
        connect(s);
        tl_nodes_gather(nodes);
    } else if ((s->iteration.number - TL_OPENING) % 2 == 1) {
        wake(s);
        tl_each_live_link(s, read_payload);
        tl_nodes_move(nodes);
    } else {
        tl_each_live_link(s, read_payload);
        tl_nodes_update_rows(nodes);
        tl_nodes_gather(nodes);
        tl_sharing_publish(s);
        s->iteration.has_solved = s->iteration.ends_paper_iteration = true;
    }
    tl_each_live_link(s, write_payload);
}

static const tl_lockstep LOCKSTEP = {
    .metrics = {{"residual_mw", TL_GATHER_NORM}},
    .iterate = iterate,
};

const tl_method tl_method_sharing = {
    .name = "sharing",
    .pacing = TL_PACING_LOCKSTEP,
    .parameters = PARAMETERS,
    .model = &tl_model_dc,
    .is_balanced_only = true,
    .check = check,
    .has_free_reference = true,
    .create = create,
    .destroy = destroy,
    .payload_size = payload_size,
    .lockstep = &LOCKSTEP,
    .reports_dispatch_error = true,
};
