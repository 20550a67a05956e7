#include "grid/graph.h"

#include <assert.h>

#include "base/memory.h"

tl_graph tl_graph_make(int vertex_count, const tl_edge *edges, int edge_count) {
    tl_graph graph = {vertex_count, TL_NEW(int, vertex_count + 1), TL_NEW(tl_arc, 2 * edge_count)};
    for (int e = 0; e < edge_count; e++) {
        assert(edges[e].from >= 0 && edges[e].from < vertex_count);
        assert(edges[e].to >= 0 && edges[e].to < vertex_count);
        graph.first[edges[e].from + 1]++;
        graph.first[edges[e].to + 1]++;
    }
    for (int v = 0; v < vertex_count; v++) {
        graph.first[v + 1] += graph.first[v];
    }
    int *next = TL_CLONE(int, graph.first, vertex_count);
    for (int e = 0; e < edge_count; e++) {
        tl_edge edge = edges[e];
        graph.arcs[next[edge.from]++] = (tl_arc){edge.id, edge.to, true};
        graph.arcs[next[edge.to]++] = (tl_arc){edge.id, edge.from, false};
    }
    free(next);
    return graph;
}

tl_graph tl_grid_graph(const tl_grid *grid, const bool *is_left_out) {
    tl_edge *edges = TL_NEW(tl_edge, grid->branch_count);
    int count = 0;
    for (int k = grid->branch_count - 1; k >= 0; k--) {
        if (!grid->branches[k].is_open && !(is_left_out && is_left_out[k])) {
            edges[count++] = (tl_edge){grid->branches[k].from, grid->branches[k].to, k};
        }
    }
    tl_graph graph = tl_graph_make(grid->bus_count, edges, count);
    free(edges);
    return graph;
}

void tl_graph_clear(tl_graph *graph) {
    TL_FREE(graph->first, graph->arcs);
    *graph = (tl_graph){0};
}

tl_walk tl_walk_make(const tl_graph *graph) {
    int count = graph->vertex_count;
    tl_walk walk = {.graph = graph,
                    .order = TL_NEW(int, count),
                    .depth = TL_NEW(int, count),
                    .up = TL_NEW(tl_arc, count)};
    for (int v = 0; v < count; v++) {
        walk.depth[v] = TL_UNREACHED;
        walk.up[v] = (tl_arc){TL_UNREACHED, TL_UNREACHED, false};
    }
    return walk;
}

void tl_walk_clear(tl_walk *walk) {
    TL_FREE(walk->order, walk->depth, walk->up);
    *walk = (tl_walk){0};
}

void tl_walk_add_root(tl_walk *walk, int vertex) {
    assert(vertex >= 0 && vertex < walk->graph->vertex_count);
    if (walk->depth[vertex] == TL_UNREACHED) {
        walk->depth[vertex] = 0;
        walk->order[walk->count++] = vertex;
    }
}

void tl_walk_spread(tl_walk *walk) {
    for (; walk->visited < walk->count; walk->visited++) {
        int parent = walk->order[walk->visited];
        TL_EACH_ARC (arc, walk->graph, parent) {
            if (walk->depth[arc->neighbour] == TL_UNREACHED) {
                walk->depth[arc->neighbour] = walk->depth[parent] + 1;
                walk->up[arc->neighbour] = (tl_arc){arc->edge, parent, !arc->is_forward};
                walk->order[walk->count++] = arc->neighbour;
            }
        }
    }
}

int tl_graph_components(const tl_graph *graph, int *component) {
    tl_walk walk = tl_walk_make(graph);
    int count = 0;
    for (int v = 0; v < graph->vertex_count; v++) {
        int before = walk.count;
        tl_walk_add_root(&walk, v);
        tl_walk_spread(&walk);
        for (int at = before; at < walk.count; at++) {
            component[walk.order[at]] = count;
        }
        count += walk.count > before;
    }
    tl_walk_clear(&walk);
    return count;
}

int tl_grid_islands(const tl_grid *grid, int *island) {
    tl_graph graph = tl_grid_graph(grid, NULL);
    int count = tl_graph_components(&graph, island);
    tl_graph_clear(&graph);
    return count;
}
