/* The three-phase power flow of a feeder. */
#ifndef TL_FLOW_PHASE_FLOW_H
#define TL_FLOW_PHASE_FLOW_H

#include "grid/grid.h"
#include "model/outcome.h"

typedef double complex tl_phasors[TL_PHASES];

/* In p.u. The last two lists lie within the first, which the caller frees. */
typedef struct {
    tl_phasors *voltages;           /* per bus and node */
    tl_phasors *branch_currents;    /* per branch and conductor */
    tl_phasors *generator_currents; /* per generator and phase connection */
    bool converged;
    int iterations;
    double imbalance; /* the largest current left over at a node */
    int worst_bus;
} tl_phase_state;

/* Without `is_loaded`, all loads, capacitors and generators but the sources are left out. */
tl_phase_state tl_phase_flow(const tl_grid *grid, bool is_loaded);

/* tl_power_flow for a feeder. */
void tl_feeder_power_flow(const tl_grid *grid, tl_outcome *outcome);

#endif
