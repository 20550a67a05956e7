/* What `optimal` promises at the tolerance t, for a fleet and for one area alone:
 *
 *     primal residual <= t p.u.
 *     dual residual   <= TL_PRICE_TOLERANCE_FACTOR t, relative to the price
 *     error in cost   <= budget = t max(|cost|, TL_LEAST_COST price scale) */
#ifndef TL_METHOD_TOLERANCE_H
#define TL_METHOD_TOLERANCE_H

/* Prices need not agree as closely as flows: their error enters the cost at second order. */
#define TL_PRICE_TOLERANCE_FACTOR 10.0

/* In price scales. A cost near zero has no relative error to speak of, so it counts as this. */
#define TL_LEAST_COST 1e-4

/* The shares of the budget for the links' residuals and for the local solves' duality gaps. The
 * rest is a margin. */
#define TL_LINK_BUDGET_SHARE 0.6
#define TL_GAP_BUDGET_SHARE 0.3

/* A dual residual r costs at most |r| |s - s*|, but the optimum s* is unknown. It is taken to lie
 * within this fraction of each flow, and within so many p.u. or radians of each voltage. Both are
 * far more than is left once the residuals are small; larger ones would only cost rounds. */
#define TL_FLOW_ERROR_BOUND 0.1
#define TL_VOLTAGE_ERROR_BOUND 0.03

#endif
