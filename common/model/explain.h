/* Why an area's program could not be solved. */
#ifndef TL_MODEL_EXPLAIN_H
#define TL_MODEL_EXPLAIN_H

#include "model/formulation.h"

/* Returns whether no point meets the rows, and if so writes into `reason` (TL_TEXT_SIZE) what
 * cannot be met. If it finds such a point after all, later cold starts begin there. */
bool tl_explain_failure(tl_formulation *formulation, char *reason);

/* If a node of a feeder's area rests on a voltage limit in the area's own solution, appends the
 * start of a reason that blames the one that presses hardest. */
bool tl_explain_tightest_node(const tl_area *area, const tl_solution *solution, char *reason);

#endif
