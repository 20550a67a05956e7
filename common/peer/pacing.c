/* When to solve. Neighbours take turns where they can: a solve that has seen the neighbour's
 * answer gets about twice as far as one that crosses with it. But an agent waits for its turn only
 * for a few of its typical exchanges, and never on a slow link. */
#include "peer/state.h"

/* A link is slow if its answer takes this many typical ones. A turn may have to come through a few
 * agents, so the wait for it is that many times longer again. */
static const double SLOW = 3, WAIT = 2;

/* How long the neighbour takes to answer. */
static double answer_ms(const tl_link *link) {
    return link->channel.round_trip_ms + link->channel.solve_ms;
}

/* The lower median of the measured answers, so that slow links do not lengthen it. */
double tl_peer_exchange_ms(const tl_peer *peer) {
    double median = 0;
    for (int k = 0; k < peer->link_count; k++) {
        int measured = 0, slower = 0;
        for (int j = 0; j < peer->link_count; j++) {
            bool counts = peer->links[j].channel.has_round_trip && !peer->links[j].is_frozen;
            measured += counts;
            slower += counts && answer_ms(&peer->links[j]) >= answer_ms(&peer->links[k]);
        }
        if (2 * slower > measured) {
            median = fmax(median, answer_ms(&peer->links[k]));
        }
    }
    return median + peer->solve_ms;
}

/* An agent that has spoken too soon waits longer next time, the more so in a large fleet. */
double tl_peer_quiet_ms(const tl_peer *peer) {
    return tl_peer_exchange_ms(peer) *
           fmin(pow(3, peer->settlements), 1 + peer->survey.areas / 8.0);
}

/* Whether the neighbour has settled against this agent's solution, and so will send nothing. */
static bool is_content(const tl_peer *peer, const tl_link *link) {
    const tl_roster_entry *entry = tl_roster_find(&peer->roster, link->neighbour);
    for (size_t k = 0; entry && k < entry->record->n_links; k++) {
        if (entry->record->links[k]->solution == peer->solution_id) {
            return true;
        }
    }
    return false;
}

/* Rounds are a logical clock, and the earlier side goes next. That orders all agents, so no ring
 * of them can wait on each other. */
static bool has_turn(const tl_peer *peer, const tl_link *link) {
    uint32_t own = link->own.round, theirs = link->theirs.round;
    return link->has_news && (own != theirs ? own < theirs : peer->job->area.id < link->neighbour);
}

tl_time tl_peer_solve_due(const tl_peer *peer) {
    if (peer->is_solving || peer->is_settled || peer->status != TL_STATUS_RUNNING ||
        peer->price_scale == 0) {
        return INFINITY;
    }
    if (peer->lockstep) {
        return tl_steps_is_ready(peer) ? -INFINITY : INFINITY;
    }
    if (peer->has_floated && !tl_peer_may_float(peer)) {
        return -INFINITY;
    }
    double exchange = tl_peer_exchange_ms(peer);
    bool has_news = false, expects_news = false, all_agree = true;
    tl_time nudge = INFINITY;
    for (int k = 0; k < peer->link_count; k++) {
        const tl_link *link = &peer->links[k];
        if (link->is_frozen != link->was_frozen) {
            return -INFINITY;
        }
        bool is_open = !link->is_frozen && link->residual > 1;
        all_agree &= !is_open;
        has_news |= !link->is_frozen && link->has_news;
        expects_news |= is_open && !has_turn(peer, link) && answer_ms(link) <= SLOW * exchange;
        if (is_open && !link->has_news && is_content(peer, link)) {
            /* The two sides judge the link differently, as rounding on another machine may. */
            nudge = peer->solve_began + link->channel.heartbeat_ms;
        }
    }
    /* With every link agreed, what is left is this area's own duality gap. */
    if (peer->own_status == TL_STATUS_RUNNING || (all_agree && !tl_peer_gap_is_closed(peer))) {
        return -INFINITY;
    }
    if (all_agree) {
        return INFINITY;
    }
    if (!has_news) {
        return nudge;
    }
    return expects_news ? peer->waiting_since + WAIT * SLOW * exchange : -INFINITY;
}
