/* A peer's internal state, shared by the files of this folder. */
#ifndef TL_PEER_STATE_H
#define TL_PEER_STATE_H

#include "method/subproblem.h"
#include "peer/agreement.h"
#include "peer/channel.h"
#include "peer/gossip.h"
#include "peer/pacing/pacing.h"
#include "peer/peer.h"
#include "peer/progress.h"
#include "result.pb-c.h"

typedef struct {
    int neighbour;
    const tl_boundary *boundary;
    tl_channel channel;

    tl_boundary_state own, theirs; /* the newest of each side */
    uint64_t own_revision;
    uint64_t records_revision; /* of the newest record that did not come from this neighbour */
    uint64_t pacing_revision;  /* of the newest item that the pacing wants sent at once */

    tl_agreement agreement; /* of `own` and `theirs`, if both name a solution */
    tl_residual residuals;
    double residual;         /* the greater of the two: the link agrees if it is at most 1 */
    double *agreed;          /* the last s within the tolerance, or NULL */
    int runaway;             /* solves in a row at which its price has suggested infeasibility */
    double runaway_mismatch; /* at the first of them */

    /* The neighbour has not been heard for the peer timeout, or in a live step is treated so. */
    bool is_silent;
    bool is_frozen;  /* either side finds the other silent, so the tie flows are fixed */
    bool was_frozen; /* in the present solution */
    char *conflict;  /* how the neighbour's ties differ, or NULL */
} tl_link;

/* Whether both sides' boundary states come from a solution. */
static inline bool tl_link_is_comparable(const tl_link *link) {
    return link->own.solution && link->theirs.solution;
}

struct tl_peer {
    const tl_job *job;
    uint64_t incarnation;
    uint64_t revision; /* counts the changes that neighbours must hear of */
    int link_count;
    tl_link *links;
    tl_boundary *boundaries;

    const tl_pacing *pacing;
    void *pacing_state; /* the pacing's alone */
    tl_progress_log progress;

    tl_gossip_table gossip;
    tl_termination_check termination;
    tl_time checked_at, check_due;
    double price_bucket, cost_bucket; /* its typical marginal cost and its cost, as powers of two */
    uint32_t references;              /* its reference buses */
    double price_scale; /* the fleet's typical marginal cost per p.u.; 0 until known */
    double budget;      /* the error allowed in the fleet's cost */

    /* While `is_solving`, these two belong to tl_peer_solve. */
    tl_subproblem subproblem;
    bool has_optimised;
    bool is_solving;
    tl_time solve_began;
    double solve_ms;

    /* The last solve that succeeded. */
    uint64_t solution_id;
    bool had_free_reference;
    tl_reference_reach had_reach;
    tl_solution solution;
    double gap, aimed_gap;
    tl_status own_status; /* as in tl_subproblem */
    char own_reason[TL_TEXT_SIZE];

    char withdrawal[TL_TEXT_SIZE]; /* why it solves alone; empty if it does not */
    bool is_stuck;

    bool is_settled;   /* it needs no further solve */
    bool is_certified; /* by both residuals, whatever the method's own test says */
    /* Its record goes to the whole fleet, so it announces that it has settled only after a quiet
     * time. */
    int settlements; /* how often it has announced that */
    tl_time quiet_at;
    bool is_quiet; /* it has settled, and `quiet_at` has passed */
    tl_status status;
    uint64_t certificate, verdict_serial;

    uint64_t solves, messages, bytes;
    Tieline__Drops drops;
    tl_bytes outgoing;
};

/* verdict.c */

/* Measures a link's residuals again, after either side's boundary state has changed. */
void tl_peer_compare(tl_peer *peer, tl_link *link);

/* Brings the frozen links, the agent's own record and the verdict up to date. */
void tl_peer_review(tl_peer *peer, tl_time now);

/* Puts a record in the gossip table if it is new, to be checked and passed on. */
void tl_peer_add_record(tl_peer *peer, const Tieline__Record *record, int source);

/* Whether this area has the only reference bus that it knows of, and may leave its angle free. */
bool tl_peer_may_free_reference(const tl_peer *peer);

/* Whether frozen ties have cut it off from every reference bus. */
tl_reference_reach tl_peer_reference_reach(const tl_peer *peer);

/* The duality gap for this area's last solve to stay under. */
double tl_peer_final_gap(const tl_peer *peer);

/* Whether its present solution needs no further solve for the sake of its gap. */
bool tl_peer_gap_is_closed(const tl_peer *peer);

/* peer.c */

/* Takes the subproblem's new status, and its solution if it has one. */
void tl_peer_take_solve(tl_peer *peer, tl_time now);

/* timing.c */

/* How long the neighbour takes to answer: a round trip and its solve. */
double tl_link_answer_ms(const tl_link *link);

/* How long records are batched before they are checked or passed on. */
double tl_peer_batch_ms(const tl_peer *peer);

/* How long a solve and a typical neighbour's answer to it take. */
double tl_peer_exchange_ms(const tl_peer *peer);

/* How long it must have been settled, with no update from a neighbour, to announce it. */
double tl_peer_quiet_ms(const tl_peer *peer);

/* send.c: when a message is due. */
tl_time tl_peer_send_due(const tl_peer *peer, const tl_link *link);

/* ties.c */
enum {
    TL_TIE_PARAMETERS = 9
};

/* `out` points to `parameters`, which is room for TL_TIE_PARAMETERS numbers. */
void tl_tie_describe(const tl_boundary *boundary, int tie, Tieline__Tie *out, double *parameters);

/* How the neighbour's ties differ from this area's, or NULL. The caller frees it. */
char *tl_ties_conflict(const tl_peer *peer, const tl_link *link,
                       const Tieline__PeerMessage *message);

#endif
