/* Newton's method on the power balances, in polar coordinates. */
#ifndef TL_FLOW_NEWTON_H
#define TL_FLOW_NEWTON_H

#include "flow/network.h"

typedef struct {
    bool converged;
    int iterations;
    double imbalance; /* the least, over the iterations, of the largest at a bus; p.u. */
    int worst_bus;    /* where that was */
} tl_newton_report;

/* Starts from `vm` and `va_rad`, and leaves the last iterate in them. */
tl_newton_report tl_newton_flow(const tl_network *network, double *vm, double *va_rad);

#endif
