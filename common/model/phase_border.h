/* The border of a feeder: for each tie, the currents in its conductors, and the voltages at those
 * nodes of its to bus that no earlier tie has shared. No impedance enters, so a switch is as good
 * a tie as a long line. Only border.c calls these. */
#ifndef TL_MODEL_PHASE_BORDER_H
#define TL_MODEL_PHASE_BORDER_H

#include "model/border.h"

void tl_phase_border_choose(tl_border *border);

/* From one period of `s`. */
tl_branch_flow tl_phase_border_flow(const tl_border *border, const double *s, int tie);

#endif
