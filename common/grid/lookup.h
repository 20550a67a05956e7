/* Finds a bus by its id or its name, and a generator by its row. */
#ifndef TL_GRID_LOOKUP_H
#define TL_GRID_LOOKUP_H

#include "base/names.h"
#include "grid/grid.h"

typedef struct {
    int id, index;
} tl_lookup_entry;

typedef struct {
    int count;
    tl_lookup_entry *entries; /* by id, then index */
} tl_lookup;

enum {
    TL_BUS_UNKNOWN = -1,
    TL_BUS_ISOLATED = -2,
};

/* The caller frees `entries`. */
tl_lookup tl_lookup_make(const tl_grid *grid);

/* The bus's index in the grid, or one of the two values above. */
int tl_lookup_find(const tl_lookup *lookup, double id);

/* The same for generators, with their rows for ids. */
tl_lookup tl_lookup_of_generators(const tl_grid *grid);

/* Puts entries that the caller filled in into order. */
void tl_lookup_sort(tl_lookup *lookup);

/* The indices of a feeder's buses, in either letter case; empty for any other grid. The caller
 * clears them. */
tl_names tl_bus_names(const tl_grid *grid);

#endif
