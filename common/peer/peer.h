/* An agent's logic as a state machine. It does no I/O and reads no clock, so the daemon and the
 * simulator drive the same code. After every event (a message, a finished solve, the deadline):
 *
 *     if (tl_peer_begin_solve(peer, now)) start tl_peer_solve, then tl_peer_end_solve;
 *     while (tl_peer_next_message(peer, now, &out)) send it;
 *     wake again at tl_peer_deadline(peer);
 *
 * All calls belong to one thread, but for tl_peer_solve. The peer resends what is lost and sends
 * its own heartbeats, so a transport may drop, delay, repeat and reorder messages. Each message
 * to a neighbour supersedes the earlier ones. */
#ifndef TL_PEER_PEER_H
#define TL_PEER_PEER_H

#include "base/clock.h"
#include "model/outcome.h"
#include "wire/job.h"

typedef struct tl_peer tl_peer;

/* Whether the options' model, method and parameters exist, and fit the grid or area. */
bool tl_peer_check(const tl_options *options, const tl_grid *grid, tl_error *error);

/* `job` must outlive the peer. `incarnation` should be greater at each start; if neighbours have
 * seen a greater one, the peer moves past it. Returns NULL where tl_peer_check fails. */
tl_peer *tl_peer_new(const tl_job *job, uint64_t incarnation, tl_time now, tl_error *error);

/* Not while tl_peer_solve is running. Takes NULL. */
void tl_peer_free(tl_peer *peer);

/* Takes in a packed PeerMessage that the transport has from area `sender`. Copies what it keeps,
 * and counts what it drops. Returns whether the message was new and valid. */
bool tl_peer_receive(tl_peer *peer, int sender, tl_bytes message, tl_time now);

typedef struct {
    int neighbour;
    tl_bytes message; /* a packed PeerMessage; the peer's, and valid until the next call */
} tl_outgoing;

bool tl_peer_next_message(tl_peer *peer, tl_time now, tl_outgoing *out);

/* Whether a solve is due. If so the peer has set aside its input, and none is due until
 * tl_peer_end_solve. */
bool tl_peer_begin_solve(tl_peer *peer, tl_time now);

/* The numerical work. It may run on another thread while messages come and go. */
void tl_peer_solve(tl_peer *peer);

/* After tl_peer_solve: whether it ran the solver, and not just a method's closed forms. */
bool tl_peer_has_optimised(const tl_peer *peer);

void tl_peer_end_solve(tl_peer *peer, tl_time now);

/* Containment, for a live step. The area tells its neighbours to freeze their ties to it, as they
 * would if it were silent. A peer of a live job withdraws by itself if its own solve fails. */

/* For good. The area then solves alone. `cause` reads on from "area N solved alone, as". */
void tl_peer_withdraw(tl_peer *peer, const char *cause, tl_time now);
bool tl_peer_has_withdrawn(const tl_peer *peer);

/* For as long as its solver is stuck. */
void tl_peer_set_stuck(tl_peer *peer, bool is_stuck, tl_time now);

/* The recent mean time of a solve. */
double tl_peer_solve_ms(const tl_peer *peer);

tl_time tl_peer_deadline(const tl_peer *peer);

/* The part of that which is for sending. */
tl_time tl_peer_message_deadline(const tl_peer *peer);

/* The verdict as it stands. A message can take it back to running, as when a neighbour returns. */
tl_status tl_peer_status(const tl_peer *peer);

/* Changes whenever the verdict, or the solution that a verdict is about, does. */
uint64_t tl_peer_verdict_serial(const tl_peer *peer);

/* A packed AreaResult, which the caller frees. Without `with_solution` it is a small status. */
tl_bytes tl_peer_result(const tl_peer *peer, bool with_solution, tl_time now);

/* A packed Checkpoint of the last finished solve, which the caller frees. */
tl_bytes tl_peer_checkpoint(const tl_peer *peer);

/* Resumes from a checkpoint of the same job and area. Call it first after tl_peer_new.
 * On failure the peer is unchanged and starts cold. */
bool tl_peer_restore(tl_peer *peer, tl_bytes checkpoint, tl_error *error);

#endif
