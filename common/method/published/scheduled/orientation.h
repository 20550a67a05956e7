/* Chang, Cortes and Martinez (2017), Algorithms 2 and 3: agents colour their graph with few
 * colours, and each link then points from the lower colour to the higher. */
#ifndef TL_METHOD_PUBLISHED_SCHEDULED_ORIENTATION_H
#define TL_METHOD_PUBLISHED_SCHEDULED_ORIENTATION_H

#include <stdbool.h>

/* What an agent tells its neighbours. These are whole numbers, kept as they are sent. */
typedef struct {
    double id, eta, colour;
    double last_change; /* the latest iteration at which any agent is known to have changed */
    double fleet_size;  /* the greatest that any agent is known to believe */
} tl_vertex_view;

typedef struct {
    tl_vertex_view view;
    int bound;      /* h: the out-degree is to stay below it */
    int moves;      /* m: how often eta has been raised at this bound */
    int most_moves; /* at one bound */
} tl_vertex;

tl_vertex tl_vertex_start(int id, int fleet_size, int first_bound, int most_moves);

/* Makes an iteration, counted from 1, given the neighbours as they were after the one before.
 * Returns whether the colours are final, which all agents of a connected graph find at the same
 * iteration. */
bool tl_vertex_iterate(tl_vertex *vertex, const tl_vertex_view *neighbours, int count,
                       int iteration_number);

#endif
