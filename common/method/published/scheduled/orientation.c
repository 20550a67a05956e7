/* Each vertex has a rank eta, and its out-neighbours are those of higher rank. In each iteration:
 *
 *     Algorithm 2   if out-degree >= h:  eta = the neighbours' highest + 1, or after too many
 *                                        such moves, h = h + 1
 *     Algorithm 3   otherwise:           colour = the least that no out-neighbour has
 *
 * At rest every out-degree is below h, so h colours are enough. */
#include "method/published/scheduled/orientation.h"

#include <assert.h>
#include <math.h>

tl_vertex tl_vertex_start(int id, int fleet_size, int first_bound, int most_moves) {
    return (tl_vertex){.view = {.id = id, .eta = id, .colour = 1, .fleet_size = fleet_size},
                       .bound = first_bound,
                       .most_moves = most_moves};
}

/* Neighbours that move together may pick the same eta, so ids break ties. */
static bool is_above(const tl_vertex_view *a, const tl_vertex_view *b) {
    return a->eta != b->eta ? a->eta > b->eta : a->id > b->id;
}

/* Algorithm 2. The bound goes on rising past 6, as a graph that is not planar may need. */
static bool lower_out_degree(tl_vertex *v, const tl_vertex_view *neighbours, int count) {
    int out_degree = 0;
    double highest = 0;
    for (int k = 0; k < count; k++) {
        out_degree += is_above(&neighbours[k], &v->view);
        highest = fmax(highest, neighbours[k].eta);
    }
    if (out_degree < v->bound) {
        return false;
    }
    if (v->moves <= v->most_moves) {
        v->view.eta = highest + 1;
        v->moves++;
    } else {
        v->moves = 0;
        v->bound++;
    }
    return true;
}

static bool is_taken(const tl_vertex *v, const tl_vertex_view *neighbours, int count, int colour) {
    for (int k = 0; k < count; k++) {
        if (neighbours[k].colour == colour && is_above(&neighbours[k], &v->view)) {
            return true;
        }
    }
    return false;
}

/* Algorithm 3, with the least colour that no out-neighbour has. */
static bool choose_colour(tl_vertex *v, const tl_vertex_view *neighbours, int count) {
    int colour = 1;
    while (is_taken(v, neighbours, count, colour)) {
        colour++;
    }
    bool has_changed = colour != v->view.colour;
    v->view.colour = colour;
    return has_changed;
}

/* After an iteration without a change there is never another change. A change becomes known across
 * the fleet in fewer iterations than it has agents, so that many quiet ones prove the colours
 * final. */
bool tl_vertex_iterate(tl_vertex *v, const tl_vertex_view *neighbours, int count,
                       int iteration_number) {
    assert(count >= 0);
    tl_vertex_view *own = &v->view;
    for (int k = 0; k < count; k++) {
        own->last_change = fmax(own->last_change, neighbours[k].last_change);
        own->fleet_size = fmax(own->fleet_size, neighbours[k].fleet_size);
    }
    if (lower_out_degree(v, neighbours, count) || choose_colour(v, neighbours, count)) {
        own->last_change = iteration_number;
    }
    return iteration_number > own->last_change + own->fleet_size;
}
