/* The `phases` of an element in an area's file. docs/feeders.md describes them. */
#ifndef TL_FORMATS_AREA_PHASE_FILE_H
#define TL_FORMATS_AREA_PHASE_FILE_H

#include "grid/phases.h"
#include "text/yaml_file.h"

/* Each gives NULL for an element without. The grid that takes the result frees it. */
tl_bus_phases *tl_bus_phases_read(tl_yaml element);
tl_generator_phases *tl_generator_phases_read(tl_yaml element);
tl_branch_phases *tl_branch_phases_read(tl_yaml element);

/* Each goes on with an open mapping, and writes nothing for NULL. */
void tl_bus_phases_write(FILE *out, const tl_bus_phases *phases);
void tl_generator_phases_write(FILE *out, const tl_generator_phases *phases);
void tl_branch_phases_write(FILE *out, const tl_branch_phases *phases);

#endif
