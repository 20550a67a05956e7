/* The internal state of method `sharing`. */
#ifndef TL_METHOD_PUBLISHED_SHARING_SHARING_H
#define TL_METHOD_PUBLISHED_SHARING_SHARING_H

#include "method/published/sharing/nodes.h"
#include "method/published/sleep.h"
#include "method/subproblem.h"

typedef struct {
    int near, remote; /* the two nodes between which the line crosses to the other agent */
    int deviation;    /* while the tie is frozen, the unit that is its deviation */
    bool has_dummy;
} tl_sharing_tie;

/* The nodes begin with the area's buses, of which a boundary-bus copy only keeps its angle. The
 * units begin with the area's generators. */
typedef struct {
    tl_nodes nodes;
    tl_sharing_tie *ties; /* per branch */
    bool *is_frozen;      /* per branch */
    tl_sleep sleep;
    tl_id_groups overlap, failing;
} tl_sharing;

/* Makes the subproblem's solution, boundaries and residuals from the nodes. */
void tl_sharing_publish(tl_subproblem *subproblem);

#endif
