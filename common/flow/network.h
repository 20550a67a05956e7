/* The power flow's view of a grid, in p.u. */
#ifndef TL_FLOW_NETWORK_H
#define TL_FLOW_NETWORK_H

#include <complex.h>

#include "grid/grid.h"

/* The current into a branch is ff Vf + ft Vt at its from end, and tf Vf + tt Vt at its to end. */
typedef struct {
    double complex ff, ft, tf, tt;
} tl_two_port;

tl_two_port tl_branch_two_port(const tl_branch *branch);

typedef struct {
    int bus;
    double complex y;
} tl_admittance;

typedef struct {
    int bus_count;
    /* Column k of the bus admittance matrix is entries[start[k]] up to entries[start[k + 1]]. */
    int *start;
    tl_admittance *entries;
    tl_bus_type *role;         /* only a bus with a generator is PV or a reference */
    double complex *scheduled; /* generation less load */
    double *vm_set;            /* at the buses that are not PQ */
} tl_network;

/* The caller clears `network`. */
void tl_network_make(const tl_grid *grid, tl_network *network);
void tl_network_clear(tl_network *network);

/* The power that each bus puts into the network at these voltages. */
void tl_network_injections(const tl_network *network, const double complex *voltage,
                           double complex *power);

#endif
