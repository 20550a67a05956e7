/* What one step of a receding-horizon dispatch hands to the next. */
#ifndef TL_PEER_SHIFT_H
#define TL_PEER_SHIFT_H

#include "peer/peer.h"
#include "result.pb-c.h"

/* The peer's last solution, with each tie at the flow that was sent to the neighbour; NULL if it
 * has none. Release it with tieline__solution__free_unpacked. */
Tieline__Solution *tl_peer_plan(const tl_peer *peer);

/* Makes a checkpoint of an earlier step into one of `job`, so many periods later. The last period
 * stands in for those that are new (Ananduta et al. 2021, IV-B). Unless `is_warm`, only the agreed
 * flows are kept, in case a tie must be frozen. The caller frees the result, which is empty if the
 * checkpoint is damaged. */
tl_bytes tl_checkpoint_shift(tl_bytes bytes, const tl_job *job, int periods, bool is_warm);

#endif
