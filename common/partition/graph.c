#include "partition/graph.h"

#include "base/memory.h"

#include <math.h>

typedef struct {
    int from, to, branch;
} arc;

static int compare_arcs(const void *left, const void *right) {
    const arc *a = left;
    const arc *b = right;
    if (a->from != b->from) {
        return a->from - b->from;
    }
    return a->to != b->to ? a->to - b->to : a->branch - b->branch;
}

tl_graph tl_graph_make(const tl_grid *grid) {
    arc *arcs = TL_NEW(arc, 2 * grid->branch_count);
    int arc_count = 0;
    for (int k = 0; k < grid->branch_count; k++) {
        arcs[arc_count++] = (arc){grid->branches[k].from, grid->branches[k].to, k};
        arcs[arc_count++] = (arc){grid->branches[k].to, grid->branches[k].from, k};
    }
    qsort(arcs, (size_t)arc_count, sizeof *arcs, compare_arcs);
    tl_graph graph = {TL_NEW(int, grid->bus_count + 1), TL_NEW(tl_edge, arc_count)};
    int count = 0;
    for (int i = 0, a = 0; i < grid->bus_count; i++) {
        for (; a < arc_count && arcs[a].from == i; a++) {
            if (count == graph.first[i] || graph.edges[count - 1].bus != arcs[a].to) {
                graph.edges[count++].bus = arcs[a].to;
            }
            const tl_branch *branch = &grid->branches[arcs[a].branch];
            graph.edges[count - 1].branch_count++;
            graph.edges[count - 1].admittance += 1 / hypot(branch->r, branch->x);
        }
        graph.first[i + 1] = count;
    }
    free(arcs);
    return graph;
}

void tl_graph_clear(tl_graph *graph) {
    free(graph->first);
    free(graph->edges);
    *graph = (tl_graph){0};
}
