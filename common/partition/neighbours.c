#include "partition/neighbours.h"

#include "base/memory.h"

#include <math.h>

static int compare_edges(const void *left, const void *right) {
    const tl_edge *a = left;
    const tl_edge *b = right;
    if (a->from != b->from) {
        return a->from - b->from;
    }
    return a->to != b->to ? a->to - b->to : a->id - b->id;
}

tl_neighbours tl_neighbours_make(const tl_grid *grid) {
    tl_edge *edges = TL_NEW(tl_edge, grid->branch_count);
    int closed_count = 0;
    for (int k = 0; k < grid->branch_count; k++) {
        int from = grid->branches[k].from, to = grid->branches[k].to;
        if (!grid->branches[k].is_open) {
            edges[closed_count++] = from < to ? (tl_edge){from, to, k} : (tl_edge){to, from, k};
        }
    }
    qsort(edges, (size_t)closed_count, sizeof *edges, compare_edges);

    /* Parallel branches now lie side by side, and each run of them becomes one edge. */
    tl_corridor *corridors = TL_NEW(tl_corridor, closed_count);
    int count = 0;
    for (int k = 0; k < closed_count; k++) {
        tl_edge edge = edges[k];
        if (count == 0 || edges[count - 1].from != edge.from || edges[count - 1].to != edge.to) {
            edges[count] = (tl_edge){edge.from, edge.to, count};
            count++;
        }
        const tl_branch *branch = &grid->branches[edge.id];
        corridors[count - 1].branch_count++;
        corridors[count - 1].admittance += 1 / hypot(branch->r, branch->x);
    }
    tl_neighbours neighbours = {tl_graph_make(grid->bus_count, edges, count), corridors};
    free(edges);
    return neighbours;
}

void tl_neighbours_clear(tl_neighbours *neighbours) {
    tl_graph_clear(&neighbours->graph);
    free(neighbours->corridors);
}
