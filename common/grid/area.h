/* All that one agent knows of the grid. */
#ifndef TL_GRID_AREA_H
#define TL_GRID_AREA_H

#include "grid/grid.h"

/* The ties to one neighbour, in an order that both sides find alike: by the id of the from bus,
 * the id of the to bus, then the row. */
typedef struct {
    int neighbour;
    int tie_count;
    int *ties; /* indices into the area's branches */
} tl_area_link;

typedef struct {
    int id; /* from 1 */
    /* The area's own buses, then a copy of the bus at the other end of each tie; its generators;
     * its inner branches and ties. A bus's `area` is the agent that owns it. Such a boundary-bus
     * copy is a PQ bus that has only `id`, `area` and the flat start: no load, shunt or limit. The
     * flat start is `vm` 1 and `va_deg` the angle of the island's first reference bus. A reference
     * bus keeps its own angle. */
    tl_grid grid;
    int own_bus_count;
    int link_count;
    tl_area_link *links; /* by rising neighbour */
} tl_area;

/* The branch's from bus, or its to bus if only that is the area's own. */
static inline int tl_own_end(const tl_area *area, int branch) {
    const tl_branch *b = &area->grid.branches[branch];
    return b->from < area->own_bus_count ? b->from : b->to;
}

/* Copies area `id` out of the grid, with its open branches and a link for every tie, open or
 * closed. `area_of` gives each bus's area; NULL puts all in `id`. */
void tl_area_cut(const tl_grid *grid, const int *area_of, int id, tl_area *area);

/* A copy of the other end of a tie, which `area` owns. */
tl_bus tl_boundary_bus_copy(int id, int area, double va_deg);

/* Builds `links`, in place of any earlier ones, from the areas of the boundary-bus copies. */
void tl_area_build_links(tl_area *area);

/* Frees what the area holds and zeroes it. */
void tl_area_clear(tl_area *area);

#endif
