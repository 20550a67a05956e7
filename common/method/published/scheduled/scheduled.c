/* Chang, Cortes and Martinez (2017), Algorithm 1: ADMM on every link of an acyclic orientation, in
 * which the link's tail solves before its head. With m for the numbers that a link's sides must
 * agree on, and m_b for the neighbour's newest:
 *
 *     (12)  x     = argmin cost(x) + sum over links of (p'm + rho |m - m_b|^2 / 2)
 *     (13)  p     = p + rho (m - m_b) at the head; the tail takes -p
 *     (14)  gamma = sum over links of |D(W) - D(W_b)|^2
 *
 * W is the matrix of voltage products, and D takes a tie's four real numbers from it. rho has a
 * weight for each row. An epoch's first iterations find the orientation, and each later one is a
 * solve. */
#include <assert.h>

#include "base/memory.h"
#include "method/published/scheduled/orientation.h"
#include "method/published/tie_map.h"
#include "method/subproblem.h"

static const tl_parameter PARAMETERS[] = {
    {"rho", TL_PARAMETER_NUMBER, .least = 1e-9, .most = 1e15},
    {"weights", TL_PARAMETER_CHOICE, .preset = "flows", .choices = "flows|admittance|uniform"},
    {"max-voltage-difference", TL_PARAMETER_NUMBER, .least = 1e-6, .most = 10},
    {"first-bound", TL_PARAMETER_NUMBER, .preset = "2", .least = 1, .most = 1000},
    {"moves", TL_PARAMETER_NUMBER, .preset = "10", .least = 1, .most = 1000},
    {"threshold", TL_PARAMETER_NUMBER, .preset = "1e-4", .least = 1e-20, .most = 1},
    {"stop", TL_PARAMETER_CHOICE, .preset = "optimal", .choices = "paper|optimal"},
    {0},
};

/* The default rho, in price scales. Any converges: a higher one closes the mismatch sooner, and
 * moves the flows to their optimum more slowly. */
static const double RHO_SCALES = 2;
/* A weighted penalty is rho at this admittance, which is that of a typical line, in p.u. */
static const double TYPICAL_ADMITTANCE = 5;
/* In place of that, under `flows`: on a tie's power and loss, and on its mean squared voltage. */
static const double FLOW_WEIGHT = 0.25, VOLTAGE_WEIGHT = 0.25;
/* Both sides keep a tie's cone, and their barriers hold them apart by the root of the duality gap.
 * So a solve leaves only this share of the gap that the certificate allows. */
static const double GAP_SHARE = 1e-3;

/* The payload is a head, and then a row for each number that the link's sides must agree on. */
typedef struct {
    tl_vertex_view view;
    double depth; /* the longest path that ends at the agent */
    double rho;
} head;

typedef struct {
    double m; /* D(W), or under `flows` a consensus variable */
    double p; /* with the sign that it has in this side's objective */
} row;

enum {
    HEAD_SIZE = sizeof(head) / sizeof(double),
    ROW_SIZE = sizeof(row) / sizeof(double)
};

enum {
    GAMMA,
    DIAMETER,
    COLOURS,
    BOUND
};

typedef struct {
    int link_count;
    tl_tie_map *traces; /* D */
    tl_tie_map *maps;   /* to the numbers that are penalised */
    tl_vertex vertex;
    bool is_oriented;
} state;

static int payload_size(const tl_boundary *boundary) {
    return HEAD_SIZE + ROW_SIZE * tl_tie_map_rows(boundary);
}

static head *head_of(const tl_boundary_state *boundary) {
    return (head *)boundary->payload;
}

static row *rows_of(const tl_boundary_state *boundary) {
    return (row *)(boundary->payload + HEAD_SIZE);
}

static tl_tie_map *map_of(const tl_subproblem *s, int k) {
    return &((state *)s->state)->maps[k];
}

static bool weighs_by(const tl_subproblem *s, const char *choice) {
    return tl_parameter_is(PARAMETERS, s->options, "weights", choice);
}

/* (9): each trace of an off-diagonal entry counts it twice. */
static void *create(const tl_subproblem *s) {
    static const double traces[TL_TIE_NUMBERS][TL_TIE_NUMBERS] = {
        {1, 0, 0, 0}, {0, 1, 0, 0}, {0, 0, 2, 0}, {0, 0, 0, 2}};
    state *own = TL_NEW(state, 1);
    own->link_count = s->area->link_count;
    own->traces = tl_tie_maps_new(s->boundaries, own->link_count, traces);
    own->maps =
        tl_tie_maps_new(s->boundaries, own->link_count, weighs_by(s, "flows") ? NULL : traces);
    return own;
}

static void destroy(void *argument) {
    state *own = argument;
    tl_tie_maps_free(own->traces, own->link_count);
    tl_tie_maps_free(own->maps, own->link_count);
    free(own);
}

static void read_values(tl_subproblem *s, int k) {
    tl_tie_map *map = map_of(s, k);
    tl_tie_map_apply(map, s->links[k].own.value, map->pulls);
    for (int i = 0; i < map->rows; i++) {
        rows_of(&s->links[k].own)[i].m = map->pulls[i];
    }
}

static void open_link(tl_subproblem *s, int k) {
    double given = tl_method_parameter(s, "rho");
    *head_of(&s->links[k].own) = (head){.view = ((state *)s->state)->vertex.view,
                                        .rho = isnan(given) ? RHO_SCALES * s->price_scale : given};
    read_values(s, k);
}

/* Remark IV.5 scales a line's penalty by its admittance. That also stiffens the level of its
 * voltages, which then creeps to the optimum; `flows` scales only the differences. */
static double weight_of(const tl_subproblem *s, const tl_tie_map *map, int index) {
    if (weighs_by(s, "flows")) {
        return index % TL_TIE_NUMBERS == TL_TIE_NUMBERS - 1 ? VOLTAGE_WEIGHT : FLOW_WEIGHT;
    }
    return weighs_by(s, "uniform") ? 1 : map->admittances[index] / TYPICAL_ADMITTANCE;
}

/* Both sides go on from the leading one's state. */
static void join_link(tl_subproblem *s, int k) {
    const tl_boundary_state *leader = tl_leading_state(s, k);
    tl_boundary_state *own = &s->links[k].own;
    tl_tie_map *map = map_of(s, k);
    for (int i = 0; i < map->rows; i++) {
        row from = rows_of(leader)[i];
        rows_of(own)[i] = (row){from.m, leader == own ? from.p : -from.p};
        map->weights[i] = head_of(leader)->rho * weight_of(s, map, i);
    }
}

static void orient(tl_subproblem *s) {
    state *own = s->state;
    tl_vertex_view *neighbours = TL_NEW(tl_vertex_view, own->link_count);
    int count = 0;
    for (int k = 0; k < own->link_count; k++) {
        if (!s->links[k].is_frozen) {
            neighbours[count++] = head_of(&s->links[k].theirs)->view;
        }
    }
    own->is_oriented =
        tl_vertex_iterate(&own->vertex, neighbours, count, (int)s->iteration.number - TL_OPENING);
    for (int k = 0; k < own->link_count; k++) {
        tl_subproblem_link *link = &s->links[k];
        head_of(&link->own)->view = own->vertex.view;
        link->goes_first =
            own->is_oriented && head_of(&link->theirs)->view.colour < own->vertex.view.colour;
    }
    free(neighbours);
}

/* The penalty of (12). The head has already worked out (13), so the tail takes its p. */
static void set_penalty(tl_subproblem *s, int k) {
    tl_subproblem_link *link = &s->links[k];
    tl_tie_map *map = map_of(s, k);
    row *own = rows_of(&link->own), *theirs = rows_of(&link->theirs);
    for (int i = 0; i < map->rows; i++) {
        own[i].p = link->goes_first ? own[i].p : -theirs[i].p;
        map->pulls[i] = map->weights[i] * theirs[i].m - own[i].p;
    }
    tl_tie_map_penalise(map, &link->penalty);
}

/* (13) and (14). The `pulls` and `weights` of `traces` serve as scratch space here. */
static void finish_link(tl_subproblem *s, int k) {
    tl_subproblem_link *link = &s->links[k];
    const tl_tie_map *map = map_of(s, k);
    row *own = rows_of(&link->own), *theirs = rows_of(&link->theirs);
    double *metrics = s->iteration.metrics;
    read_values(s, k);
    for (int i = 0; i < map->rows; i++) {
        own[i].p += link->goes_first ? map->weights[i] * (own[i].m - theirs[i].m) : 0;
    }
    tl_tie_map *traces = &((state *)s->state)->traces[k];
    tl_tie_map_apply(traces, link->own.value, traces->pulls);
    tl_tie_map_apply(traces, link->theirs.value, traces->weights);
    for (int i = 0; i < traces->rows; i++) {
        metrics[GAMMA] += pow(traces->pulls[i] - traces->weights[i], 2);
    }
    if (link->goes_first) {
        metrics[DIAMETER] = fmax(metrics[DIAMETER], head_of(&link->theirs)->depth + 1);
    }
}

static void solve_area(tl_subproblem *s) {
    const state *own = s->state;
    assert(own->is_oriented);
    double *metrics = s->iteration.metrics;
    tl_each_live_link(s, set_penalty);
    s->final_gap *= GAP_SHARE;
    tl_iteration_optimise(s);
    metrics[GAMMA] = metrics[DIAMETER] = 0;
    metrics[COLOURS] = own->vertex.view.colour;
    metrics[BOUND] = own->vertex.bound;
    tl_each_live_link(s, finish_link);
    for (int k = 0; k < own->link_count; k++) {
        head_of(&s->links[k].own)->depth = metrics[DIAMETER];
    }
    s->iteration.ends_paper_iteration = true;
}

static void iterate(tl_subproblem *s) {
    state *own = s->state;
    if (s->iteration.number == TL_OPENING) {
        own->is_oriented = false;
        own->vertex = tl_vertex_start(s->area->id, s->iteration.fleet_size,
                                      (int)tl_method_parameter(s, "first-bound"),
                                      (int)tl_method_parameter(s, "moves"));
        tl_each_live_link(s, open_link);
    } else if (own->is_oriented) {
        solve_area(s);
    } else {
        if (s->iteration.number == TL_OPENING + 1) {
            tl_each_live_link(s, join_link);
        }
        orient(s);
    }
}

static const tl_lockstep LOCKSTEP = {
    .metrics = {{"gamma", TL_GATHER_LARGEST},
                {"diameter", TL_GATHER_LARGEST},
                {"colours", TL_GATHER_LARGEST},
                {"out_degree_bound", TL_GATHER_LARGEST}},
    .iterate = iterate,
};

const tl_method tl_method_scheduled = {
    .name = "scheduled",
    .pacing = TL_PACING_LOCKSTEP,
    .parameters = PARAMETERS,
    .model = &tl_model_soc,
    .is_balanced_only = true,
    .create = create,
    .destroy = destroy,
    .payload_size = payload_size,
    .payload_head = HEAD_SIZE,
    .lockstep = &LOCKSTEP,
};
