/* Laterre (2016): the semidefinite relaxation of the branch-flow model on a radial grid,
 *
 *     minimise cost(x)  subject to  x in its cones and limits,  A y = b,  x = y
 *
 * by ADMM in a weighted norm, with the scaled multiplier u:
 *
 *     x = argmin cost(x) + rho |x - (y - u)|^2 / 2     iteration.c
 *     y = the projection of x + u on A y = b           rows.c
 *     u = u + x - y
 *
 * After the opening, tallies cross the tree until every bus knows its size. Then all start at once,
 * and each lockstep iteration is one of ADMM. This file has that sequence, and the payloads. */
#include <assert.h>

#include "base/memory.h"
#include "method/published/branchflow/state.h"

static const tl_parameter PARAMETERS[] = {
    {"rho", TL_PARAMETER_NUMBER, .preset = "3", .least = 1e-6, .most = 1e3},
    {"penalty", TL_PARAMETER_CHOICE, .preset = "adaptive", .choices = "adaptive|fixed"},
    {"acceleration", TL_PARAMETER_CHOICE, .preset = "halpern", .choices = "halpern|none"},
    {"threshold", TL_PARAMETER_NUMBER, .preset = "1e-5", .least = 1e-12, .most = 1},
    {"stop", TL_PARAMETER_CHOICE, .preset = "optimal", .choices = "paper|optimal"},
    {0},
};

enum {
    TALLY_SIZE = sizeof(tl_tally) / sizeof(double),
    BALANCED_ENTRIES = 4, /* of the matrix of a line with one conductor */
    /* Iterations per area, after which tallies that are still incomplete must be going round a
     * loop. */
    LOOP_ITERATIONS = 200,
    /* A rank costs an eigendecomposition, so far from the end it is measured only this often. */
    RANK_INTERVAL = 32,
};

static bool check(const tl_options *options, const tl_grid *grid, tl_error *error) {
    (void)options;
    tl_radial radial;
    bool is_valid = tl_radial_make(grid, &radial, error);
    tl_radial_clear(&radial);
    return is_valid;
}

/* For each tie, the payload has the tally of the sender's side, and then its offer y - u. */
static int crossing_size(const tl_grid *grid) {
    return TALLY_SIZE + (tl_grid_is_feeder(grid) ? TL_MOST_ENTRIES : BALANCED_ENTRIES);
}

static int payload_size(const tl_boundary *boundary) {
    return crossing_size(boundary->grid) * boundary->link->tie_count;
}

static tl_flow_line *tie_of(const tl_subproblem *s, int link, int tie, int *own_side) {
    const tl_branchflow *own = s->state;
    tl_flow_line *line = &own->lines[own->radial.line_of[s->area->links[link].ties[tie]]];
    *own_side = line->data->buses[0] >= s->area->own_bus_count;
    assert(line->link == link);
    return line;
}

static void read_payload(tl_subproblem *s, int k) {
    const double *payload = s->links[k].theirs.payload;
    for (int t = 0, side = 0; t < s->area->links[k].tie_count; t++) {
        tl_flow_line *line = tie_of(s, k, t, &side);
        memcpy(&line->sides[!side], payload, sizeof(tl_tally));
        TL_COPY(line->offers[!side], payload + TALLY_SIZE, line->order * line->order);
        payload += crossing_size(&s->area->grid);
    }
}

static void write_payload(tl_subproblem *s, int k) {
    double *payload = s->links[k].own.payload;
    for (int t = 0, side = 0; t < s->area->links[k].tie_count; t++) {
        const tl_flow_line *line = tie_of(s, k, t, &side);
        memcpy(payload, &line->sides[side], sizeof(tl_tally));
        TL_COPY(payload + TALLY_SIZE, line->offers[side], line->order * line->order);
        payload += crossing_size(&s->area->grid);
    }
}

/* The consensus variables are the powers at both ends of each tie, from this side's y. For a power
 * f'y, the price is rho f'W (u + pull) / f'f. `pull` takes off the cone's own multiplier, so that
 * at the optimum the two sides' prices cancel. */
static void describe_link(tl_subproblem *s, int k) {
    const tl_branchflow *own = s->state;
    tl_boundary_state *boundary = &s->links[k].own;
    for (int at = 0, side = 0; at < boundary->size; at++) {
        int tie = at / s->model->branch_flow->tie_size, end = at / 2 % 2;
        const tl_flow_line *line = tie_of(s, k, tie, &side);
        const tl_flow_bus *bus = &own->buses[line->data->buses[side]];
        double complex factors[TL_MOST_ENTRIES];
        tl_line_power_form(line, end, s->area->links[k].ties[tie], factors);
        double value = 0, pull = 0, norm = 0;
        for (int i = 0; i < line->order * line->order; i++) {
            double factor = at % 2 ? cimag(factors[i]) : creal(factors[i]);
            int own_at = line->at[side] + i;
            value += factor * bus->next[own_at];
            pull +=
                factor * bus->weights[own_at] * (bus->state[bus->count + own_at] + line->pull[i]);
            norm += factor * factor;
        }
        boundary->value[at] = value;
        boundary->price[at] = norm > 0 ? bus->plan.rho * pull / norm : 0;
    }
    boundary->round = s->round;
}

static bool is_running(const tl_flow_bus *bus, uint32_t number) {
    return bus->plan.first_iteration && number > bus->plan.first_iteration;
}

/* Returns whether every bus has made an iteration. */
static bool update_area(tl_subproblem *s) {
    tl_branchflow *own = s->state;
    uint32_t number = s->iteration.number;
    for (tl_flow_line *line = own->lines; line < own->lines + own->radial.line_count; line++) {
        const int *ends = line->data->buses;
        if (!line->is_frozen && is_running(&own->buses[ends[ends[1] < ends[0]]], number)) {
            tl_line_update(own, line);
        }
    }
    bool has_iterated = true;
    for (int i = 0; i < s->area->own_bus_count; i++) {
        const tl_flow_bus *bus = &own->buses[i];
        has_iterated &= is_running(bus, number);
        if (number == bus->plan.first_iteration) {
            tl_branchflow_start(s, i);
        } else if (is_running(bus, number)) {
            tl_bus_update(s, i);
        } else {
            continue;
        }
        tl_bus_offer(own, i);
    }
    return has_iterated;
}

static void make_plans(tl_subproblem *s) {
    tl_branchflow *own = s->state;
    for (int i = 0; i < s->area->own_bus_count; i++) {
        tl_flow_bus *bus = &own->buses[i];
        if (!bus->plan.first_iteration && bus->tree.is_complete > 0) {
            tl_plan_begin(own, bus);
        } else if (!bus->plan.first_iteration &&
                   s->iteration.number > (uint32_t)(LOOP_ITERATIONS * s->iteration.fleet_size)) {
            s->status = TL_STATUS_FAILED;
            s->iteration.has_solved = true;
            s->reason[0] = '\0';
            tl_text_append(s->reason, "model sdp needs a radial grid, and the ties make a loop");
        }
    }
}

static void iterate(tl_subproblem *s) {
    if (s->iteration.number == TL_OPENING) {
        tl_branchflow_open(s);
    } else {
        tl_each_live_link(s, read_payload);
    }
    if (update_area(s)) {
        s->round++;
        tl_branchflow_set_status(s);
        bool may_end = !s->iteration.wants_more || sqrt(s->iteration.metrics[TL_METRIC_TEST]) <=
                                                       ((tl_branchflow *)s->state)->threshold;
        tl_branchflow_read(s, may_end || s->round % RANK_INTERVAL == 1);
        tl_each_live_link(s, describe_link);
        s->iteration.has_solved = s->iteration.ends_paper_iteration = true;
    }
    tl_branchflow_tally(s);
    make_plans(s);
    tl_each_live_link(s, write_payload);
}

static const tl_lockstep LOCKSTEP = {
    .metrics = {[TL_METRIC_TEST] = {"residual", TL_GATHER_NORM},
                [TL_METRIC_PRIMAL] = {"primal", TL_GATHER_NORM},
                [TL_METRIC_DUAL] = {"dual", TL_GATHER_NORM},
                [TL_METRIC_RHO] = {"rho", TL_GATHER_LARGEST}},
    .iterate = iterate,
};

const tl_method tl_method_branchflow = {
    .name = "branchflow",
    .pacing = TL_PACING_LOCKSTEP,
    .parameters = PARAMETERS,
    .model = &tl_model_sdp,
    .check = check,
    .create = tl_branchflow_create,
    .destroy = tl_branchflow_destroy,
    .payload_size = payload_size,
    .lockstep = &LOCKSTEP,
};
