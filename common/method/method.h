/* The ways to coordinate neighbours. A new method is one file and one row in method.c. */
#ifndef TL_METHOD_METHOD_H
#define TL_METHOD_METHOD_H

#include "method/penalty.h"
#include "solver/solver.h"

/* A link as it stands before a solve. */
typedef struct {
    const tl_boundary *own; /* before the first solve, the flat start at round 0 */
    const tl_boundary *theirs;
    double price_scale; /* the fleet's */
    tl_residual residual;
} tl_exchange;

typedef struct {
    const char *name;
    /* Whether local solves may be as inexact as the links' disagreement. */
    bool smooths;
    /* Takes a fresh boundary of the neighbour's into the penalty. */
    void (*absorb)(tl_penalty *penalty, const tl_exchange *exchange);
    /* After a solve, adds to `own` what the method sends besides value and price. Optional. */
    void (*describe)(tl_penalty *penalty, tl_solver *solver, int block, tl_boundary *own);
} tl_method;

extern const tl_method tl_method_curvature, tl_method_admm;

/* NULL if there is none of that name. */
const tl_method *tl_method_for(const tl_options *options, tl_error *error);

#endif
