/* The bookkeeping of one link's messages: order, acknowledgement, round trips, when to send.
 *
 * An "incarnation" numbers an agent's starts, and a "sequence" its messages on this link. A
 * "revision" numbers the changes to its state. A message carries every item that is newer than the
 * revision that was last acknowledged. */
#ifndef TL_PEER_CHANNEL_H
#define TL_PEER_CHANNEL_H

#include <stdbool.h>
#include <stdint.h>

#include "base/clock.h"
#include "peer.pb-c.h"

typedef struct {
    double heartbeat_ms;
    double ack_delay_ms; /* an acknowledgement waits this long for a message to travel with */

    /* Of the neighbour's messages. */
    uint64_t incarnation, sequence, revision;
    uint64_t received, missed;
    tl_time heard_at; /* at first, when this agent started */
    double sent_ms;   /* of the latest, on the neighbour's clock */
    double solve_ms;
    bool finds_us_silent; /* the neighbour has not heard this agent for the peer timeout */
    bool has_round_trip;
    double round_trip_ms, deviation_ms;

    /* Of this agent's. */
    uint64_t sent_sequence, sent_revision, acked_revision;
    tl_time sent_at, ack_due;
    int resends;
} tl_channel;

void tl_channel_init(tl_channel *channel, double peer_timeout_ms, tl_time now);

/* Negative for an old message, 0 for a repeat of the latest, positive for a new one. */
int tl_channel_order(const tl_channel *channel, const Tieline__PeerMessage *message);

/* Takes in a new message's header. `incarnation` is this agent's. */
void tl_channel_hear(tl_channel *channel, const Tieline__PeerMessage *message, uint64_t incarnation,
                     tl_time now);

/* Makes everything unacknowledged and due now, as when either side has restarted. */
void tl_channel_start_over(tl_channel *channel);

/* When to send next, given the revision of the newest item that the neighbour should have. */
tl_time tl_channel_due(const tl_channel *channel, uint64_t newest);

/* Fills in the header of a message, whose revision is set, that goes out now. */
void tl_channel_stamp(tl_channel *channel, Tieline__PeerMessage *message, uint64_t newest,
                      tl_time now);

#endif
