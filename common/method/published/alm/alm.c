/* Erseghe (2015), Algorithm 2: an augmented Lagrangian method. For each tie, the two areas agree on
 * m = (rho (V_from - V_to), zeta (V_from + V_to)). With m_b for the neighbour's, and z = (m + m_b)
 * / 2:
 *
 *     (31)  epsilon = the greater of the two sides' proposals
 *     (24)  x       = argmin cost(x) + sum over links of (lambda'm + epsilon |m - z|^2 / 2)
 *     (26)  lambda  = clip(lambda + epsilon (m - z), -lambda_max, lambda_max)
 *     (30)  Gamma   = the area's largest |m - z|
 *     (29)  propose the area's largest epsilon, times tau if Gamma > theta * the last Gamma
 *
 * A paper iteration takes two exchanges: m after the solve, and then the proposals. */
#include <assert.h>

#include "base/memory.h"
#include "method/published/tie_map.h"
#include "method/subproblem.h"

static const tl_parameter PARAMETERS[] = {
    {"rho", TL_PARAMETER_NUMBER, .preset = "2", .least = 1e-6, .most = 1e6},
    {"zeta", TL_PARAMETER_NUMBER, .preset = "0.65", .least = 1e-6, .most = 1e6},
    {"xi", TL_PARAMETER_NUMBER, .preset = "9", .least = 1e-6, .most = 1e9},
    {"theta", TL_PARAMETER_NUMBER, .preset = "0.99", .least = 0, .most = 1},
    {"tau", TL_PARAMETER_NUMBER, .preset = "1.011", .least = 1, .most = 10},
    {"lambda-max", TL_PARAMETER_NUMBER, .preset = "1000", .least = 0, .most = 1e12},
    {"threshold", TL_PARAMETER_NUMBER, .preset = "1e-4", .least = 1e-14, .most = 1},
    {"stop", TL_PARAMETER_CHOICE, .preset = "paper", .choices = "paper|optimal"},
    {0},
};

/* A penalty stops at this many times its start. Beyond that, the cost is lost in its rounding
 * error. */
static const double MOST_GROWTH = 1e9;

/* The payload is these, then m, then lambda. Both sides take differences from the from end to the
 * to end, so z is the mean of their m. */
enum {
    UNIT,    /* the cost per hour that counts as 1 */
    PENALTY, /* epsilon, times that unit */
    HEAD
};

typedef struct {
    int link_count;
    tl_tie_map *maps; /* A */
    double gap;       /* Gamma */
} state;

static int payload_size(const tl_boundary *boundary) {
    return HEAD + 2 * tl_tie_map_rows(boundary);
}

static int rows_of(const tl_boundary_state *boundary) {
    return (boundary->payload_size - HEAD) / 2;
}

static void *create(const tl_subproblem *s) {
    double rho = tl_method_parameter(s, "rho"), zeta = tl_method_parameter(s, "zeta");
    const double weights[TL_TIE_NUMBERS][TL_TIE_NUMBERS] = {
        {rho, 0, -rho, 0}, {0, rho, 0, -rho}, {zeta, 0, zeta, 0}, {0, zeta, 0, zeta}};
    state *alm = TL_NEW(state, 1);
    alm->link_count = s->area->link_count;
    alm->maps = tl_tie_maps_new(s->boundaries, alm->link_count, weights);
    return alm;
}

static void destroy(void *argument) {
    state *alm = argument;
    tl_tie_maps_free(alm->maps, alm->link_count);
    free(alm);
}

/* The paper's cost is generation in p.u. */
static void open_link(tl_subproblem *s, int k) {
    const state *alm = s->state;
    tl_boundary_state *own = &s->links[k].own;
    bool is_loss = s->options->objective == TL_OBJECTIVE_LOSS;
    if (own->payload[UNIT] == 0) {
        own->payload[UNIT] = is_loss ? s->area->grid.base_mva : s->price_scale;
        own->payload[PENALTY] = tl_method_parameter(s, "xi") * own->payload[UNIT];
    }
    tl_tie_map_apply(&alm->maps[k], own->value, own->payload + HEAD);
}

/* Both sides go on from the leading one's state. Their multipliers are opposite. */
static void join_link(tl_subproblem *s, int k) {
    tl_boundary_state *own = &s->links[k].own, *theirs = &s->links[k].theirs;
    bool is_leader = tl_leading_state(s, k) == own;
    tl_boundary_state *follower = is_leader ? theirs : own;
    TL_COPY(follower->payload, (is_leader ? own : theirs)->payload, own->payload_size);
    for (int i = HEAD + rows_of(own); i < own->payload_size; i++) {
        follower->payload[i] = -follower->payload[i];
    }
}

/* (31), then the penalty of (24). */
static void set_penalty(tl_subproblem *s, int k) {
    const state *alm = s->state;
    tl_subproblem_link *link = &s->links[k];
    int rows = rows_of(&link->own);
    double *own = link->own.payload, *theirs = link->theirs.payload;
    own[PENALTY] = fmax(own[PENALTY], theirs[PENALTY]);
    tl_tie_map *map = &alm->maps[k];
    assert(map->rows == rows);
    for (int i = 0; i < rows; i++) {
        map->weights[i] = own[PENALTY];
        map->pulls[i] =
            own[PENALTY] * (own[HEAD + i] + theirs[HEAD + i]) / 2 - own[HEAD + rows + i];
    }
    tl_tie_map_penalise(map, &link->penalty);
}

static void publish_link(tl_subproblem *s, int k) {
    const state *alm = s->state;
    tl_tie_map_apply(&alm->maps[k], s->links[k].own.value, s->links[k].own.payload + HEAD);
}

/* (30): Gamma is the largest modulus in m - z, whose entries are complex. */
static void assess(const tl_boundary *boundary, const tl_boundary_state *own,
                   const tl_boundary_state *theirs, double *gap) {
    (void)boundary;
    const double *a = own->payload + HEAD, *b = theirs->payload + HEAD;
    for (int i = 0; i < rows_of(own); i += 2) {
        *gap = fmax(*gap, hypot(a[i] - b[i], a[i + 1] - b[i + 1]) / 2);
    }
}

/* (26): the multiplier update. */
static void move_multipliers(tl_subproblem *s, int k) {
    double *own = s->links[k].own.payload;
    const double *theirs = s->links[k].theirs.payload;
    double most = tl_method_parameter(s, "lambda-max") * own[UNIT];
    for (int i = HEAD, rows = rows_of(&s->links[k].own); i < HEAD + rows; i++) {
        double lambda = own[rows + i] + own[PENALTY] * (own[i] - theirs[i]) / 2;
        own[rows + i] = fmax(-most, fmin(most, lambda));
    }
}

/* (29): the penalty rises unless the primal gap has fallen enough. */
static void propose_penalties(tl_subproblem *s) {
    state *alm = s->state;
    double gap = 0, largest = 0;
    for (int k = 0; k < alm->link_count; k++) {
        const tl_subproblem_link *link = &s->links[k];
        if (!link->is_frozen) {
            assess(NULL, &link->own, &link->theirs, &gap);
            largest = fmax(largest, link->own.payload[PENALTY]);
        }
    }
    if (gap > tl_method_parameter(s, "theta") * alm->gap) {
        largest *= tl_method_parameter(s, "tau");
    }
    alm->gap = gap;
    double most = MOST_GROWTH * tl_method_parameter(s, "xi");
    for (int k = 0; k < alm->link_count; k++) {
        double *payload = s->links[k].own.payload;
        payload[PENALTY] =
            s->links[k].is_frozen ? payload[PENALTY] : fmin(largest, most * payload[UNIT]);
    }
}

static void iterate(tl_subproblem *s) {
    if (s->iteration.number == TL_OPENING) {
        ((state *)s->state)->gap = INFINITY;
        tl_each_live_link(s, open_link);
    } else if ((s->iteration.number - TL_OPENING) % 2 == 0) {
        tl_each_live_link(s, move_multipliers);
        propose_penalties(s);
    } else {
        if (s->iteration.number == TL_OPENING + 1) {
            tl_each_live_link(s, join_link);
        }
        tl_each_live_link(s, set_penalty);
        tl_iteration_optimise(s);
        tl_each_live_link(s, publish_link);
        s->iteration.ends_paper_iteration = true;
    }
}

static const tl_lockstep LOCKSTEP = {
    .metrics = {{"primal_gap", TL_GATHER_LARGEST}},
    .iterate = iterate,
    .assess = assess,
};

const tl_method tl_method_alm = {
    .name = "alm",
    .pacing = TL_PACING_LOCKSTEP,
    .parameters = PARAMETERS,
    .model = &tl_model_ac,
    .is_balanced_only = true,
    .has_free_reference = true,
    .create = create,
    .destroy = destroy,
    .payload_size = payload_size,
    .lockstep = &LOCKSTEP,
};
