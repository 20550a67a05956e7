/* The adjacency list of an undirected graph, and the breadth-first walk over it. */
#ifndef TL_GRID_GRAPH_H
#define TL_GRID_GRAPH_H

#include "grid/grid.h"

/* `id` is the caller's name for the edge, such as the index of a branch. */
typedef struct {
    int from, to, id;
} tl_edge;

/* An edge as seen from one of its ends. */
typedef struct {
    int edge;        /* its id */
    int neighbour;   /* the vertex at its other end */
    bool is_forward; /* this is its from end */
} tl_arc;

/* The arcs of vertex v are arcs[first[v]] up to, but not including, arcs[first[v + 1]]. */
typedef struct {
    int vertex_count;
    int *first;
    tl_arc *arcs;
} tl_graph;

/* A loop in which `arc` points to each arc of the vertex in turn. */
/* NOLINTBEGIN(bugprone-macro-parentheses): `arc` is declared */
#define TL_EACH_ARC(arc, graph, vertex)                                                            \
    for (const tl_arc *arc = (graph)->arcs + (graph)->first[vertex];                               \
         (arc) < (graph)->arcs + (graph)->first[(vertex) + 1]; (arc)++)
/* NOLINTEND(bugprone-macro-parentheses) */

/* Each vertex has its arcs in the order of `edges`. */
tl_graph tl_graph_make(int vertex_count, const tl_edge *edges, int edge_count);

/* The buses and the closed branches, with later branches first. `is_left_out` has an entry per
 * branch, or is NULL. An edge's id is the branch's index. */
tl_graph tl_grid_graph(const tl_grid *grid, const bool *is_left_out);

void tl_graph_clear(tl_graph *graph);

enum {
    TL_UNREACHED = -1
};

/* A spanning forest that grows breadth first from the roots that it is given. */
typedef struct {
    const tl_graph *graph;
    int count;   /* of the vertices reached */
    int visited; /* how many of those have had their arcs followed */
    int *order;  /* the vertices reached; a parent comes before its children */
    /* Per vertex. */
    int *depth; /* 0 at a root, or TL_UNREACHED */
    tl_arc *up; /* the arc to its parent; at a root, `edge` and `neighbour` are TL_UNREACHED */
} tl_walk;

/* The graph must outlive the walk. */
tl_walk tl_walk_make(const tl_graph *graph);
void tl_walk_clear(tl_walk *walk);

/* Makes the vertex a root, unless it has been reached. */
void tl_walk_add_root(tl_walk *walk, int vertex);

/* Reaches all that is connected to the roots. More roots may be added afterwards. */
void tl_walk_spread(tl_walk *walk);

/* Numbers the connected components from 0, in the order of their first vertices. Fills in
 * `component`, which has an entry per vertex, and returns how many there are. */
int tl_graph_components(const tl_graph *graph, int *component);

/* The same for the grid's buses. */
int tl_grid_islands(const tl_grid *grid, int *island);

#endif
