/* An agent's job from start to end: the one peer of a case, or a peer for each step of a scenario.
 * It is driven just as a peer is (peer/peer.h), and like a peer it does no I/O and reads no clock.
 *
 * Agents do not reach a verdict at the same moment, so the peer of the last step stays to answer
 * neighbours that are still there, and a message for the next step is kept until that begins. */
#ifndef TL_DISPATCH_RUNNER_H
#define TL_DISPATCH_RUNNER_H

#include "dispatch/receding.h"
#include "dispatch/topology.h"

typedef struct tl_runner tl_runner;

/* `job` must outlive the runner. NULL if this build cannot run it. */
tl_runner *tl_runner_new(const tl_job *job, uint64_t incarnation, tl_time now, tl_error *error);

/* Not while tl_runner_solve is running. Takes NULL. */
void tl_runner_free(tl_runner *runner);

/* These are the peer's calls of the same names. */
bool tl_runner_receive(tl_runner *runner, int sender, tl_bytes message, tl_time now);
bool tl_runner_next_message(tl_runner *runner, tl_time now, tl_outgoing *out);
bool tl_runner_begin_solve(tl_runner *runner, tl_time now);
void tl_runner_solve(tl_runner *runner);
void tl_runner_end_solve(tl_runner *runner, tl_time now);
tl_time tl_runner_deadline(const tl_runner *runner);
tl_bytes tl_runner_checkpoint(const tl_runner *runner);
bool tl_runner_restore(tl_runner *runner, tl_bytes checkpoint, tl_time now, tl_error *error);

/* The same, but it names the whole job and not the step's. */
tl_bytes tl_runner_result(const tl_runner *runner, bool with_solution, tl_time now);

/* The peer of the latest step that was begun. It is valid until the next but one begins. */
const tl_peer *tl_runner_peer(const tl_runner *runner);

/* Steps a scenario as fast as the fleet agrees. A step ends with its verdict, at its timeout, or
 * once a neighbour is too far ahead to answer. Call it before tl_runner_begin_solve. Returns
 * whether it applied any step, which it never does for a live job. */
bool tl_runner_advance(tl_runner *runner, tl_time now);

/* The steps that tl_runner_advance has applied. */
const tl_step_log *tl_runner_log(const tl_runner *runner);

/* Whether a scenario has steps left to apply. */
bool tl_runner_has_steps(const tl_runner *runner);

/* When the solve that is under way began; infinite if there is none. */
tl_time tl_runner_solving_since(const tl_runner *runner);

/* For dispatch/controller.h, which paces the steps in place of tl_runner_advance. */
typedef struct {
    tl_receding *receding;
    tl_topology *topology;
    int64_t begun; /* the latest step that was begun */
    tl_peer *peer; /* that step's */
} tl_runner_parts;

tl_runner_parts tl_runner_parts_of(tl_runner *runner);

/* Starts to solve the data from tl_receding_data, and takes over its area even on failure. Data of
 * the present step starts that step again. */
bool tl_runner_begin_step(tl_runner *runner, tl_job *data, tl_time now, tl_error *error);

#endif
