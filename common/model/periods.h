/* What a horizon adds to every model: load shedding, and the ramps and batteries that join a period
 * to the one before. */
#ifndef TL_MODEL_PERIODS_H
#define TL_MODEL_PERIODS_H

#include "model/formulation.h"

/* Adds them to the period that is being built, which has its balances and generators. */
void tl_periods_join(tl_formulation *formulation);

/* Fills in a battery's results for the formulation's period, and adds its wear to `result->cost`.
 * Returns what it adds to the objective besides. */
double tl_periods_read_storage(const tl_formulation *formulation, int generator, const double *x,
                               tl_generator_result *result);

#endif
