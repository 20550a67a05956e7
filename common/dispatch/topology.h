/* Which of an area's branches are closed, and which of its buses a source reaches.
 *
 * A section is a set of the area's buses that its own closed branches join. Whether one is
 * energised may depend on a switch many areas away, so neighbours tell each other, for each tie,
 * the best source that their end has and the path of ties that leads there. That is a path-vector
 * protocol: a section takes the best offer whose path does not come back through itself. Nothing is
 * sent while nothing changes. It does no I/O and reads no clock. */
#ifndef TL_DISPATCH_TOPOLOGY_H
#define TL_DISPATCH_TOPOLOGY_H

#include "dispatch/tie_error.h"
#include "peer/peer.h"

typedef struct tl_topology tl_topology;

/* The values are those of TieSupply.Position in peer.proto. */
typedef enum {
    TL_POSITION_UNREPORTED, /* the branch is as the job has it */
    TL_POSITION_OPEN,
    TL_POSITION_CLOSED,
} tl_position;

/* `run` has a horizon, and must outlive the topology. */
tl_topology *tl_topology_new(const tl_job *run, uint64_t incarnation);

/* Takes NULL. */
void tl_topology_free(tl_topology *topology);

/* The area's own readings at the opening of `step`, for each branch and each generator. */
void tl_topology_report(tl_topology *topology, const tl_position *positions,
                        const bool *is_out_of_service, int64_t step);

/* The errors ride on the same messages. Both arrays have an entry for each branch. */
void tl_topology_lend_errors(tl_topology *topology, const tl_tie_error *own);
void tl_topology_borrow_errors(const tl_topology *topology, tl_tie_error *theirs);

/* Takes a message that has a topology. Returns whether it was sound. */
bool tl_topology_receive(tl_topology *topology, int sender, const Tieline__PeerMessage *message);

/* As the peer's calls of the same names. */
bool tl_topology_next_message(tl_topology *topology, tl_time now, tl_outgoing *out);
tl_time tl_topology_deadline(const tl_topology *topology);

/* Sends again, at the first pace, what has not been acknowledged. */
void tl_topology_retry(tl_topology *topology);

/* A digest of the open branches, the supply ties, the dead buses and the units that hold islands.
 */
uint64_t tl_topology_digest(const tl_topology *topology);

/* Whether any agent saw a switch or a unit change at the opening of this step, and none since. */
bool tl_topology_has_switched(const tl_topology *topology, int64_t step);

/* Marks a copy of the run's area: its open branches, supply ties, dead buses and units that are out
 * of service. The bus of a unit that holds an island becomes a reference bus at a set voltage. */
void tl_topology_mark(const tl_topology *topology, tl_area *area);

/* Takes from a marked area the branches that carry nothing, so that a model can take it. Its buses
 * and generators keep their places. */
void tl_drop_idle_branches(tl_area *area);

#endif
