/* Where Newton's method starts. */
#ifndef TL_FLOW_START_H
#define TL_FLOW_START_H

#include "flow/network.h"

/* In the order in which they are tried. */
typedef enum {
    TL_FLOW_FROM_FILE,
    TL_FLOW_FLAT,   /* 1 p.u., at the angle of the island's reference */
    TL_FLOW_TURNED, /* the same, turned by the phase shifts on a way from the reference */
    TL_FLOW_STARTS,
} tl_flow_start;

void tl_flow_set_start(const tl_grid *grid, const tl_network *network, tl_flow_start start,
                       double *vm, double *va_rad);

#endif
