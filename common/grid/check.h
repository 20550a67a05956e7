/* What makes a grid or an area valid, whether it came from a file or from the network. */
#ifndef TL_GRID_CHECK_H
#define TL_GRID_CHECK_H

#include "base/error.h"
#include "grid/area.h"

enum {
    TL_COEFFICIENT_LIMIT = 16 /* of a polynomial cost */
};

/* Checks each bus, generator, cost and branch. Their indices must already be in range. */
bool tl_grid_check(const tl_grid *grid, tl_error *error);

/* The part of that which concerns a feeder's phases. */
bool tl_phases_check(const tl_grid *grid, tl_error *error);

/* Whether one branch passes tl_grid_check. */
bool tl_branch_is_valid(const tl_grid *grid, const tl_branch *branch);

/* What is wrong with the phases of a feeder's branch, to follow "has"; NULL if nothing is. */
const char *tl_branch_phases_fault(const tl_grid *grid, const tl_branch *branch);

/* The same as tl_grid_check, and all that area.h promises of own buses, boundary-bus copies and
 * ties. */
bool tl_area_check(const tl_area *area, tl_error *error);

/* Checks that each bus with load has a path, over inner branches that may be open, to a closed tie,
 * a reference bus or a generator. A bus without one is most likely a slip in editing a file. */
bool tl_area_check_supply(const tl_area *area, tl_error *error);

/* Checks that the cost is finite, and convex for outputs from `low` to `high`. The error has no
 * place and no subject: it reads on from "the cost". */
bool tl_cost_check(const tl_cost *cost, double low, double high, tl_error *error);

#endif
