/* The whole grid in one process, whatever the model. */
#ifndef TL_METHOD_WHOLE_H
#define TL_METHOD_WHOLE_H

#include "model/central.h"

/* As tl_solve_central, but a model that only its own method can solve is given to that method, as
 * one area. */
bool tl_solve_whole(const tl_grid *grid, const tl_options *options, tl_outcome *outcome,
                    tl_error *error);

#endif
