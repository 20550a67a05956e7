/* Ananduta, Ocampo-Martinez and Nedic (2021): the stochastic distributed augmented Lagrangian of
 * Algorithm 2, and with Nesterov's momentum on the multipliers, Algorithm 4. Each side of a link
 * keeps its committed tie flows v and a multiplier lambda:
 *
 *     (12)  s      = argmin cost + penalty * sum over ties of (2 lambda s + (s - z)^2)
 *     (13)  v      = v + eta (s - v)
 *     (14)  z      = the neighbour's v
 *     (15)  lambda = lambda + eta (v - z)
 *
 * (13) and (15) apply only to links that are active in that paper iteration. A lockstep iteration
 * ends one paper iteration with (14) and (15), and begins the next with (12) and (13). Both sides
 * count a flow from the from end, so where the paper adds v and z, this subtracts them, and the two
 * sides' multipliers are opposite. */
#include "base/memory.h"
#include "method/published/sleep.h"
#include "method/subproblem.h"

#define SHARED_PARAMETERS                                                                          \
    {"eta", TL_PARAMETER_NUMBER, .preset = "0.2", .least = 1e-6, .most = 0.25},                    \
        {"penalty", TL_PARAMETER_NUMBER, .least = 1e-15, .most = 1e6},                             \
        {"link-up", TL_PARAMETER_NUMBER, .preset = "0.9", .least = 0.01, .most = 1},               \
        {"threshold", TL_PARAMETER_NUMBER, .preset = "1", .least = 1e-9, .most = 1e9}, {           \
        "stop", TL_PARAMETER_CHOICE, .preset = "paper", .choices = "paper|optimal"                 \
    }

static const tl_parameter PLAIN_PARAMETERS[] = {SHARED_PARAMETERS, TL_SLEEP_PARAMETERS, {0}};
static const tl_parameter NESTEROV_PARAMETERS[] = {
    SHARED_PARAMETERS,
    {"most-momentum", TL_PARAMETER_NUMBER, .preset = "0.5", .least = 0, .most = 1},
    {0},
};

/* The default penalty, in price scales per p.u. The paper gives no costs, and so no scale for it.
 * Too high a one passes the paper's test early, at a poor cost. */
static const double PENALTY_SCALES = 0.2;

/* The payload is a head, and then a row for each consensus variable. */
enum {
    PENALTY,   /* what the paper's unit penalty stands for, in cost per hour and p.u. squared */
    HAS_MOVED, /* 1 once the link has been active in this epoch */
    HEAD
};

typedef struct {
    double v;
    double lambda, earlier; /* the multiplier with its momentum, and the last one without */
} row;

enum {
    ROW_SIZE = sizeof(row) / sizeof(double)
};

enum {
    PRIMAL_RESIDUAL,
    COUPLED_IMBALANCE,
    LOCAL_IMBALANCE
};

typedef struct {
    tl_sleep sleep;
    double theta, momentum;
} state;

static int payload_size(const tl_boundary *boundary) {
    return HEAD + ROW_SIZE * boundary->size;
}

static row *rows_of(const tl_boundary_state *boundary) {
    return (row *)(boundary->payload + HEAD);
}

/* kW per p.u. */
static double kilowatts(const tl_grid *grid) {
    return 1000 * grid->base_mva;
}

static void *create(const tl_subproblem *s) {
    state *dal = TL_NEW(state, 1);
    tl_sleep_init(&dal->sleep, s);
    return dal;
}

static void destroy(void *argument) {
    state *dal = argument;
    tl_sleep_clear(&dal->sleep);
    free(dal);
}

static uint32_t paper_iteration_of(const tl_subproblem *s) {
    return s->iteration.number - TL_OPENING;
}

/* (16): a link is active if it is up and both areas are awake. Both ends use the same random
 * numbers, so both update or neither does. */
static bool is_active(const tl_subproblem *s, int k, uint32_t paper_iteration) {
    const state *dal = s->state;
    int own = s->area->id, other = s->area->links[k].neighbour;
    int low = own < other ? own : other;
    return tl_shared_random(&s->iteration, paper_iteration, TL_RANDOM_LINK, low,
                            own + other - low) < tl_method_parameter(s, "link-up") &&
           tl_is_awake(&dal->sleep, &s->iteration, paper_iteration, own) &&
           tl_is_awake(&dal->sleep, &s->iteration, paper_iteration, other);
}

static void open_link(tl_subproblem *s, int k) {
    double *payload = s->links[k].own.payload;
    double given = tl_method_parameter(s, "penalty") * pow(kilowatts(&s->area->grid), 2);
    if (payload[PENALTY] == 0) {
        payload[PENALTY] = isnan(given) ? PENALTY_SCALES * s->price_scale : given;
    }
    payload[HAS_MOVED] = 0;
}

/* Both sides go on from the leading one's state. */
static void join_link(tl_subproblem *s, int k) {
    const tl_boundary_state *leader = tl_leading_state(s, k);
    tl_boundary_state *own = &s->links[k].own;
    own->payload[PENALTY] = leader->payload[PENALTY];
    for (int i = 0; i < own->size; i++) {
        row from = rows_of(leader)[i];
        double lambda = leader == own ? from.lambda : -from.lambda;
        rows_of(own)[i] = (row){from.v, lambda, lambda};
        rows_of(&s->links[k].theirs)[i].v = from.v;
    }
}

/* (15), then step 2 of Algorithm 4: lambda += momentum (lambda - the last lambda). */
static void move_multipliers(tl_subproblem *s, int k) {
    const state *dal = s->state;
    double eta = is_active(s, k, paper_iteration_of(s) - 1) ? tl_method_parameter(s, "eta") : 0;
    row *own = rows_of(&s->links[k].own), *theirs = rows_of(&s->links[k].theirs);
    for (int i = 0; i < s->boundaries[k].size; i++) {
        double lambda = own[i].lambda + eta * (own[i].v - theirs[i].v);
        own[i].lambda = lambda + dal->momentum * (lambda - own[i].earlier);
        own[i].earlier = lambda;
    }
}

/* (12): the term 2 lambda s + (s - z)^2, times the penalty. */
static void set_penalty(tl_subproblem *s, int k) {
    tl_subproblem_link *link = &s->links[k];
    double weight = 2 * link->own.payload[PENALTY];
    int n = link->own.size;
    TL_ZERO(link->penalty.w, n * n);
    for (int i = 0; i < n; i++) {
        link->penalty.w[i * n + i] = weight;
        link->penalty.z[i] = weight * (rows_of(&link->theirs)[i].v - rows_of(&link->own)[i].lambda);
    }
}

/* (13): v += eta (s - v) */
static void move_flows(tl_subproblem *s, int k) {
    tl_boundary_state *own = &s->links[k].own;
    if (is_active(s, k, paper_iteration_of(s))) {
        double eta = tl_method_parameter(s, "eta");
        for (int i = 0; i < own->size; i++) {
            rows_of(own)[i].v += eta * (own->value[i] - rows_of(own)[i].v);
        }
        own->payload[HAS_MOVED] = 1;
    }
}

/* (18): the buses' imbalances in the first period. The solve balances every bus at s, so what is
 * left at v is v - s. */
static void measure(tl_subproblem *s) {
    const tl_area *area = s->area;
    double *metrics = s->iteration.metrics, *excess_kw = TL_NEW(double, area->grid.bus_count);
    TL_ZERO(metrics, TL_PAPER_METRICS);
    for (int k = 0; k < area->link_count; k++) {
        const tl_boundary_state *own = &s->links[k].own;
        for (int t = 0; !s->links[k].is_frozen && t < area->links[k].tie_count; t++) {
            const tl_branch *tie = &area->grid.branches[area->links[k].ties[t]];
            double lag_kw = (rows_of(own)[t].v - own->value[t]) * kilowatts(&area->grid);
            excess_kw[tie->from] -= lag_kw;
            excess_kw[tie->to] += lag_kw;
            /* A link that has never been active agrees only because nothing has happened. */
            metrics[PRIMAL_RESIDUAL] += own->payload[HAS_MOVED] != 0 ? 0 : INFINITY;
        }
    }
    for (int i = 0; i < area->own_bus_count; i++) {
        metrics[LOCAL_IMBALANCE] += excess_kw[i] * excess_kw[i];
    }
    free(excess_kw);
}

/* The stopping test over the horizon, and (17) for its first period. */
static void assess(const tl_boundary *boundary, const tl_boundary_state *own,
                   const tl_boundary_state *theirs, double *metrics) {
    for (int i = 0; i < boundary->size; i++) {
        double square =
            pow((rows_of(own)[i].v - rows_of(theirs)[i].v) * kilowatts(boundary->grid), 2);
        metrics[PRIMAL_RESIDUAL] += square;
        metrics[COUPLED_IMBALANCE] += i < boundary->period_size ? square : 0;
    }
}

/* The area commits to v, which its neighbour knows, and not to its solve's own flows. */
static void committed_values(const tl_boundary_state *own, double *s) {
    for (int i = 0; i < own->size; i++) {
        s[i] = rows_of(own)[i].v;
    }
}

/* Step 1 of Algorithm 4: theta' = (1 + sqrt(4 theta^2 + 1)) / 2, and momentum = (theta - 1) /
 * theta'. It is capped: v lags the multipliers, so a momentum near 1 feeds a growing oscillation
 * wherever an area passes power on at no cost. Algorithm 2 lacks the cap's parameter, which then
 * counts as 0. */
static void raise_momentum(tl_subproblem *s) {
    state *dal = s->state;
    double last = paper_iteration_of(s) == 1 ? 1 : dal->theta;
    dal->theta = (1 + sqrt(4 * last * last + 1)) / 2;
    dal->momentum = fmin((last - 1) / dal->theta, fmax(0, tl_method_parameter(s, "most-momentum")));
}

static void iterate(tl_subproblem *s) {
    const state *dal = s->state;
    if (paper_iteration_of(s) == 0) {
        tl_each_live_link(s, open_link);
        return;
    }
    raise_momentum(s);
    tl_each_live_link(s, paper_iteration_of(s) == 1 ? join_link : move_multipliers);
    if (tl_is_awake(&dal->sleep, &s->iteration, paper_iteration_of(s), s->area->id)) {
        tl_each_live_link(s, set_penalty);
        tl_iteration_optimise(s);
        tl_each_live_link(s, move_flows);
    }
    measure(s);
    s->iteration.ends_paper_iteration = true;
}

static const tl_lockstep LOCKSTEP = {
    .metrics = {{"primal_residual_kw", TL_GATHER_NORM},
                {"coupled_imbalance_kw", TL_GATHER_NORM},
                {"local_imbalance_kw", TL_GATHER_NORM}},
    .iterate = iterate,
    .assess = assess,
};

/* The two algorithms differ only in their parameters. */
#define DAL_METHOD(method_name, table)                                                             \
    {                                                                                              \
        .name = (method_name), .pacing = TL_PACING_LOCKSTEP, .parameters = (table),                \
        .model = &tl_model_dispatch, .is_balanced_only = true, .create = create,                   \
        .destroy = destroy, .payload_size = payload_size, .payload_head = HEAD,                    \
        .lockstep = &LOCKSTEP, .committed_values = committed_values,                               \
    }

const tl_method tl_method_dal = DAL_METHOD("dal", PLAIN_PARAMETERS);
const tl_method tl_method_dal_nesterov = DAL_METHOD("dal-nesterov", NESTEROV_PARAMETERS);
