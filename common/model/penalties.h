/* Where a program may give way at a price: the flows of frozen ties, and the limits of a live step.
 * Each penalty is linear, and higher than any price that keeping the limit can have. So it is
 * exact: nothing gives way while there is another way. */
#ifndef TL_MODEL_PENALTIES_H
#define TL_MODEL_PENALTIES_H

#include "model/formulation.h"

/* An area that cannot meet a frozen tie flow may deviate from it, at this many price scales per
 * p.u. That is above any generator that could help, so it deviates only if it must. */
#define TL_DEVIATION_PRICE 100.0

/* Connects a tie whose neighbour is silent, as a fixed withdrawal. */
void tl_add_frozen_tie(tl_formulation *formulation, int branch);

/* Makes the voltage, rating and angle limits among these rows soft. */
void tl_soften_limits(tl_formulation *formulation, int first_row, int end_row);

/* What the penalties cost per hour at the point `x`. */
double tl_penalties_cost(const tl_formulation *formulation, const double *x);

#endif
