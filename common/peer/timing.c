/* The peer's time scales. They come from its own measurements, as there is no shared clock. */
#include "peer/state.h"

/* Each time that an agent announces that it has settled, it waits QUIET_GROWTH times longer before
 * the next, up to one more exchange for every AREAS_PER_EXCHANGE areas. A longer wait delays the
 * verdict; a shorter one floods the fleet with records that are soon withdrawn. */
static const double QUIET_GROWTH = 3, AREAS_PER_EXCHANGE = 8;

/* Handling gossip records one by one would cost each agent the square of the fleet's size. So from
 * AREAS_PER_BATCH_MS areas on they are batched, for a millisecond per so many areas. At least
 * BATCHES_PER_TIMEOUT batches fit in the peer timeout, so batching never looks like silence. */
static const double AREAS_PER_BATCH_MS = 20, BATCHES_PER_TIMEOUT = 100;

double tl_link_answer_ms(const tl_link *link) {
    return link->channel.round_trip_ms + link->channel.solve_ms;
}

/* Takes the lower median of the answer times, so that slow links do not lengthen it. */
double tl_peer_exchange_ms(const tl_peer *peer) {
    double median = 0;
    for (int k = 0; k < peer->link_count; k++) {
        double answer_ms = tl_link_answer_ms(&peer->links[k]);
        int measured = 0, slower = 0;
        for (int j = 0; j < peer->link_count; j++) {
            bool counts = peer->links[j].channel.has_round_trip && !peer->links[j].is_frozen;
            measured += counts;
            slower += counts && tl_link_answer_ms(&peer->links[j]) >= answer_ms;
        }
        if (2 * slower > measured) {
            median = fmax(median, answer_ms);
        }
    }
    return median + peer->solve_ms;
}

double tl_peer_quiet_ms(const tl_peer *peer) {
    return tl_peer_exchange_ms(peer) * fmin(pow(QUIET_GROWTH, peer->settlements),
                                            1 + peer->termination.areas / AREAS_PER_EXCHANGE);
}

double tl_peer_batch_ms(const tl_peer *peer) {
    if (peer->gossip.count < AREAS_PER_BATCH_MS) {
        return 0;
    }
    return fmin(peer->gossip.count / AREAS_PER_BATCH_MS,
                peer->job->options.peer_timeout_ms / BATCHES_PER_TIMEOUT);
}
