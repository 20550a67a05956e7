/* The ways to coordinate neighbours. A new method is one file and one row in method.c. */
#ifndef TL_METHOD_METHOD_H
#define TL_METHOD_METHOD_H

#include "method/lockstep.h"
#include "method/parameter.h"
#include "method/penalty.h"
#include "solver/solver.h"

/* A link as it stands before a solve. */
typedef struct {
    const tl_boundary_state *own; /* before the first solve, the flat start at round 0 */
    const tl_boundary_state *theirs;
    double price_scale; /* the fleet's */
    tl_residual residual;
} tl_exchange;

typedef struct {
    const char *name;
    const char *model;              /* the one that it fits; NULL for all but `sdp` */
    const tl_parameter *parameters; /* optional */
    /* Whether it can take this grid or area. Optional. */
    bool (*check)(const tl_options *options, const tl_grid *grid, tl_error *error);

    /* A method either goes in numbered steps, or acts on each neighbour's newest boundary with the
     * members below. */
    const tl_lockstep *lockstep;

    /* Whether local solves may be as inexact as the links' disagreement. */
    bool smooths;
    /* Takes a fresh boundary of the neighbour's into the penalty. */
    void (*absorb)(tl_penalty *penalty, const tl_exchange *exchange);
    /* After a solve, adds to `own` what the method sends besides value and price. Optional. */
    void (*describe)(tl_penalty *penalty, tl_solver *solver, int block, tl_boundary_state *own);
} tl_method;

extern const tl_method tl_method_curvature, tl_method_admm, tl_method_alm, tl_method_dal,
    tl_method_dal_nesterov, tl_method_sharing, tl_method_scheduled, tl_method_branchflow;

/* The methods from 0 on, then NULL. */
const tl_method *tl_method_at(int index);

bool tl_method_fits(const tl_method *method, const char *model);

/* The first that fits. */
const tl_method *tl_default_method(const char *model);

/* NULL if there is none of that name, or it does not take the options' model or parameters. */
const tl_method *tl_method_for(const tl_options *options, tl_error *error);

#endif
