#include "peer/shift.h"

#include "grid/horizon.h"
#include "peer/state.h"
#include "wire/boundary_state.h"
#include "wire/pack.h"
#include "wire/solution.h"

/* `ties` starts at the link's first, and each period has `stride` of them. */
static void tell_ties(const tl_method *method, const tl_link *link, tl_branch_result *ties,
                      int stride) {
    int count = link->boundary->link->tie_count;
    double base = link->boundary->grid->base_mva;
    tl_branch_flow *flows = TL_NEW(tl_branch_flow, link->boundary->period_count * count);
    double *told = TL_CLONE(double, link->own.value, link->own.size);
    if (method->committed_values) {
        method->committed_values(&link->own, told);
    }
    tl_boundary_flows(link->boundary, told, flows);
    for (int at = 0; at < link->boundary->period_count * count; at++) {
        tl_branch_result *tie = &ties[at / count * stride + at % count];
        tie->p_from_mw = creal(flows[at].from) * base;
        tie->q_from_mvar = cimag(flows[at].from) * base;
        tie->p_to_mw = creal(flows[at].to) * base;
        tie->q_to_mvar = cimag(flows[at].to) * base;
    }
    TL_FREE(flows, told);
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
            tell_ties(peer->subproblem.method, link, plan.ties + first, stride);
        }
        first += link->boundary->link->tie_count;
    }
    Tieline__Solution *wire = tl_solution_to_wire(&plan);
    free(plan.ties);
    return wire;
}

typedef struct {
    int period_count, periods;
    size_t note_head; /* as in tl_method */
} shift;

/* The entry of a vector of `size` that moves to `index`. It is never an earlier one. */
static int source_of(shift by, int size, int index) {
    int width = size / by.period_count, period = index / width + by.periods;
    return (period < by.period_count ? period : by.period_count - 1) * width + index % width;
}

static void shift_vector(shift by, double *values, size_t size) {
    for (int i = 0; (int)size % by.period_count == 0 && i < (int)size; i++) {
        values[i] = values[source_of(by, (int)size, i)];
    }
}

/* A new period takes the last one's own curvature, and is joined to no other. */
static void shift_curvature(shift by, float *curvature, int size) {
    int width = size / by.period_count;
    for (int i = 0; i < size; i++) {
        bool is_new = i / width + by.periods >= by.period_count;
        for (int j = 0; j <= i; j++) {
            curvature[tl_triangle(i) + j] =
                is_new && j / width != i / width
                    ? 0
                    : curvature[tl_triangle(source_of(by, size, i)) + source_of(by, size, j)];
        }
    }
}

static void shift_boundary(shift by, Tieline__Boundary **boundary, bool is_warm) {
    Tieline__Boundary *b = *boundary;
    int size = b ? (int)b->n_value : 0;
    tl_boundary_state like = {.size = size, .note_size = b ? (int)b->n_note : 0};
    if (!b || !is_warm || size % by.period_count != 0 || !tl_boundary_state_fits(b, &like) ||
        b->n_note < by.note_head) {
        tieline__boundary__free_unpacked(b, NULL);
        *boundary = NULL;
        return;
    }
    b->caution = 0;
    shift_vector(by, b->value, b->n_value);
    shift_vector(by, b->price, b->n_price);
    if (by.note_head) {
        shift_vector(by, b->note + by.note_head, b->n_note - by.note_head);
    }
    if (b->n_curvature) {
        shift_curvature(by, b->curvature, size);
    }
}

tl_bytes tl_checkpoint_shift(tl_bytes bytes, const tl_job *job, int periods, bool is_warm) {
    Tieline__Checkpoint *checkpoint = tieline__checkpoint__unpack(NULL, bytes.size, bytes.data);
    if (!checkpoint) {
        return (tl_bytes){0};
    }
    tl_error error;
    const tl_method *method = tl_method_for(&job->options, &error);
    size_t note_head = method ? (size_t)method->note_head : 0;
    shift by = {tl_period_count(&job->area.grid), periods, note_head};
    checkpoint->job = job->id;
    for (size_t k = 0; k < checkpoint->n_links; k++) {
        Tieline__Checkpoint__Link *link = checkpoint->links[k];
        shift_vector(by, link->agreed, link->n_agreed);
        shift_boundary(by, &link->theirs, is_warm);
        shift_boundary(by, &link->own, is_warm && note_head > 0);
    }
    tl_bytes shifted = tl_pack(&checkpoint->base);
    tieline__checkpoint__free_unpacked(checkpoint, NULL);
    return shifted;
}
