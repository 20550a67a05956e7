/* Why a program has no solution. */
#ifndef TL_SOLVER_DIAGNOSE_H
#define TL_SOLVER_DIAGNOSE_H

#include <stdbool.h>

#include "solver/program.h"

/* Finds the point that misses the rows least, weighing each by its label's firmness. Writes the
 * point to `x`, and to `excess` each row's distance above its upper limit, or below its lower one
 * as a negative number. Returns whether that search converged. Unlike a solve, it allocates. */
bool tl_diagnose(const tl_program *program, double *x, double *excess);

#endif
