/* The areas that the command line asks for. */
#ifndef TL_OPTIONS_AREAS_H
#define TL_OPTIONS_AREAS_H

#include "model/options.h"
#include "options/arguments.h"
#include "partition/partition.h"

/* Makes the partition, tells the options' method where areas overlap, and sees that its parameters
 * name areas and buses that exist. On success the caller clears `partition`. */
bool tl_choose_areas(const tl_arguments *arguments, const tl_grid *grid, tl_options *options,
                     tl_partition *partition, tl_error *error);

#endif
