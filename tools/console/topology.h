/* Every bus and branch that the console knows of. A step's record leaves out the branches that are
 * open, and a dead agent sends nothing, yet the diagram must still show both. */
#ifndef TL_CONSOLE_TOPOLOGY_H
#define TL_CONSOLE_TOPOLOGY_H

#include "console/board.h"
#include "formats/case.h"
#include "result.pb-c.h"

typedef struct {
    json_t *buses, *branches; /* objects, keyed by a bus's number and by a branch's row */
    bool has_case;
    bool is_other_case; /* an agent has a bus that the case lacks */
    bool has_changed;   /* since it was published */
} tl_topology;

/* Starts from the case, which may be NULL. The caller clears the topology. */
tl_topology tl_topology_make(const tl_case *source);
void tl_topology_clear(tl_topology *topology);

/* Adds the buses and branches of an area's solution. */
void tl_topology_learn(tl_topology *topology, int area, const Tieline__Solution *solution);

/* Does nothing unless it has changed. */
void tl_topology_publish(tl_topology *topology, tl_board *board);

#endif
