/* Pivot groups for the branch-flow models. */
#ifndef TL_MODEL_FOREST_H
#define TL_MODEL_FOREST_H

#include "model/formulation.h"

/* A balance can only be solved for a flow, so each bus takes the branch that leads to it in a
 * spanning forest. The roots are the boundary-bus copies, which have no balance, or else a
 * generator's. Sets each branch's `feeds`. */
void tl_pair_flows(tl_formulation *formulation);

#endif
