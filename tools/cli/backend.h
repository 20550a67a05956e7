/* The three ways to run a solve: centrally, in the simulator, and with daemons on this machine. */
#ifndef TL_CLI_BACKEND_H
#define TL_CLI_BACKEND_H

#include "cli/command.h"
#include "dispatch/receding.h"
#include "partition/partition.h"
#include "result/result.h"

/* Solves for `result->options` in the way that the arguments ask, and sets the result's mode,
 * outcome and area labels, which belong to `partition`. Fails on bad input only.
 * The caller zeroes `partition` before, and clears it and the outcome after. */
bool tl_run_backend(const tl_arguments *arguments, const tl_grid *grid, tl_partition *partition,
                    tl_result *result, tl_error *error);

/* The part of that which has agents. For a scenario it fills `logs`, one per area and empty at
 * first, and the outcome says only why steps are missing; for a case `logs` is NULL. */
bool tl_run_agents(const tl_arguments *arguments, const tl_grid *grid,
                   const tl_partition *partition, tl_result *result, tl_step_log *logs,
                   tl_error *error);

#endif
