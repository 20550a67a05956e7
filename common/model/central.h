#ifndef TL_MODEL_CENTRAL_H
#define TL_MODEL_CENTRAL_H

#include "grid/grid.h"
#include "model/options.h"
#include "model/outcome.h"

/* Solves the whole grid as one area. Fails only if the options do not fit the grid.
 * The caller clears `outcome`. */
bool tl_solve_central(const tl_grid *grid, const tl_options *options, tl_outcome *outcome,
                      tl_error *error);

#endif
