/* The distributed algorithms that bring neighbouring areas to consensus. Under most of them, area a
 * repeatedly solves
 *
 *     minimise  cost_a(x) + sum over its links of (s'Ws/2 - z's)
 *
 * within its own limits, where s is a link's vector of consensus variables. The method says how W
 * and z follow from what the neighbour sends.
 *
 * A new method is one file that defines `const tl_method tl_method_NAME`, one row in method.c, and
 * one line in meson.build. admm.c is the shortest example. */
#ifndef TL_METHOD_METHOD_H
#define TL_METHOD_METHOD_H

#include "method/lockstep.h"
#include "method/parameter.h"
#include "method/penalty.h"
#include "solver/solver.h"

/* When an agent solves, and on which of its neighbours' states. Each has a file in peer/pacing/. */
typedef enum {
    TL_PACING_ASYNCHRONOUS, /* on the newest, whenever there is an update */
    TL_PACING_LOCKSTEP,     /* in numbered iterations */
    TL_PACING_COUNT
} tl_pacing_kind;

/* A link as it stands before a solve. */
typedef struct {
    const tl_boundary_state *own; /* before the first solve, the flat start at round 0 */
    const tl_boundary_state *theirs;
    double price_scale; /* the fleet's typical marginal cost per p.u. */
    tl_residual residual;
} tl_exchange;

/* A method needs `name`, and what its pacing asks for. All else may be left at zero. */
typedef struct {
    const char *name;
    tl_pacing_kind pacing;
    const tl_parameter *parameters;

    /* What it can take. */
    const tl_model *model; /* the only one; if NULL, any model that builds a program */
    bool is_balanced_only; /* it cannot take a three-phase feeder */
    bool (*check)(const tl_options *options, const tl_grid *grid, tl_error *error);

    /* Its local problem. */
    bool has_free_reference; /* no angle is fixed; the merged result is rotated afterwards */
    bool smooths;            /* local solves may be as inexact as the links' disagreement */

    /* Its own state, which becomes the subproblem's `state`. Give both or neither. */
    void *(*create)(const tl_subproblem *subproblem);
    void (*destroy)(void *state);

    /* How many numbers of its own it sends on a link, besides the values and prices. */
    int (*payload_size)(const tl_boundary *boundary);
    /* If not 0, that payload is this many numbers and then one period after another, and a
     * receding horizon carries it on to the next dispatch step. */
    int payload_head;

    /* Asynchronous pacing needs this. It updates W and z from a new state of the neighbour's. */
    void (*update)(tl_penalty *penalty, const tl_exchange *exchange);
    /* After a solve, adds to `own` what the method sends besides value and price. */
    void (*describe)(tl_penalty *penalty, tl_solver *solver, int block, tl_boundary_state *own);

    /* Lockstep pacing needs this. */
    const tl_lockstep *lockstep;

    /* Writes the `s` that the area commits to, if that is not its last solve's. */
    void (*committed_values)(const tl_boundary_state *own, double *s);
    /* A verified result also says how far the generators' outputs are from the central optimum. */
    bool reports_dispatch_error;
} tl_method;

/* The methods in turn, from 0; NULL just past the last. */
const tl_method *tl_method_at(int index);

/* Whether the method can solve the model of that name. */
bool tl_method_fits(const tl_method *method, const char *model);

/* The first that fits. */
const tl_method *tl_default_method(const char *model);

/* NULL if there is none of that name, or it does not take the options' model or parameters. */
const tl_method *tl_method_for(const tl_options *options, tl_error *error);

/* Whether the method can take this grid or area. */
bool tl_method_check(const tl_method *method, const tl_options *options, const tl_grid *grid,
                     tl_error *error);

#endif
