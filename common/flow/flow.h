/* The AC power flow. It shares no code with the optimiser, so that it can check it. */
#ifndef TL_FLOW_FLOW_H
#define TL_FLOW_FLOW_H

#include "grid/grid.h"
#include "model/outcome.h"

/* Solves at the grid's set-points by MATPOWER's conventions, with no limit enforced.
 * The status is TL_STATUS_OPTIMAL if it converged, with a solution that lists every element in the
 * grid's order and has NaN for the objective and the prices. Otherwise it is TL_STATUS_FAILED.
 * An open branch takes no part, and is listed with no flow.
 * `mismatch` is the largest imbalance at a bus, in p.u. The caller clears `outcome`. */
void tl_power_flow(const tl_grid *grid, tl_outcome *outcome);

#endif
