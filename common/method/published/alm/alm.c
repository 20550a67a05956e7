/* Erseghe (2015), Algorithm 2: an augmented Lagrangian on the weighted differences and sums of the
 * ties' voltages, with clipped multipliers and penalties that rise by a local rule. An iteration
 * is two steps, as it has two exchanges: m = Ax after the solve, and then the penalties. */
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

/* Beyond this many times its start, a penalty leaves nothing of the cost in a double. */
static const double MOST_GROWTH = 1e9;

/* A note is these, then m, then lambda. Both sides take differences from the from end to the to
 * end, so z is the mean of their m. */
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

static int note_size(const tl_boundary *boundary) {
    return HEAD + 2 * tl_tie_map_rows(boundary);
}

static int rows_of(const tl_boundary_state *boundary) {
    return (boundary->note_size - HEAD) / 2;
}

static void *create(const tl_subproblem *s) {
    double rho = tl_step_parameter(s, "rho"), zeta = tl_step_parameter(s, "zeta");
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
    if (own->note[UNIT] == 0) {
        own->note[UNIT] = is_loss ? s->area->grid.base_mva : s->price_scale;
        own->note[PENALTY] = tl_step_parameter(s, "xi") * own->note[UNIT];
    }
    tl_tie_map_apply(&alm->maps[k], own->value, own->note + HEAD);
}

static void join_link(tl_subproblem *s, int k) {
    tl_boundary_state *own = &s->links[k].own, *theirs = &s->links[k].theirs;
    bool is_senior = tl_step_senior(s, k) == own;
    tl_boundary_state *junior = is_senior ? theirs : own;
    TL_COPY(junior->note, (is_senior ? own : theirs)->note, own->note_size);
    for (int i = HEAD + rows_of(own); i < own->note_size; i++) {
        junior->note[i] = -junior->note[i];
    }
}

/* (31), then the first of (24). */
static void set_penalty(tl_subproblem *s, int k) {
    const state *alm = s->state;
    tl_subproblem_link *link = &s->links[k];
    int rows = rows_of(&link->own);
    double *own = link->own.note, *theirs = link->theirs.note;
    own[PENALTY] = fmax(own[PENALTY], theirs[PENALTY]);
    tl_tie_map *map = &alm->maps[k];
    for (int i = 0; i < rows; i++) {
        map->weights[i] = own[PENALTY];
        map->pulls[i] =
            own[PENALTY] * (own[HEAD + i] + theirs[HEAD + i]) / 2 - own[HEAD + rows + i];
    }
    tl_tie_map_penalise(map, &link->penalty);
}

static void publish_link(tl_subproblem *s, int k) {
    const state *alm = s->state;
    tl_tie_map_apply(&alm->maps[k], s->links[k].own.value, s->links[k].own.note + HEAD);
}

/* (30): the largest modulus in Ax - z. */
static void assess(const tl_boundary *boundary, const tl_boundary_state *own,
                   const tl_boundary_state *theirs, double *gap) {
    (void)boundary;
    const double *a = own->note + HEAD, *b = theirs->note + HEAD;
    for (int i = 0; i < rows_of(own); i += 2) {
        *gap = fmax(*gap, hypot(a[i] - b[i], a[i + 1] - b[i + 1]) / 2);
    }
}

/* (26) */
static void move_multipliers(tl_subproblem *s, int k) {
    double *own = s->links[k].own.note;
    const double *theirs = s->links[k].theirs.note;
    double most = tl_step_parameter(s, "lambda-max") * own[UNIT];
    for (int i = HEAD, rows = rows_of(&s->links[k].own); i < HEAD + rows; i++) {
        double lambda = own[rows + i] + own[PENALTY] * (own[i] - theirs[i]) / 2;
        own[rows + i] = fmax(-most, fmin(most, lambda));
    }
}

/* (29) */
static void propose_penalties(tl_subproblem *s) {
    state *alm = s->state;
    double gap = 0, largest = 0;
    for (int k = 0; k < alm->link_count; k++) {
        const tl_subproblem_link *link = &s->links[k];
        if (!link->is_frozen) {
            assess(NULL, &link->own, &link->theirs, &gap);
            largest = fmax(largest, link->own.note[PENALTY]);
        }
    }
    if (gap > tl_step_parameter(s, "theta") * alm->gap) {
        largest *= tl_step_parameter(s, "tau");
    }
    alm->gap = gap;
    double most = MOST_GROWTH * tl_step_parameter(s, "xi");
    for (int k = 0; k < alm->link_count; k++) {
        double *note = s->links[k].own.note;
        note[PENALTY] = s->links[k].is_frozen ? note[PENALTY] : fmin(largest, most * note[UNIT]);
    }
}

static void step(tl_subproblem *s) {
    if (s->step.number == TL_OPENING) {
        ((state *)s->state)->gap = INFINITY;
        tl_step_each_link(s, open_link);
    } else if ((s->step.number - TL_OPENING) % 2 == 0) {
        tl_step_each_link(s, move_multipliers);
        propose_penalties(s);
    } else {
        if (s->step.number == TL_OPENING + 1) {
            tl_step_each_link(s, join_link);
        }
        tl_step_each_link(s, set_penalty);
        tl_step_optimise(s);
        tl_step_each_link(s, publish_link);
        s->step.ends_iteration = true;
    }
}

static const tl_lockstep LOCKSTEP = {
    .figures = {{"primal_gap", TL_GATHER_LARGEST}},
    .step = step,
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
    .note_size = note_size,
    .lockstep = &LOCKSTEP,
};
