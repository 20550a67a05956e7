/* Whether a feeder can keep to its voltage band. Agents are slow to find that it cannot, and can
 * only name a limit that rests against others. With the whole feeder at hand, one central solve of
 * model `ac` names the node that is out. For any other grid these do nothing. */
#ifndef TL_CLI_BAND_H
#define TL_CLI_BAND_H

#include "grid/grid.h"
#include "model/options.h"
#include "model/outcome.h"

/* If so, the caller clears `central`, which says why. */
bool tl_band_is_hopeless(const tl_grid *grid, const tl_options *options, tl_outcome *central);

void tl_band_warn(const tl_grid *grid, const tl_options *options);

/* Turns the agents' `infeasible` into `failed` if the central solve finds a dispatch. */
void tl_band_review(const tl_grid *grid, const tl_options *options, tl_outcome *outcome);

#endif
