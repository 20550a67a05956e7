/* area.yaml: one area's data, for its owner to edit. docs/config.md describes it. */
#ifndef TL_FORMATS_AREA_AREA_FILE_H
#define TL_FORMATS_AREA_AREA_FILE_H

#include <stdio.h>

#include "base/error.h"
#include "grid/area.h"
#include "text/yaml_file.h"

/* The file must be that of area `id`, and its ties must end in the `neighbours`. On success the
 * caller clears `area`. */
bool tl_area_file_read(const char *path, int id, const int *neighbours, int neighbour_count,
                       tl_area *area, tl_error *error);

/* Reads a cost of `c0`, `c1` and so on, or of `points`, if the node is present. The caller frees
 * its values. */
void tl_cost_read(tl_yaml node, tl_cost *cost);

/* Reads back as exactly the same area. */
void tl_area_file_write(FILE *out, const tl_area *area);

#endif
