/* A solution's form in result.proto. */
#ifndef TL_WIRE_SOLUTION_H
#define TL_WIRE_SOLUTION_H

#include "model/outcome.h"
#include "result.pb-c.h"

/* Release the result with tieline__solution__free_unpacked. */
Tieline__Solution *tl_solution_to_wire(const tl_solution *solution);

/* Adds an area's part to a solution that began as {0}, leaving its lists out of order. */
void tl_solution_add_wire(tl_solution *solution, const Tieline__Solution *wire, int area);

/* Puts each list in the order of its periods and rows. */
void tl_solution_sort(tl_solution *solution);

#endif
