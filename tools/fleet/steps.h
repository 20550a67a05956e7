/* Gathering the steps of a fleet that runs a scenario. */
#ifndef TL_FLEET_STEPS_H
#define TL_FLEET_STEPS_H

#include "dispatch/receding.h"
#include "fleet/collect.h"

/* Fills `logs`, one per area and empty at first, until every agent in reach has applied all the
 * steps of `options->job`, or the deadline. `trouble` says why any are missing, or is empty. */
void tl_collect_steps(tl_client *client, const tl_collect_options *options, tl_step_log *logs,
                      tl_error *trouble);

/* Takes the steps that are in the agents' last answers, as after a ResultRequest. */
void tl_take_steps(const tl_client *client, uint64_t job, tl_step_log *logs);

#endif
