/* Asynchronous pacing: an agent solves on the newest boundary state of each neighbour, whenever one
 * of them has sent an update.
 *
 * Neighbours alternate where they can, as in a Gauss-Seidel sweep: a solve that has seen the
 * neighbour's answer gets about twice as far as one that crosses with it. But an agent waits for
 * its turn only for a few of its typical exchanges, and never on a slow link. */
#include <assert.h>

#include "peer/state.h"
#include "wire/boundary_state.h"

/* A link is slow if its answer takes more than this many typical exchanges. */
static const double SLOW_EXCHANGES = 3;
/* A turn may have to pass through a few agents, so the wait for it is this many times longer. */
static const double WAIT_FACTOR = 2;

typedef struct {
    bool *has_update;      /* per link: no solve has read the neighbour's newest state yet */
    tl_time waiting_since; /* since when an update has waited for a solve; else INFINITY */
} asynchronous;

static void *create(tl_peer *peer) {
    asynchronous *state = TL_NEW(asynchronous, 1);
    *state = (asynchronous){TL_NEW(bool, peer->link_count), INFINITY};
    return state;
}

static void destroy(tl_peer *peer) {
    asynchronous *state = peer->pacing_state;
    TL_FREE(state->has_update, state);
}

static void receive(tl_peer *peer, int k, const Tieline__PeerMessage *message, bool has_restarted,
                    tl_time now) {
    (void)has_restarted;
    asynchronous *state = peer->pacing_state;
    tl_link *link = &peer->links[k];
    const Tieline__Boundary *wire = message->boundary;
    if (!wire || link->conflict || wire->solution == link->theirs.solution ||
        !tl_boundary_state_fits(wire, &link->theirs)) {
        return;
    }
    tl_boundary_state_from_wire(wire, &link->theirs);
    state->has_update[k] = true;
    state->waiting_since = fmin(state->waiting_since, now);
    peer->quiet_at = now + tl_peer_quiet_ms(peer);
    tl_peer_compare(peer, link);
}

/* Whether the neighbour has settled against this agent's solution, and so will send nothing. */
static bool neighbour_has_settled(const tl_peer *peer, const tl_link *link) {
    const tl_gossip_entry *entry = tl_gossip_find(&peer->gossip, link->neighbour);
    for (size_t k = 0; entry && k < entry->record->n_links; k++) {
        if (entry->record->links[k]->solution == peer->solution_id) {
            return true;
        }
    }
    return false;
}

/* Rounds are a logical clock, and the side with the earlier one goes next. That is a total order
 * on the agents, so no ring of them can wait on each other. */
static bool goes_next(const tl_peer *peer, const tl_link *link) {
    uint32_t own = link->own.round, theirs = link->theirs.round;
    return own != theirs ? own < theirs : peer->job->area.id < link->neighbour;
}

/* In a scenario, rounds against the last step's word from a neighbour that has not yet spoken are
 * wasted: they must all be made again, whether it speaks or its ties are frozen. */
static bool awaits_first_word(const tl_peer *peer) {
    for (int k = 0;
         peer->job->options.receding.steps > 0 && peer->solves > 0 && k < peer->link_count; k++) {
        if (!peer->links[k].is_frozen && !peer->links[k].channel.received) {
            return true;
        }
    }
    return false;
}

static tl_time solve_due(const tl_peer *peer) {
    const asynchronous *state = peer->pacing_state;
    if (awaits_first_word(peer)) {
        return INFINITY;
    }
    if ((peer->had_free_reference && !tl_peer_may_free_reference(peer)) ||
        peer->had_reach != tl_peer_reference_reach(peer)) {
        return -INFINITY;
    }
    double exchange_ms = tl_peer_exchange_ms(peer);
    bool has_update = false, expects_update = false, all_agree = true;
    tl_time retry_at = INFINITY;
    for (int k = 0; k < peer->link_count; k++) {
        const tl_link *link = &peer->links[k];
        if (link->is_frozen != link->was_frozen) {
            return -INFINITY;
        }
        bool disagrees = !link->is_frozen && link->residual > 1;
        bool has_turn = state->has_update[k] && goes_next(peer, link);
        all_agree &= !disagrees;
        has_update |= !link->is_frozen && state->has_update[k];
        expects_update |=
            disagrees && !has_turn && tl_link_answer_ms(link) <= SLOW_EXCHANGES * exchange_ms;
        if (disagrees && !state->has_update[k] && neighbour_has_settled(peer, link)) {
            /* The two sides judge the link differently, as rounding on another machine may. */
            retry_at = peer->solve_began + link->channel.heartbeat_ms;
        }
    }
    /* With every link agreed, what is left is this area's own duality gap. */
    if (peer->own_status == TL_STATUS_RUNNING || (all_agree && !tl_peer_gap_is_closed(peer))) {
        return -INFINITY;
    }
    if (all_agree) {
        return INFINITY;
    }
    if (!has_update) {
        return retry_at;
    }
    return expects_update ? state->waiting_since + WAIT_FACTOR * SLOW_EXCHANGES * exchange_ms
                          : -INFINITY;
}

static void begin_solve(tl_peer *peer) {
    asynchronous *state = peer->pacing_state;
    for (int k = 0; k < peer->link_count; k++) {
        tl_subproblem_link *input = &peer->subproblem.links[k];
        input->has_update = state->has_update[k] && !peer->links[k].is_frozen;
        if (input->has_update) {
            tl_boundary_state_copy(&input->theirs, &peer->links[k].theirs);
            state->has_update[k] = false;
        }
    }
    state->waiting_since = INFINITY;
}

static bool solve(tl_subproblem *subproblem) {
    assert(subproblem->method->update);
    tl_subproblem_solve(subproblem);
    return true;
}

static void end_solve(tl_peer *peer, tl_time now) {
    asynchronous *state = peer->pacing_state;
    /* For an update that came during the solve, the wait for a turn begins now. */
    state->waiting_since = isfinite(state->waiting_since) ? now : INFINITY;
    tl_peer_take_solve(peer, now);
    if (peer->job->options.trace) {
        tl_progress_add_round(&peer->progress, (tl_round){0});
    }
}

/* Until the next solve, the last round of the trace follows the neighbours' answers. */
static void record_progress(tl_peer *peer) {
    if (peer->progress.round_count == 0) {
        return;
    }
    tl_round round = {.objective = peer->solution.objective};
    for (int k = 0; k < peer->link_count; k++) {
        const tl_link *link = &peer->links[k];
        if (!link->is_frozen && tl_link_is_comparable(link)) {
            round.mismatch = fmax(round.mismatch, link->agreement.mismatch);
            round.price_mismatch = fmax(round.price_mismatch, link->agreement.price_mismatch);
        }
    }
    peer->progress.rounds[peer->progress.round_count - 1] = round;
}

static void report(const tl_peer *peer, Tieline__AreaResult *result) {
    if (result->solution && peer->job->options.trace) {
        result->progress = tl_progress_to_wire(&peer->progress, NULL);
    }
}

/* The penalties follow from the neighbours' boundary states, so those are all that is needed. */
static void trim_checkpoint(Tieline__Checkpoint__Link *stored) {
    stored->own = NULL;
}

static void restore(tl_peer *peer, int k, const Tieline__Checkpoint__Link *stored) {
    asynchronous *state = peer->pacing_state;
    if (stored->theirs) {
        tl_boundary_state_from_wire(stored->theirs, &peer->links[k].theirs);
        peer->links[k].theirs.solution = 0;
        state->has_update[k] = true;
    }
}

const tl_pacing tl_pacing_asynchronous = {
    .allows_free_reference = true,
    .create = create,
    .destroy = destroy,
    .receive = receive,
    .solve_due = solve_due,
    .begin_solve = begin_solve,
    .solve = solve,
    .end_solve = end_solve,
    .record_progress = record_progress,
    .report = report,
    .trim_checkpoint = trim_checkpoint,
    .restore = restore,
};
