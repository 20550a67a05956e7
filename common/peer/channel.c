#include "peer/channel.h"

#include <assert.h>
#include <math.h>

/* An acknowledgement waits this long, in the hope of travelling with a boundary state. */
static const double ACK_DELAY_MS = 5;
/* The resend timeout until a round trip has been measured. */
static const double FIRST_RESEND_MS = 20;
/* So many heartbeats fit in the peer timeout that loss alone does not make a neighbour silent. */
static const double HEARTBEATS = 20;

/* RFC 6298: each sample moves the round trip by an eighth of its error, and the deviation by a
 * quarter. */
static const double ROUND_TRIP_SAMPLES = 8, DEVIATION_SAMPLES = 4;
/* The resend timeout is the round trip plus this many deviations and acknowledgement delays. RFC
 * 6298 has 4, but here a needless resend costs little, and a late one stalls the neighbour. */
static const double TIMEOUT_MARGIN = 2;
/* After PROMPT_RESENDS without an acknowledgement, the neighbour may be down or congested. Each
 * further timeout is then BACKOFF times longer, up to the heartbeat's. MOST_RESENDS only bounds the
 * count. */
static const int PROMPT_RESENDS = 3, MOST_RESENDS = 100;
static const double BACKOFF = 1.5;

void tl_channel_init(tl_channel *channel, double peer_timeout_ms, tl_time now) {
    *channel = (tl_channel){.heartbeat_ms = peer_timeout_ms / HEARTBEATS,
                            .ack_delay_ms = ACK_DELAY_MS,
                            .heard_at = now,
                            .sent_at = -INFINITY,
                            .ack_due = INFINITY};
}

int tl_channel_order(const tl_channel *channel, const Tieline__PeerMessage *message) {
    if (message->incarnation != channel->incarnation) {
        return message->incarnation > channel->incarnation ? 1 : -1;
    }
    return (message->sequence > channel->sequence) - (message->sequence < channel->sequence);
}

void tl_channel_start_over(tl_channel *channel) {
    channel->acked_revision = channel->sent_revision = 0;
    channel->resends = 0;
}

/* The estimator of RFC 6298. */
static void measure(tl_channel *channel, double sample_ms) {
    if (!channel->has_round_trip) {
        channel->has_round_trip = true;
        channel->round_trip_ms = sample_ms;
        channel->deviation_ms = sample_ms / 2;
    }
    channel->deviation_ms +=
        (fabs(sample_ms - channel->round_trip_ms) - channel->deviation_ms) / DEVIATION_SAMPLES;
    channel->round_trip_ms += (sample_ms - channel->round_trip_ms) / ROUND_TRIP_SAMPLES;
}

void tl_channel_hear(tl_channel *channel, const Tieline__PeerMessage *message, uint64_t incarnation,
                     tl_time now) {
    assert(tl_channel_order(channel, message) > 0);
    if (message->incarnation == channel->incarnation) {
        channel->missed += message->sequence - channel->sequence - 1;
    }
    channel->received++;
    channel->incarnation = message->incarnation;
    channel->sequence = message->sequence;
    /* A message leaves out what its sender believes this agent has. One that was meant for an
     * earlier incarnation therefore lacks things, and must not be acknowledged. */
    bool is_complete = message->ack_incarnation == incarnation || message->ack_incarnation == 0;
    channel->revision = is_complete ? message->revision : 0;
    channel->heard_at = now;
    channel->sent_ms = message->sent_ms;
    channel->solve_ms = message->solve_ms;
    channel->finds_us_silent = message->is_deaf;
    if (message->n_ties || message->boundary || message->n_records) {
        channel->ack_due = fmin(channel->ack_due, now + channel->ack_delay_ms);
    }
    if (message->ack_incarnation == incarnation) {
        if (message->ack_revision > channel->acked_revision) {
            channel->acked_revision = message->ack_revision;
            channel->resends = 0;
        }
        measure(channel, fmax(0, now - message->echo_ms));
    }
}

tl_time tl_channel_due(const tl_channel *channel, uint64_t newest) {
    /* A new item goes out at once, unless the neighbour has stopped acknowledging. Then it goes
     * with the next resend, so that nothing piles up on the way. */
    if (newest > channel->sent_revision && channel->resends <= PROMPT_RESENDS) {
        return -INFINITY;
    }
    double wait = channel->heartbeat_ms;
    if (newest > channel->acked_revision) {
        double resend = channel->has_round_trip
                            ? channel->round_trip_ms + TIMEOUT_MARGIN * channel->deviation_ms +
                                  TIMEOUT_MARGIN * channel->ack_delay_ms
                            : FIRST_RESEND_MS;
        wait = fmin(wait, resend * pow(BACKOFF, fmax(0, channel->resends - PROMPT_RESENDS)));
    }
    return fmin(channel->ack_due, channel->sent_at + wait);
}

void tl_channel_stamp(tl_channel *channel, Tieline__PeerMessage *message, uint64_t newest,
                      tl_time now) {
    bool is_resend = newest > channel->acked_revision && newest <= channel->sent_revision;
    channel->resends += is_resend && channel->resends < MOST_RESENDS && now < channel->ack_due;
    channel->sent_revision = message->revision;
    channel->sent_at = now;
    channel->ack_due = INFINITY;
    message->sequence = ++channel->sent_sequence;
    message->ack_incarnation = channel->incarnation;
    message->ack_revision = channel->revision;
    message->sent_ms = now;
    message->echo_ms = channel->sent_ms + (now - channel->heard_at);
}
