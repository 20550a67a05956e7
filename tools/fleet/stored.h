/* A finished job's outcome, from the agents' stores. */
#ifndef TL_FLEET_STORED_H
#define TL_FLEET_STORED_H

#include "fleet/collect.h"

/* Job 0 is the latest with a result. Of the verdicts that the fleet reached on it, this takes the
 * latest optimal one, or else the latest. Returns the job's id and sets its `options`, if it is
 * found. The caller clears `outcome`. */
uint64_t tl_collect_stored(tl_client *client, uint64_t job, tl_time deadline, tl_options *options,
                           tl_outcome *outcome);

#endif
