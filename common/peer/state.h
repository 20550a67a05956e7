/* A peer's insides, shared by the files of this folder. */
#ifndef TL_PEER_STATE_H
#define TL_PEER_STATE_H

#include "method/subproblem.h"
#include "peer/agreement.h"
#include "peer/channel.h"
#include "peer/pacing/pacing.h"
#include "peer/peer.h"
#include "peer/progress.h"
#include "peer/roster.h"
#include "result.pb-c.h"

typedef struct {
    int neighbour;
    const tl_boundary *boundary;
    tl_channel channel;

    tl_boundary_state own, theirs; /* the newest of each side */
    uint64_t own_revision;
    uint64_t records_revision; /* of the newest record that it did not send itself */
    uint64_t pacing_revision;  /* of the newest item that the pacing wants sent at once */

    tl_agreement agreement; /* of `own` and `theirs`, if both name a solution */
    tl_residual residuals;
    double residual;         /* the greater of the two */
    double *agreed;          /* the last s within the tolerance, or NULL */
    int runaway;             /* solves in a row at which its price was beyond all reason */
    double runaway_mismatch; /* at the first of them */

    bool is_unheard; /* for the peer timeout */
    bool is_frozen;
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

    tl_roster roster;
    tl_survey survey;
    tl_time surveyed_at, survey_due;
    double price_class, cost_class;
    uint32_t references;
    double price_scale; /* 0 until known */
    double budget;      /* the error allowed in the fleet's cost */

    /* While `is_solving`, these two belong to tl_peer_solve. */
    tl_subproblem subproblem;
    bool has_optimised;
    bool is_solving;
    tl_time solve_began;
    double solve_ms;

    /* The last solve that succeeded. */
    uint64_t solution_id;
    bool has_floated;
    tl_solution solution;
    double gap, aimed_gap;
    tl_status own_status; /* as in tl_subproblem */
    char own_reason[TL_TEXT_SIZE];

    bool is_settled;
    bool is_certified; /* by both residuals, whatever the method's own test says */
    /* Its record goes to the whole fleet, so it says "settled" only after a time of quiet. */
    int settlements; /* how often it has said so */
    tl_time quiet_at;
    bool is_quiet;
    tl_status status;
    uint64_t certificate, verdict_serial;

    uint64_t solves, messages, bytes;
    Tieline__Drops drops;
    tl_bytes outgoing;
};

/* verdict.c */

/* Measures a link again, after either side's boundary has changed. */
void tl_peer_compare(tl_peer *peer, tl_link *link);

/* Brings the holds, the agent's own record and the verdict up to date. */
void tl_peer_review(tl_peer *peer, tl_time now);

/* Puts a record in the roster if it is new, to be surveyed and passed on. */
void tl_peer_note_record(tl_peer *peer, const Tieline__Record *record, int source);

/* Whether this area has the only reference bus that it knows of, and may let its angle float. */
bool tl_peer_may_float(const tl_peer *peer);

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

/* How long it must have been settled, with no news, to say so. */
double tl_peer_quiet_ms(const tl_peer *peer);

/* send.c: when a message is due. */
tl_time tl_peer_send_due(const tl_peer *peer, const tl_link *link);

/* ties.c */
enum {
    TL_TIE_FIGURES = 9
};

/* `figures` is where the tie's figures are kept. */
void tl_tie_describe(const tl_boundary *boundary, int tie, Tieline__Tie *out, double *figures);

/* How the neighbour's ties differ from this area's, or NULL. The caller frees it. */
char *tl_ties_conflict(const tl_peer *peer, const tl_link *link,
                       const Tieline__PeerMessage *message);

#endif
