/* Generators' outputs, limits and costs, which are the same in every model. */
#ifndef TL_MODEL_GENERATORS_H
#define TL_MODEL_GENERATORS_H

#include "model/formulation.h"

void tl_generators_add(tl_formulation *formulation);

/* What the generator adds to the objective at this output in MW and MVAr. */
double tl_generator_objective(const tl_formulation *formulation, int index, double complex output);

/* A typical marginal cost per p.u., as a power of two; 0 if nothing in the grid costs anything. */
double tl_typical_price(const tl_grid *grid, tl_objective objective);

#endif
