/* Lockstep pacing: numbered iterations, each of which waits for every neighbour's previous one.
 * method/lockstep.h has the rules.
 *
 * Nobody decides that the fleet stops. An agent that has not settled at the target iteration raises
 * the target by one, and all follow the highest target that they hear of. So all come to rest at
 * the first iteration at which all have settled. On the wire, an iteration's number is `step` and
 * the target is `goal`. */
#include <assert.h>

#include "peer/state.h"
#include "wire/boundary_state.h"

/* An iteration waits for every message, so a loss must be noticed sooner than usual. */
static const double ACK_DELAY_MS = 1;

typedef struct {
    tl_boundary_state own_before, theirs_before; /* of the iteration before the newest */
    uint64_t before_revision;                    /* of `own_before` */
    uint32_t known_target; /* the highest that the neighbour has sent, or has been sent */
    bool goes_first;       /* as in tl_subproblem_link */
} lockstep_link;

/* What starts again with each epoch. */
typedef struct {
    uint64_t number;
    uint32_t done, target; /* the last iteration made, and the last that is wanted */
    uint32_t assessed;     /* the last one of which every neighbour's boundary state has come */
    tl_iteration last;     /* the output of iteration `done` */
    bool has_solved, passes_test;
} epoch_state;

typedef struct {
    const tl_lockstep *method;
    double threshold; /* of the paper's stopping test; NaN without one */
    bool stops_by_test;
    epoch_state epoch;
    lockstep_link *links;
    Tieline__Boundary earlier; /* a part of the message that is being composed */
} lockstep;

static void *create(tl_peer *peer) {
    const tl_subproblem *s = &peer->subproblem;
    assert(s->method->lockstep && s->method->lockstep->iterate);
    lockstep *state = TL_NEW(lockstep, 1);
    *state = (lockstep){.method = s->method->lockstep,
                        .threshold = tl_method_parameter(s, "threshold"),
                        .stops_by_test = tl_stops_by_paper_test(s),
                        .epoch.target = TL_OPENING,
                        .links = TL_NEW(lockstep_link, peer->link_count)};
    for (int k = 0; k < peer->link_count; k++) {
        const tl_boundary_state *like = &peer->links[k].own;
        tl_boundary_state_init(&state->links[k].own_before, like->size, like->payload_size);
        tl_boundary_state_init(&state->links[k].theirs_before, like->size, like->payload_size);
        peer->links[k].channel.ack_delay_ms = ACK_DELAY_MS;
    }
    return state;
}

static void destroy(tl_peer *peer) {
    lockstep *state = peer->pacing_state;
    for (int k = 0; k < peer->link_count; k++) {
        tl_boundary_state_clear(&state->links[k].own_before);
        tl_boundary_state_clear(&state->links[k].theirs_before);
    }
    TL_FREE(state->links, state);
}

static void start_epoch(tl_peer *peer, uint64_t number) {
    lockstep *state = peer->pacing_state;
    state->epoch = (epoch_state){.number = number, .target = TL_OPENING};
    tl_progress_start_over(&peer->progress);
    for (int k = 0; k < peer->link_count; k++) {
        tl_link *link = &peer->links[k];
        lockstep_link *paced = &state->links[k];
        link->own.solution = link->theirs.solution = 0;
        link->own.iteration = link->theirs.iteration = 0;
        paced->own_before.iteration = paced->theirs_before.iteration = 0;
        paced->goes_first = false;
        paced->known_target = 0;
    }
}

static void links_changed(tl_peer *peer) {
    const lockstep *state = peer->pacing_state;
    start_epoch(peer, state->epoch.number + 1);
}

/* The neighbour's boundary state of that iteration, or NULL. Two are enough to keep, since a
 * neighbour is never more than one iteration ahead. */
static const tl_boundary_state *theirs_at(const tl_peer *peer, int k, uint32_t number) {
    const lockstep *state = peer->pacing_state;
    if (peer->links[k].theirs.iteration == number) {
        return &peer->links[k].theirs;
    }
    return state->links[k].theirs_before.iteration == number ? &state->links[k].theirs_before
                                                             : NULL;
}

/* Takes the state only if it is the next in order. */
static void take_boundary(tl_peer *peer, int k, const Tieline__Boundary *wire, tl_time now) {
    lockstep *state = peer->pacing_state;
    tl_link *link = &peer->links[k];
    if (!wire || !tl_boundary_state_fits(wire, &link->theirs) ||
        wire->step != link->theirs.iteration + 1) {
        return;
    }
    tl_boundary_state_copy(&state->links[k].theirs_before, &link->theirs);
    tl_boundary_state_from_wire(wire, &link->theirs);
    peer->quiet_at = now + tl_peer_exchange_ms(peer);
    tl_peer_compare(peer, link);
}

static void receive(tl_peer *peer, int k, const Tieline__PeerMessage *message, bool has_restarted,
                    tl_time now) {
    lockstep *state = peer->pacing_state;
    epoch_state *epoch = &state->epoch;
    if (has_restarted || message->epoch > epoch->number) {
        uint64_t latest = message->epoch > epoch->number ? message->epoch : epoch->number;
        start_epoch(peer, latest + has_restarted);
    }
    if (message->epoch != epoch->number || peer->links[k].conflict) {
        return;
    }
    if (message->goal > epoch->target) {
        epoch->target = message->goal;
    }
    if (message->goal > state->links[k].known_target) {
        state->links[k].known_target = message->goal;
    }
    take_boundary(peer, k, message->earlier, now);
    take_boundary(peer, k, message->boundary, now);
}

static void compose(tl_peer *peer, int k, Tieline__PeerMessage *message) {
    lockstep *state = peer->pacing_state;
    const lockstep_link *paced = &state->links[k];
    message->epoch = state->epoch.number;
    message->goal = state->epoch.target;
    if (paced->own_before.iteration &&
        paced->before_revision > peer->links[k].channel.acked_revision) {
        state->earlier = tl_boundary_state_to_wire(&paced->own_before);
        message->earlier = &state->earlier;
    }
}

/* The neighbour's iteration that this agent's next one reads. */
static uint32_t needed_from(const lockstep *state, int k) {
    return state->epoch.done + state->links[k].goes_first;
}

static bool is_awaited(const tl_peer *peer, int k) {
    const tl_link *link = &peer->links[k];
    return !link->is_frozen && link->theirs.iteration < needed_from(peer->pacing_state, k);
}

static tl_time solve_due(const tl_peer *peer) {
    const lockstep *state = peer->pacing_state;
    const epoch_state *epoch = &state->epoch;
    bool is_ready = epoch->done < epoch->target && epoch->assessed == epoch->done;
    for (int k = 0; k < peer->link_count; k++) {
        /* A faulty neighbour may have run so far ahead that the needed state is gone. */
        is_ready &= peer->links[k].is_frozen || epoch->done == 0 ||
                    theirs_at(peer, k, needed_from(state, k));
    }
    /* The opening iteration fixes the price scale, so it waits for every area's record. */
    return is_ready && (epoch->done > 0 || peer->termination.is_complete) ? -INFINITY : INFINITY;
}

static void begin_solve(tl_peer *peer) {
    const lockstep *state = peer->pacing_state;
    tl_subproblem *s = &peer->subproblem;
    assert(state->epoch.done < state->epoch.target);
    s->iteration.job = peer->job->id;
    s->iteration.epoch = state->epoch.number;
    s->iteration.number = state->epoch.done + 1;
    s->iteration.fleet_size = peer->termination.areas;
    for (int k = 0; k < peer->link_count; k++) {
        s->links[k].goes_first = state->links[k].goes_first;
        s->links[k].has_update = !peer->links[k].is_frozen && state->epoch.done > 0;
        if (s->links[k].has_update) {
            tl_boundary_state_copy(&s->links[k].theirs, theirs_at(peer, k, needed_from(state, k)));
        }
    }
}

static bool solve(tl_subproblem *subproblem) {
    tl_subproblem_iterate(subproblem);
    return subproblem->iteration.has_optimised;
}

static void end_solve(tl_peer *peer, tl_time now) {
    lockstep *state = peer->pacing_state;
    const tl_subproblem *s = &peer->subproblem;
    if (s->iteration.epoch != state->epoch.number) {
        return; /* a new epoch began during the solve */
    }
    state->epoch.done = s->iteration.number;
    state->epoch.last = s->iteration;
    state->epoch.has_solved |= s->iteration.has_solved;
    peer->revision++;
    for (int k = 0; k < peer->link_count; k++) {
        tl_link *link = &peer->links[k];
        lockstep_link *paced = &state->links[k];
        if (!link->is_frozen) {
            tl_boundary_state_copy(&paced->own_before, &link->own);
            paced->before_revision = link->own_revision;
            tl_boundary_state_copy(&link->own, &s->links[k].own);
            link->own.solution = paced->own_before.solution;
            link->own_revision = peer->revision;
            paced->goes_first = s->links[k].goes_first;
        }
    }
    if (s->iteration.has_solved) {
        tl_peer_take_solve(peer, now);
    }
}

static bool passes_test(const tl_peer *peer, double metric) {
    const lockstep *state = peer->pacing_state;
    /* A norm over the fleet is within the threshold if each agent's sum of squares is within an
     * equal share of the threshold's square. */
    return state->method->metrics[0].gather == TL_GATHER_NORM
               ? metric <= state->threshold * state->threshold / peer->termination.areas
               : metric <= state->threshold;
}

static void add_to_trace(tl_peer *peer, const epoch_state *epoch) {
    tl_round round = {epoch->last.mismatch, epoch->last.price_mismatch, peer->solution.objective,
                      peer->progress.metrics[0]};
    for (int k = 0; k < peer->link_count; k++) {
        const tl_link *link = &peer->links[k];
        const tl_boundary_state *theirs = theirs_at(peer, k, epoch->done);
        if (!link->is_frozen && theirs) {
            tl_agreement a = tl_agreement_of(link->boundary, &link->own, theirs, peer->price_scale);
            round.mismatch = fmax(round.mismatch, a.mismatch);
            round.price_mismatch = fmax(round.price_mismatch, a.price_mismatch);
        }
    }
    tl_progress_add_round(&peer->progress, round);
}

/* Assesses the last iteration, once every neighbour's state of that iteration has come. */
static void record_progress(tl_peer *peer) {
    lockstep *state = peer->pacing_state;
    epoch_state *epoch = &state->epoch;
    assert(epoch->assessed <= epoch->done);
    bool is_due = epoch->assessed < epoch->done;
    for (int k = 0; is_due && k < peer->link_count; k++) {
        is_due = peer->links[k].is_frozen || theirs_at(peer, k, epoch->done);
    }
    if (!is_due) {
        return;
    }
    epoch->assessed = epoch->done;
    if (!epoch->last.ends_paper_iteration) {
        return;
    }
    double *metrics = peer->progress.metrics;
    TL_COPY(metrics, epoch->last.metrics, TL_PAPER_METRICS);
    for (int k = 0; state->method->assess && k < peer->link_count; k++) {
        const tl_link *link = &peer->links[k];
        if (!link->is_frozen) {
            state->method->assess(link->boundary, &link->own, theirs_at(peer, k, epoch->done),
                                  metrics);
        }
    }
    epoch->passes_test = epoch->has_solved && passes_test(peer, metrics[0]);
    tl_progress_count_iteration(&peer->progress, epoch->passes_test);
    if (peer->job->options.trace) {
        add_to_trace(peer, epoch);
    }
}

/* The residuals within the area count too, and an agent rests only at the target iteration. */
static void review_settlement(tl_peer *peer) {
    const lockstep *state = peer->pacing_state;
    const epoch_state *epoch = &state->epoch;
    bool agrees =
        peer->is_settled && tl_iteration_has_converged(&epoch->last, peer->job->options.tolerance);
    bool passes = epoch->passes_test && peer->own_status == TL_STATUS_OPTIMAL;
    bool may_rest =
        epoch->has_solved && epoch->last.ends_paper_iteration && epoch->assessed >= epoch->target;
    peer->is_certified = agrees && !epoch->last.breaks_limit;
    peer->is_settled = may_rest && (state->stops_by_test ? passes : agrees);
}

/* Most neighbours learn of a higher target from the next boundary state. One that goes first would
 * never get that state, so if it may have settled it is sent a message just for the target. */
static void raise_target(tl_peer *peer) {
    lockstep *state = peer->pacing_state;
    epoch_state *epoch = &state->epoch;
    if (!peer->is_settled && epoch->assessed == epoch->target) {
        epoch->target++;
    }
    for (int k = 0; epoch->target > epoch->done && k < peer->link_count; k++) {
        lockstep_link *paced = &state->links[k];
        bool may_have_settled = peer->links[k].residual <= 1 || state->stops_by_test;
        if (paced->goes_first && is_awaited(peer, k) && paced->known_target <= epoch->done &&
            may_have_settled) {
            paced->known_target = epoch->target;
            peer->links[k].pacing_revision = ++peer->revision;
        }
    }
}

static void report(const tl_peer *peer, Tieline__AreaResult *result) {
    const lockstep *state = peer->pacing_state;
    result->inner_mismatch = state->epoch.last.mismatch;
    if (result->solution) {
        result->progress = tl_progress_to_wire(&peer->progress, state->method->metrics);
    }
}

/* The method keeps what it knows of a link in the payload of its own boundary state. */
static void trim_checkpoint(Tieline__Checkpoint__Link *stored) {
    stored->theirs = NULL;
}

static void restore(tl_peer *peer, int k, const Tieline__Checkpoint__Link *stored) {
    if (stored->own) {
        tl_boundary_state_from_wire(stored->own, &peer->subproblem.links[k].own);
    }
}

const tl_pacing tl_pacing_lockstep = {
    .create = create,
    .destroy = destroy,
    .receive = receive,
    .compose = compose,
    .solve_due = solve_due,
    .begin_solve = begin_solve,
    .solve = solve,
    .end_solve = end_solve,
    .links_changed = links_changed,
    .record_progress = record_progress,
    .review_settlement = review_settlement,
    .end_review = raise_target,
    .report = report,
    .trim_checkpoint = trim_checkpoint,
    .restore = restore,
};
