/* Whether a relaxed solution is also one of the AC equations. */
#ifndef TL_MODEL_RELAXED_RELAXATION_H
#define TL_MODEL_RELAXED_RELAXATION_H

#include "model/outcome.h"

/* If the outcome's solution is relaxed: fills in `relaxation`, adds to the reason, and gives the
 * buses their angles if it is exact. */
void tl_relaxation_judge(tl_outcome *outcome);

/* Rotates each island whose reference bus was left free until that bus has its angle. If a second
 * one then misses its own, an optimal outcome becomes approximate. */
void tl_rotate_to_references(tl_outcome *outcome);

#endif
