/* The solver's insides, shared by its files. Costs and multipliers in here are divided by the
 * cost scale. */
#ifndef TL_SOLVER_STATE_H
#define TL_SOLVER_STATE_H

#include "solver/cone.h"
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
    double give; /* how far the limit yields in a step, per unit of its dual */
} tl_side;

/* A cone's rows equal `slack`, with `slack` and `dual` inside the cone. */
typedef struct {
    int size;
    const tl_function *rows;
    double *slack, *dual, *residual, *slack_step, *dual_step;
    tl_scaling scaling;
    double *target; /* what the step should make of the scaled point's square */
    double *work;   /* two vectors */
    int *slots;     /* for each pair of the rows' gradient entries */
} tl_cone_state;

/* A block's penalty. */
typedef struct {
    double *w, *z, *s;
    int column_count;
    int *columns;
    int *place;      /* per entry, TL_LINEAR_TERMS places in `columns` */
    int *slots;      /* the lower triangle over the columns */
    double *hessian; /* S'WS, square over the columns */
    tl_ldl_path path;
    double *halves; /* a half solve per entry, then room for a scaled one */
} tl_coupling;

struct tl_solver {
    const tl_program *program;
    tl_functions functions;
    tl_coupling *couplings;
    int side_count;
    tl_side *sides;
    tl_cone_state *cones;
    int degree; /* sides and cones */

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
    double shift;    /* the last multiple of I that made the Hessian convex enough */
    bool is_shifted; /* in the last factorisation */
    double ease;     /* from 1 down: the share of the rows' usual regularisation */
    double *step, *right_side, *correction;
};

/* coupling.c */
void tl_coupling_init(tl_coupling *coupling, const tl_block *block, tl_matrix *kkt);
void tl_coupling_find_path(tl_coupling *coupling, const tl_block *block, const tl_ldl *ldl);
void tl_coupling_clear(tl_coupling *coupling);
void tl_coupling_add_gradient(tl_solver *solver, int block);
void tl_coupling_add_hessian(tl_solver *solver, int block);

/* kkt.c */
typedef struct {
    double primal, dual; /* the largest residuals, the dual one relative to the multipliers */
    double multiplier;   /* the largest */
    double worth;        /* of the equations' residuals, at their multipliers */
    double mean_product; /* of slack * dual */
} tl_residuals;

/* Evaluates everything at the present point. */
tl_residuals tl_kkt_evaluate(tl_solver *solver);

/* Factorises, shifting the Hessian until the matrix is that of a minimum. */
bool tl_kkt_factor(tl_solver *solver);

/* The Newton step towards each side's target. */
void tl_kkt_step(tl_solver *solver, bool refine);

/* The fractions of a step to take. */
typedef struct {
    double primal, dual;
} tl_lengths;

/* cones.c: for all cones, what kkt.c and barrier.c do for the sides. */
void tl_cones_init(tl_solver *solver);
void tl_cones_clear(tl_solver *solver);
void tl_cones_start(tl_solver *solver, double least_slack, double barrier);
void tl_cones_loosen(tl_solver *solver, double barrier);
void tl_cones_evaluate(tl_solver *solver, tl_residuals *residuals);
void tl_cones_assemble(tl_solver *solver);
void tl_cones_aim(tl_solver *solver, double barrier, double correction);
void tl_cones_add_right_side(tl_solver *solver);
void tl_cones_find_steps(tl_solver *solver);
void tl_cones_limit(const tl_solver *solver, tl_lengths *most);
double tl_cones_product_after(const tl_solver *solver, tl_lengths length);
double tl_cones_off_centre(const tl_solver *solver, double barrier);
void tl_cones_advance(tl_solver *solver, tl_lengths length);

/* barrier.c */
typedef enum {
    TL_START_WARM,
    TL_START_COLD,
    TL_START_CAUTIOUS,
} tl_start;

bool tl_barrier_run(tl_solver *solver, tl_start start, double gap);

#endif
