/* Which area each bus belongs to. */
#ifndef TL_PARTITION_PARTITION_H
#define TL_PARTITION_PARTITION_H

#include "base/error.h"
#include "grid/grid.h"

typedef struct {
    int bus, area;
} tl_overlap;

typedef struct {
    int area_count;
    int *area_of;  /* per bus, from 1 to area_count; no area is empty */
    char **labels; /* labels[k - 1] is what the case or the CSV calls area k, or else k */
    int overlap_count;
    tl_overlap *overlaps; /* the further areas of buses that are in several */
} tl_partition;

/* `spec` is one of:
 *   NULL         the case's own areas if it has 2 to 64, else a number that suits its size
 *   "N"          N connected areas; with fewer areas than islands, each holds whole islands
 *   "case"       the area column        "zone"  the zone column        "bus"  one area per bus
 *   "generator"  one connected area per generator bus, with the buses electrically nearest
 *   a path       a CSV file of bus,area
 * The same grid and spec always give the same areas. On success the caller clears `partition`. */
bool tl_partition_make(const tl_grid *grid, const char *spec, tl_partition *partition,
                       tl_error *error);

/* The same, but a CSV file may list a bus again in other areas. Its first row gives `area_of`. */
bool tl_partition_make_overlapping(const tl_grid *grid, const char *spec, tl_partition *partition,
                                   tl_error *error);

/* Frees what the partition holds and zeroes it. */
void tl_partition_clear(tl_partition *partition);

#endif
