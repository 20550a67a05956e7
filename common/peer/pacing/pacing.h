/* A pacing decides when an agent solves, and which of its neighbours' boundary states a solve
 * reads. The rest of the peer (delivery, frozen ties, gossip, the verdict) is the same for all.
 *
 * A new pacing is one file in this folder, one value of tl_pacing_kind in method/method.h, and one
 * row in pacing.c. Code outside this folder calls through the table, and never asks which pacing
 * is in use. */
#ifndef TL_PEER_PACING_PACING_H
#define TL_PEER_PACING_PACING_H

#include "method/subproblem.h"
#include "peer.pb-c.h"
#include "peer/peer.h"
#include "result.pb-c.h"

/* A member may be NULL only where it says "optional". `link` is an index into the peer's links. */
typedef struct {
    /* Whether the reference angle may be freed, or moved to another area, between two solves. */
    bool allows_free_reference;

    /* The result becomes `peer->pacing_state`. The links and the subproblem exist in both calls. */
    void *(*create)(tl_peer *peer);
    void (*destroy)(tl_peer *peer);

    /* Takes the boundary states from a message that is new and well formed. */
    void (*receive)(tl_peer *peer, int link, const Tieline__PeerMessage *message,
                    bool has_restarted, tl_time now);
    /* Adds the pacing's own fields to an outgoing message. To have one sent at once, set the link's
     * `pacing_revision` to `++peer->revision`. Optional. */
    void (*compose)(tl_peer *peer, int link, Tieline__PeerMessage *message);

    /* When the next solve may begin: -INFINITY for now, INFINITY for not until something changes.
     * It is asked only while the agent is idle and unsettled, and knows the price scale. */
    tl_time (*solve_due)(const tl_peer *peer);
    /* Copies the neighbours' boundary states that the solve is to read into the subproblem. */
    void (*begin_solve)(tl_peer *peer);
    /* The numerical work, which may run on another thread. Returns whether it ran the solver. */
    bool (*solve)(tl_subproblem *subproblem);
    /* Reads the subproblem's output, and calls tl_peer_take_solve if that has a new status. */
    void (*end_solve)(tl_peer *peer, tl_time now);

    /* tl_peer_review calls these four in this order. */
    /* Some link has been frozen, or has come back. Optional. */
    void (*links_changed)(tl_peer *peer);
    /* Brings `peer->progress` up to date with what the neighbours have sent. */
    void (*record_progress)(tl_peer *peer);
    /* May overrule `is_settled` and `is_certified`, which the links' residuals have just set. It
     * can be called more than once in a review. Optional. */
    void (*review_settlement)(tl_peer *peer);
    /* The settlement is final for this review. Optional. */
    void (*end_review)(tl_peer *peer);

    /* Adds the progress, and any residual within the area, to a result that is otherwise full. */
    void (*report)(const tl_peer *peer, Tieline__AreaResult *result);

    /* `stored` comes with both sides' boundary states. Sets to NULL any that it does not need. */
    void (*trim_checkpoint)(Tieline__Checkpoint__Link *stored);
    /* Resumes from what was kept. The stored states are known to fit the link. */
    void (*restore)(tl_peer *peer, int link, const Tieline__Checkpoint__Link *stored);
} tl_pacing;

const tl_pacing *tl_pacing_of(const tl_method *method);

#endif
