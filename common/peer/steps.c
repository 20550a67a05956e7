/* Numbered steps, for the methods that need them: method/stepper.h has the rules.
 *
 * Nobody decides that the fleet stops. An agent that is not content with a step raises the goal
 * to the next, and all follow the highest goal that they hear of. So all come to rest at the first
 * step with which all are content. */
#include "peer/state.h"
#include "wire/boundary_state.h"

void tl_steps_start_epoch(tl_peer *peer, uint64_t epoch) {
    peer->steps = (tl_steps){.epoch = epoch, .goal = TL_OPENING};
    tl_progress_start_over(&peer->progress);
    for (int k = 0; k < peer->link_count; k++) {
        tl_link *link = &peer->links[k];
        link->own.solution = link->theirs.solution = 0;
        link->own.step = link->theirs.step = 0;
        link->steps.own_before.step = link->steps.theirs_before.step = 0;
        link->steps.goes_first = false;
        link->steps.known_goal = 0;
    }
}

/* The neighbour's boundary of that step, or NULL. It is never more than a step ahead. */
static const tl_boundary_state *theirs_at(const tl_link *link, uint32_t step) {
    if (link->theirs.step == step) {
        return &link->theirs;
    }
    return link->steps.theirs_before.step == step ? &link->steps.theirs_before : NULL;
}

static void take_boundary(tl_peer *peer, tl_link *link, const Tieline__Boundary *wire,
                          tl_time now) {
    if (!wire || !tl_boundary_state_fits(wire, &link->theirs) ||
        wire->step != link->theirs.step + 1) {
        return;
    }
    tl_boundary_state_copy(&link->steps.theirs_before, &link->theirs);
    tl_boundary_state_from_wire(wire, &link->theirs);
    peer->quiet_at = now + tl_peer_exchange_ms(peer);
    tl_peer_compare(peer, link);
}

void tl_steps_receive(tl_peer *peer, tl_link *link, const Tieline__PeerMessage *message,
                      bool has_restarted, tl_time now) {
    tl_steps *steps = &peer->steps;
    if (has_restarted || message->epoch > steps->epoch) {
        uint64_t latest = message->epoch > steps->epoch ? message->epoch : steps->epoch;
        tl_steps_start_epoch(peer, latest + has_restarted);
    }
    if (message->epoch != steps->epoch || link->conflict) {
        return;
    }
    steps->goal = message->goal > steps->goal ? message->goal : steps->goal;
    if (message->goal > link->steps.known_goal) {
        link->steps.known_goal = message->goal;
    }
    take_boundary(peer, link, message->earlier, now);
    take_boundary(peer, link, message->boundary, now);
}

void tl_steps_compose(const tl_peer *peer, const tl_link *link, Tieline__PeerMessage *message,
                      Tieline__Boundary *earlier) {
    message->epoch = peer->steps.epoch;
    message->goal = peer->steps.goal;
    if (link->steps.own_before.step && link->steps.before_revision > link->channel.acked_revision) {
        *earlier = tl_boundary_state_to_wire(&link->steps.own_before);
        message->earlier = earlier;
    }
}

static bool passes_test(const tl_peer *peer, double figure) {
    /* A norm over the fleet is within the threshold if each agent is within an equal share. */
    return peer->lockstep->figures[0].gather == TL_GATHER_NORM
               ? figure <= peer->threshold * peer->threshold / peer->survey.areas
               : figure <= peer->threshold;
}

static void record_iteration(tl_peer *peer) {
    tl_round round = tl_peer_inner_round(peer);
    for (int k = 0; peer->job->options.trace && k < peer->link_count; k++) {
        const tl_link *link = &peer->links[k];
        const tl_boundary_state *theirs = theirs_at(link, peer->steps.done);
        if (!link->is_frozen && theirs) {
            tl_agreement a = tl_agreement_of(link->boundary, &link->own, theirs, peer->price_scale);
            round.mismatch = fmax(round.mismatch, a.mismatch);
            round.price_mismatch = fmax(round.price_mismatch, a.price_mismatch);
        }
    }
    round.test = peer->progress.figures[0];
    tl_progress_add(&peer->progress, peer->steps.passes_test,
                    peer->job->options.trace ? &round : NULL);
}

void tl_steps_assess(tl_peer *peer) {
    tl_steps *steps = &peer->steps;
    bool is_due = steps->assessed < steps->done;
    for (int k = 0; is_due && k < peer->link_count; k++) {
        is_due = peer->links[k].is_frozen || theirs_at(&peer->links[k], steps->done);
    }
    if (!is_due) {
        return;
    }
    steps->assessed = steps->done;
    if (!steps->last.ends_iteration) {
        return;
    }
    double *figures = peer->progress.figures;
    TL_COPY(figures, steps->last.figures, TL_PAPER_METRICS);
    for (int k = 0; peer->lockstep->assess && k < peer->link_count; k++) {
        const tl_link *link = &peer->links[k];
        if (!link->is_frozen) {
            peer->lockstep->assess(link->boundary, &link->own, theirs_at(link, steps->done),
                                   figures);
        }
    }
    steps->passes_test = steps->has_solved && passes_test(peer, figures[0]);
    record_iteration(peer);
}

bool tl_steps_may_rest(const tl_peer *peer) {
    const tl_steps *steps = &peer->steps;
    return steps->has_solved && steps->last.ends_iteration && steps->assessed >= steps->goal;
}

static bool is_awaited(const tl_peer *peer, const tl_link *link) {
    return !link->is_frozen && link->theirs.step < peer->steps.done + link->steps.goes_first;
}

/* A boundary tells of the goal by its number. Only a neighbour that goes first must be told
 * outright, and only if it may be content. */
void tl_steps_set_goal(tl_peer *peer) {
    tl_steps *steps = &peer->steps;
    if (!peer->is_settled && steps->assessed == steps->goal) {
        steps->goal++;
    }
    for (int k = 0; steps->goal > steps->done && k < peer->link_count; k++) {
        tl_link *link = &peer->links[k];
        if (link->steps.goes_first && is_awaited(peer, link) &&
            link->steps.known_goal <= steps->done && (link->residual <= 1 || peer->stops_by_test)) {
            link->steps.known_goal = steps->goal;
            link->steps.goal_revision = ++peer->revision;
        }
    }
}

bool tl_steps_is_ready(const tl_peer *peer) {
    const tl_steps *steps = &peer->steps;
    bool is_ready = steps->done < steps->goal && steps->assessed == steps->done;
    for (int k = 0; k < peer->link_count; k++) {
        is_ready &= !is_awaited(peer, &peer->links[k]);
    }
    /* An opening names the price scale, so it waits for word of the whole fleet. */
    return is_ready && (steps->done > 0 || peer->survey.is_whole);
}

void tl_steps_hand_over(tl_peer *peer) {
    tl_subproblem *s = &peer->subproblem;
    s->step.job = peer->job->id;
    s->step.epoch = peer->steps.epoch;
    s->step.number = peer->steps.done + 1;
    s->step.fleet_size = peer->survey.areas;
    for (int k = 0; k < peer->link_count; k++) {
        const tl_link *link = &peer->links[k];
        s->links[k].goes_first = link->steps.goes_first;
        s->links[k].has_news = !link->is_frozen && peer->steps.done > 0;
        if (s->links[k].has_news) {
            tl_boundary_state_copy(&s->links[k].theirs,
                                   theirs_at(link, peer->steps.done + link->steps.goes_first));
        }
    }
}

bool tl_steps_end(tl_peer *peer) {
    const tl_subproblem *s = &peer->subproblem;
    if (s->step.epoch != peer->steps.epoch) {
        return false;
    }
    peer->steps.done = s->step.number;
    peer->steps.last = s->step;
    peer->steps.has_solved |= s->step.has_solved;
    peer->revision++;
    for (int k = 0; k < peer->link_count; k++) {
        tl_link *link = &peer->links[k];
        if (!link->is_frozen) {
            tl_boundary_state_copy(&link->steps.own_before, &link->own);
            link->steps.before_revision = link->own_revision;
            tl_boundary_state_copy(&link->own, &s->links[k].own);
            link->own.solution = link->steps.own_before.solution;
            link->own_revision = peer->revision;
            link->steps.goes_first = s->links[k].goes_first;
        }
    }
    return s->step.has_solved;
}
