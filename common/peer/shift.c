#include "peer/shift.h"

#include "grid/horizon.h"
#include "peer/state.h"
#include "wire/boundary_state.h"
#include "wire/pack.h"
#include "wire/solution.h"

/* Writes the flows that the area commits to. `ties` starts at the link's first tie, and each period
 * has `stride` ties over all links. */
static void commit_ties(const tl_method *method, const tl_link *link, tl_branch_result *ties,
                        int stride) {
    const tl_boundary *boundary = link->boundary;
    double base = boundary->grid->base_mva;
    tl_branch_flow *flows =
        TL_NEW(tl_branch_flow, boundary->period_count * boundary->link->tie_count);
    double *s = TL_CLONE(double, link->own.value, link->own.size);
    if (method->committed_values) {
        method->committed_values(&link->own, s);
    }
    tl_boundary_flows(boundary, s, flows);
    const tl_branch_flow *flow = flows;
    for (int period = 0; period < boundary->period_count; period++) {
        for (int t = 0; t < boundary->link->tie_count; t++, flow++) {
            tl_branch_result *tie = &ties[period * stride + t];
            tie->p_from_mw = creal(flow->from) * base;
            tie->q_from_mvar = cimag(flow->from) * base;
            tie->p_to_mw = creal(flow->to) * base;
            tie->q_to_mvar = cimag(flow->to) * base;
        }
    }
    TL_FREE(flows, s);
}

Tieline__Solution *tl_peer_plan(const tl_peer *peer) {
    if (!peer->solution_id) {
        return NULL;
    }
    tl_solution plan = peer->solution;
    plan.ties = TL_NEW(tl_branch_result, plan.tie_count);
    for (int i = 0; i < plan.tie_count; i++) {
        plan.ties[i] = peer->solution.ties[i];
    }
    int stride = plan.tie_count / tl_period_count(&peer->job->area.grid);
    for (int k = 0, first = 0; k < peer->link_count; k++) {
        const tl_link *link = &peer->links[k];
        if (link->own.solution) {
            commit_ties(peer->subproblem.method, link, plan.ties + first, stride);
        }
        first += link->boundary->link->tie_count;
    }
    Tieline__Solution *wire = tl_solution_to_wire(&plan);
    free(plan.ties);
    return wire;
}

typedef struct {
    int period_count;    /* of the horizon */
    int periods;         /* by which it has moved on */
    size_t payload_head; /* as in tl_method */
} shift;

/* The period of an entry, in a vector of `size` that has one period after another. */
static int period_of(shift by, int size, int index) {
    return index / (size / by.period_count);
}

/* The entry that moves to `index`. It is never an earlier one, so a shift can be in place. */
static int source_of(shift by, int size, int index) {
    int period = period_of(by, size, index), periods_left = by.period_count - 1 - period;
    return index +
           (by.periods < periods_left ? by.periods : periods_left) * (size / by.period_count);
}

static void shift_vector(shift by, double *values, size_t size) {
    for (int i = 0; (int)size % by.period_count == 0 && i < (int)size; i++) {
        values[i] = values[source_of(by, (int)size, i)];
    }
}

/* A new period takes the last one's block of the curvature, and is coupled to no other period. */
static void shift_curvature(shift by, float *curvature, int size) {
    for (int i = 0; i < size; i++) {
        bool is_new = period_of(by, size, i) + by.periods >= by.period_count;
        for (int j = 0; j <= i; j++) {
            curvature[tl_triangle(i) + j] =
                is_new && period_of(by, size, j) != period_of(by, size, i)
                    ? 0
                    : curvature[tl_triangle(source_of(by, size, i)) + source_of(by, size, j)];
        }
    }
}

static void shift_boundary(shift by, Tieline__Boundary **boundary, bool is_warm) {
    Tieline__Boundary *b = *boundary;
    int size = b ? (int)b->n_value : 0;
    tl_boundary_state like = {.size = size, .payload_size = b ? (int)b->n_note : 0};
    if (!b || !is_warm || size % by.period_count != 0 || !tl_boundary_state_fits(b, &like) ||
        b->n_note < by.payload_head) {
        tieline__boundary__free_unpacked(b, NULL);
        *boundary = NULL;
        return;
    }
    b->caution = 0;
    shift_vector(by, b->value, b->n_value);
    shift_vector(by, b->price, b->n_price);
    if (by.payload_head) {
        shift_vector(by, b->note + by.payload_head, b->n_note - by.payload_head);
    }
    if (b->n_curvature) {
        shift_curvature(by, b->curvature, size);
    }
}

/* Switching takes links away and adds others. A new one starts with nothing. */
static void match_links(Tieline__Checkpoint *checkpoint, const tl_area *area) {
    Tieline__Checkpoint__Link **links = TL_NEW(Tieline__Checkpoint__Link *, area->link_count);
    for (size_t old = 0; old < checkpoint->n_links; old++) {
        int k = 0;
        while (k < area->link_count &&
               (links[k] || area->links[k].neighbour != checkpoint->links[old]->neighbour)) {
            k++;
        }
        if (k < area->link_count) {
            links[k] = checkpoint->links[old];
        } else {
            protobuf_c_message_free_unpacked(&checkpoint->links[old]->base, NULL);
        }
    }
    for (int k = 0; k < area->link_count; k++) {
        if (!links[k]) {
            links[k] = TL_NEW(Tieline__Checkpoint__Link, 1);
            tieline__checkpoint__link__init(links[k]);
            links[k]->neighbour = area->links[k].neighbour;
        }
    }
    free((void *)checkpoint->links);
    checkpoint->links = links;
    checkpoint->n_links = (size_t)area->link_count;
}

tl_bytes tl_checkpoint_shift(tl_bytes bytes, const tl_job *job, int periods, bool is_warm) {
    Tieline__Checkpoint *checkpoint = tieline__checkpoint__unpack(NULL, bytes.size, bytes.data);
    if (!checkpoint) {
        return (tl_bytes){0};
    }
    tl_error error;
    const tl_method *method = tl_method_for(&job->options, &error);
    size_t payload_head = method ? (size_t)method->payload_head : 0;
    shift by = {tl_period_count(&job->area.grid), periods, payload_head};
    checkpoint->job = job->id;
    match_links(checkpoint, &job->area);
    for (size_t k = 0; k < checkpoint->n_links; k++) {
        Tieline__Checkpoint__Link *link = checkpoint->links[k];
        shift_vector(by, link->agreed, link->n_agreed);
        shift_boundary(by, &link->theirs, is_warm);
        shift_boundary(by, &link->own, is_warm && payload_head > 0);
    }
    tl_bytes shifted = tl_pack(&checkpoint->base);
    tieline__checkpoint__free_unpacked(checkpoint, NULL);
    return shifted;
}
