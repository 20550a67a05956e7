/* The areas of a study, which depend on whether its method lets them overlap. */
#ifndef TL_STUDY_AREAS_H
#define TL_STUDY_AREAS_H

#include "model/options.h"
#include "partition/partition.h"

/* Makes the partition that `spec` describes, as tl_partition_make does. If areas overlap, it
 * says where in the options' parameters. It also checks that those parameters name only areas
 * and buses that exist. On success the caller clears `partition`. */
bool tl_choose_areas(const tl_grid *grid, const char *spec, tl_options *options,
                     tl_partition *partition, tl_error *error);

#endif
