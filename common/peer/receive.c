/* Messages from neighbours: which to drop, and taking in the rest. */
#include "peer/state.h"
#include "wire/boundary_state.h"

static tl_link *link_to(tl_peer *peer, int neighbour) {
    for (int k = 0; k < peer->link_count; k++) {
        if (peer->links[k].neighbour == neighbour) {
            return &peer->links[k];
        }
    }
    return NULL;
}

static bool is_finite(const Tieline__PeerMessage *message) {
    for (size_t i = 0; i < message->n_records; i++) {
        const Tieline__Record *record = message->records[i];
        if (!tl_all_finite((double[]){record->price_class, record->cost_class, record->gap}, 3)) {
            return false;
        }
    }
    return tl_all_finite((double[]){message->sent_ms, message->echo_ms, message->solve_ms}, 3) &&
           (!message->boundary || tl_boundary_state_is_finite(message->boundary)) &&
           (!message->earlier || tl_boundary_state_is_finite(message->earlier));
}

static bool is_well_formed(const tl_link *link, const Tieline__PeerMessage *message) {
    for (size_t i = 0; i < message->n_records; i++) {
        const Tieline__Record *record = message->records[i];
        if (record->area < 1 || record->gap < 0 || record->price_class < 0) {
            return false;
        }
    }
    for (size_t i = 0; i < message->n_ties; i++) {
        if (message->ties[i]->n_figures < TL_TIE_PARAMETERS) {
            return false;
        }
    }
    /* If the two sides' ties may differ, the boundary state need not fit. */
    return message->incarnation > 0 && message->sequence > 0 && message->solve_ms >= 0 &&
           (!message->boundary || message->n_ties || link->conflict ||
            tl_boundary_state_fits(message->boundary, &link->theirs));
}

static bool drop(uint64_t *counter) {
    ++*counter;
    return false;
}

/* Whether to take the message. If not, counts the reason. */
static bool check(tl_peer *peer, const tl_link *link, const Tieline__PeerMessage *message) {
    const tl_job *job = peer->job;
    Tieline__Drops *drops = &peer->drops;
    if (!message || message->version == 0) {
        return drop(&drops->malformed);
    }
    if (message->version != TL_PROTOCOL_VERSION) {
        return drop(&drops->version);
    }
    if (!link || message->job != job->id || message->sender != link->neighbour ||
        message->receiver != job->area.id) {
        return drop(&drops->foreign);
    }
    if (!is_finite(message)) {
        return drop(&drops->non_finite);
    }
    if (!is_well_formed(link, message)) {
        return drop(&drops->malformed);
    }
    int order = tl_channel_order(&link->channel, message);
    return order > 0 || drop(order < 0 ? &drops->old : &drops->repeated);
}

/* A neighbour that has restarted knows nothing, and its old solution is gone. */
static void forget(tl_peer *peer, tl_link *link) {
    tl_channel_start_over(&link->channel);
    link->theirs.solution = 0;
    link->records_revision = peer->revision;
    free(link->conflict);
    link->conflict = NULL;
    for (int i = 0; i < peer->gossip.count; i++) {
        if (peer->gossip.entries[i].source == link->neighbour) {
            peer->gossip.entries[i].source = 0;
        }
    }
}

/* The fleet remembers a later start of this agent than the present one, as after a clock was set
 * back. It would drop this agent's messages as old, so the incarnation is raised. */
static void move_past(tl_peer *peer, uint64_t incarnation) {
    peer->incarnation = incarnation + 1;
    for (int k = 0; k < peer->link_count; k++) {
        tl_channel_start_over(&peer->links[k].channel);
    }
}

static void take_records(tl_peer *peer, const Tieline__PeerMessage *message) {
    for (size_t i = 0; i < message->n_records; i++) {
        const Tieline__Record *record = message->records[i];
        if (record->area != peer->job->area.id) {
            tl_peer_add_record(peer, record, message->sender);
        } else if (record->incarnation > peer->incarnation) {
            move_past(peer, record->incarnation);
        }
    }
}

static void take(tl_peer *peer, tl_link *link, const Tieline__PeerMessage *message, tl_time now) {
    bool has_restarted =
        link->channel.received && message->incarnation != link->channel.incarnation;
    if (message->incarnation != link->channel.incarnation) {
        forget(peer, link);
    }
    if (message->ack_incarnation > peer->incarnation ||
        (message->ack_incarnation == peer->incarnation && message->ack_revision > peer->revision)) {
        move_past(peer, message->ack_incarnation);
    }
    tl_channel_hear(&link->channel, message, peer->incarnation, now);
    if (message->n_ties && !link->conflict) {
        link->conflict = tl_ties_conflict(peer, link, message);
    }
    peer->pacing->receive(peer, (int)(link - peer->links), message, has_restarted, now);
    take_records(peer, message);
    tl_peer_review(peer, now);
}

bool tl_peer_receive(tl_peer *peer, int sender, tl_bytes bytes, tl_time now) {
    Tieline__PeerMessage *message = tieline__peer_message__unpack(NULL, bytes.size, bytes.data);
    tl_link *link = link_to(peer, sender);
    bool is_valid = check(peer, link, message);
    if (is_valid) {
        take(peer, link, message, now);
    }
    tieline__peer_message__free_unpacked(message, NULL);
    return is_valid;
}
