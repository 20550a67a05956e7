/* Messages to neighbours. */
#include <assert.h>

#include "peer/state.h"
#include "wire/boundary_state.h"
#include "wire/pack.h"

/* The ties never change, so they belong to the first revision. */
enum {
    TIES_REVISION = 1
};

/* The revision of the newest item that the neighbour should have. */
static uint64_t newest_for(const tl_link *link) {
    uint64_t newest = link->own_revision > TIES_REVISION ? link->own_revision : TIES_REVISION;
    newest = link->pacing_revision > newest ? link->pacing_revision : newest;
    return link->records_revision > newest ? link->records_revision : newest;
}

/* A message with nothing new but records waits for the batch. */
tl_time tl_peer_send_due(const tl_peer *peer, const tl_link *link) {
    tl_time due = tl_channel_due(&link->channel, newest_for(link));
    assert(newest_for(link) <= peer->revision);
    bool has_only_records = link->own_revision <= link->channel.sent_revision &&
                            link->pacing_revision <= link->channel.sent_revision;
    return has_only_records ? fmax(due, link->channel.sent_at + tl_peer_batch_ms(peer)) : due;
}

typedef struct {
    Tieline__Tie tie;
    double parameters[TL_TIE_PARAMETERS];
} tie_room;

/* The caller frees the result and `message->ties`. */
static tie_room *add_ties(const tl_link *link, Tieline__PeerMessage *message) {
    int count = link->channel.acked_revision < TIES_REVISION ? link->boundary->link->tie_count : 0;
    tie_room *room = TL_NEW(tie_room, count);
    message->ties = TL_NEW(Tieline__Tie *, count);
    for (int t = 0; t < count; t++) {
        tl_tie_describe(link->boundary, t, &room[t].tie, room[t].parameters);
        message->ties[message->n_ties++] = &room[t].tie;
    }
    return room;
}

/* The caller frees `message->records`. */
static void add_records(const tl_peer *peer, const tl_link *link, Tieline__PeerMessage *message) {
    message->records = TL_NEW(Tieline__Record *, peer->gossip.count);
    for (int i = 0; i < peer->gossip.count; i++) {
        const tl_gossip_entry *entry = &peer->gossip.entries[i];
        if (entry->revision > link->channel.acked_revision && entry->source != link->neighbour) {
            message->records[message->n_records++] = entry->record;
        }
    }
}

static void compose(tl_peer *peer, tl_link *link, tl_time now) {
    Tieline__PeerMessage message = TIELINE__PEER_MESSAGE__INIT;
    message.version = TL_PROTOCOL_VERSION;
    message.job = peer->job->id;
    message.sender = peer->job->area.id;
    message.receiver = link->neighbour;
    message.incarnation = peer->incarnation;
    message.revision = peer->revision;
    message.solve_ms = (float)peer->solve_ms;
    message.is_deaf = link->is_silent;
    tl_channel_stamp(&link->channel, &message, newest_for(link), now);

    tie_room *ties = add_ties(link, &message);
    Tieline__Boundary boundary = tl_boundary_state_to_wire(&link->own);
    if ((link->own.solution || link->own.iteration) &&
        link->own_revision > link->channel.acked_revision) {
        message.boundary = &boundary;
    }
    if (peer->pacing->compose) {
        peer->pacing->compose(peer, (int)(link - peer->links), &message);
    }
    add_records(peer, link, &message);

    free(peer->outgoing.data);
    peer->outgoing = tl_pack(&message.base);
    TL_FREE(ties, message.ties, message.records);
}

bool tl_peer_next_message(tl_peer *peer, tl_time now, tl_outgoing *out) {
    for (int k = 0; k < peer->link_count; k++) {
        tl_link *link = &peer->links[k];
        if (tl_peer_send_due(peer, link) <= now) {
            compose(peer, link, now);
            peer->messages++;
            peer->bytes += peer->outgoing.size;
            *out = (tl_outgoing){link->neighbour, peer->outgoing};
            return true;
        }
    }
    return false;
}
