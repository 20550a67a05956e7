/* The solver's insides, shared by its files. Costs and multipliers in here are divided by the
 * cost scale. */
#ifndef TL_SOLVER_STATE_H
#define TL_SOLVER_STATE_H

#include "solver/functions.h"
#include "solver/ldl.h"
#include "solver/solver.h"

/* One side of an inequality: sign * (value - bound) + slack = 0, with slack and dual positive. */
typedef struct {
    int function;
    double sign, bound;
    double slack, dual;
    double residual;
    double target; /* what the step should make of slack * dual */
    double slack_step, dual_step;
} tl_side;

/* A block's penalty. */
typedef struct {
    double *w, *z, *s;
    int column_count;
    int *columns;
    int *place;      /* per entry, TL_LINEAR_TERMS places in `columns` */
    int *slots;      /* the lower triangle over the columns */
    double *hessian; /* S'WS, square over the columns */
} tl_coupling;

struct tl_solver {
    const tl_program *program;
    tl_functions functions;
    tl_coupling *couplings;
    int side_count;
    tl_side *sides;

    double cost_scale;
    double *x;           /* ends in a constant 1 */
    double *multipliers; /* per function */
    double *stiffness;   /* per function: dual / slack over its sides */
    double *gradient;    /* of the Lagrangian */
    double cost;
    bool is_warm;
    int iterations;

    tl_matrix kkt;
    tl_ldl *ldl;
    double shift; /* the last multiple of I that made the Hessian convex enough */
    double *step, *right_side, *correction;
};

/* coupling.c */
void tl_coupling_init(tl_coupling *coupling, const tl_block *block, tl_matrix *kkt);
void tl_coupling_clear(tl_coupling *coupling);
void tl_coupling_add_gradient(tl_solver *solver, int block);
void tl_coupling_add_hessian(tl_solver *solver, int block);

/* kkt.c */
typedef struct {
    double primal, dual; /* the largest residuals, the dual one relative to the multipliers */
    double multiplier;   /* the largest */
    double mean_product; /* of slack * dual */
} tl_residuals;

/* Evaluates everything at the present point. */
tl_residuals tl_kkt_evaluate(tl_solver *solver);

/* Factorises, shifting the Hessian until the matrix is that of a minimum. */
bool tl_kkt_factor(tl_solver *solver);

/* The Newton step towards each side's target. */
void tl_kkt_step(tl_solver *solver, bool refine);

/* barrier.c */
typedef enum {
    TL_START_WARM,
    TL_START_COLD,
    TL_START_CAUTIOUS,
} tl_start;

bool tl_barrier_run(tl_solver *solver, tl_start start, double gap);

#endif
