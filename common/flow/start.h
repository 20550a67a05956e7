/* Where Newton's method starts. */
#ifndef TL_FLOW_START_H
#define TL_FLOW_START_H

#include "flow/network.h"

/* In the order in which they are tried. */
typedef enum {
    TL_FLOW_FROM_FILE,
    TL_FLOW_FLAT,    /* 1 p.u., at the angle of the island's reference */
    TL_FLOW_SHIFTED, /* the same, rotated by the phase shifts on a path from the reference */
} tl_flow_start;

/* How many of them differ on this grid. */
int tl_flow_start_count(const tl_grid *grid);

void tl_flow_set_start(const tl_grid *grid, const tl_network *network, tl_flow_start start,
                       double *vm, double *va_rad);

#endif
