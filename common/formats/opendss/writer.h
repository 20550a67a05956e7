/* A solution as an OpenDSS script. */
#ifndef TL_FORMATS_OPENDSS_WRITER_H
#define TL_FORMATS_OPENDSS_WRITER_H

#include "grid/grid.h"
#include "model/outcome.h"

#include <stdio.h>

/* Prints a script that reads the feeder's own, holds its regulators' taps, and then gives every
 * generator of `dispatch` its output at any voltage. With NULL the file's set-points stay. */
void tl_feeder_print(const tl_grid *grid, const tl_solution *dispatch, const char *comment,
                     FILE *file);

#endif
