/* Which buses are neighbours, and the two ways of growing connected areas among them. */
#ifndef TL_PARTITION_NEIGHBOURS_H
#define TL_PARTITION_NEIGHBOURS_H

#include "grid/graph.h"

/* All the closed branches in parallel between two buses. */
typedef struct {
    int branch_count;
    double admittance; /* the sum of their magnitudes, p.u. */
} tl_corridor;

/* Each bus has one arc per neighbour, by rising index. An edge's id is its place in `corridors`. */
typedef struct {
    tl_graph graph;
    tl_corridor *corridors;
} tl_neighbours;

tl_neighbours tl_neighbours_make(const tl_grid *grid);
void tl_neighbours_clear(tl_neighbours *neighbours);

/* Fills `part_of`, per bus, with `count` parts numbered from 0, where 1 <= count <= buses. Each
 * is connected, or is whole islands when there are more islands than parts. */
void tl_split_evenly(const tl_grid *grid, int count, int *part_of);

/* Fills `part_of` with the index of the generator bus that is nearest by impedance. */
void tl_split_by_generator(const tl_grid *grid, int *part_of);

#endif
