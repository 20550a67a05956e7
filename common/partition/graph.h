/* The grid as a graph, and the two ways of growing connected areas on it. */
#ifndef TL_PARTITION_GRAPH_H
#define TL_PARTITION_GRAPH_H

#include "grid/grid.h"

typedef struct {
    int bus;
    int branch_count; /* parallel branches make one edge */
    double admittance;
} tl_edge;

/* The edges of bus i are edges[first[i]] up to edges[first[i + 1]]. */
typedef struct {
    int *first;
    tl_edge *edges;
} tl_graph;

tl_graph tl_graph_make(const tl_grid *grid);
void tl_graph_clear(tl_graph *graph);

/* Fills `part_of`, per bus, with `count` parts numbered from 0, where 1 <= count <= buses. Each
 * is connected, or is whole islands when there are more islands than parts. */
void tl_split_evenly(const tl_grid *grid, int count, int *part_of);

/* Fills `part_of` with the index of the generator bus that is nearest by impedance. */
void tl_split_by_generator(const tl_grid *grid, int *part_of);

#endif
