/* A feeder's elements as results, from their phasors in p.u. Prices and periods are left at 0. */
#ifndef TL_MODEL_THREE_PHASE_RESULTS_H
#define TL_MODEL_THREE_PHASE_RESULTS_H

#include "grid/grid.h"
#include "model/outcome.h"

tl_bus_result tl_phase_bus_result(const tl_bus *bus, const double complex *voltages);

/* From its bus's voltages and the current that each of its phase connections gives. */
tl_generator_result tl_phase_generator_result(const tl_grid *grid, int generator,
                                              const double complex *voltages,
                                              const double complex *currents);

/* From the power that enters at each end. */
tl_branch_result tl_phase_branch_result(const tl_grid *grid, int branch, double complex from,
                                        double complex to);

#endif
