/* Finds a bus by its id. */
#ifndef TL_GRID_LOOKUP_H
#define TL_GRID_LOOKUP_H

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

#endif
