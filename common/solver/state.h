/* The solver's internal state, shared by its files. barrier.c and kkt.c define the symbols. Costs
 * and multipliers in here are divided by the cost scale. */
#ifndef TL_SOLVER_STATE_H
#define TL_SOLVER_STATE_H

#include "solver/cone.h"
#include "solver/functions.h"
#include "solver/ldl.h"
#include "solver/solver.h"

/* One inequality: sign * (value - bound) + slack = 0, with slack and dual positive. A function with
 * both a lower and an upper limit has two. */
typedef struct {
    int function;
    double sign, bound;
    double slack, dual;
    double residual;
    double target; /* t: what the Newton step should make of slack * dual */
    double slack_step, dual_step;
    double dual_regularisation; /* d: the limit yields by d dz within a Newton step */
} tl_inequality;

/* A cone's rows equal `slack`, with `slack` and `dual` inside the cone. */
typedef struct {
    int size;
    const tl_function *rows;
    double *slack, *dual, *residual, *slack_step, *dual_step;
    tl_scaling scaling;
    double *target; /* what the Newton step should make of the scaled point's square */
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
    int inequality_count;
    tl_inequality *inequalities;
    tl_cone_state *cones;
    int degree; /* the number of inequalities and cones */

    double cost_scale;
    double *x;           /* ends in a constant 1 */
    double *multipliers; /* per function */
    double *stiffness;   /* per function: Sigma, summed over its inequalities */
    double *gradient;    /* of the Lagrangian */
    double cost;
    bool is_warm;
    int iterations;

    tl_matrix kkt;
    tl_ldl *ldl;
    double shift;                /* the last multiple of I that made the Hessian convex enough */
    bool is_shifted;             /* in the last factorisation */
    double regularisation_scale; /* at most 1: it multiplies the dual regularisations */
    double *newton_step, *right_side, *correction;
};

/* coupling.c */
void tl_coupling_init(tl_coupling *coupling, const tl_block *block, tl_matrix *kkt);
void tl_coupling_find_path(tl_coupling *coupling, const tl_block *block, const tl_ldl *ldl);
void tl_coupling_clear(tl_coupling *coupling);
void tl_coupling_add_gradient(tl_solver *solver, int block);
void tl_coupling_add_hessian(tl_solver *solver, int block);

/* kkt.c */
typedef struct {
    double primal, dual;    /* the largest residuals, the dual one relative to the multipliers */
    double multiplier;      /* the largest */
    double cost_error;      /* sum |y_i c_i(x)| */
    double complementarity; /* the mean of slack * dual */
} tl_residuals;

/* Evaluates everything at the present point. */
tl_residuals tl_kkt_evaluate(tl_solver *solver);

/* Factorises the KKT matrix, shifting the Hessian until the inertia is that of a minimum. */
bool tl_kkt_factor(tl_solver *solver);

/* The Newton step towards each inequality's and cone's target. */
void tl_kkt_newton_step(tl_solver *solver, bool refine);

/* Step lengths: the fractions of a Newton step to take. */
typedef struct {
    double primal, dual;
} tl_lengths;

/* cones.c: for all cones, what kkt.c and barrier.c do for the inequalities. */
void tl_cones_init(tl_solver *solver);
void tl_cones_clear(tl_solver *solver);
void tl_cones_start(tl_solver *solver, double least_slack, double barrier);
void tl_cones_recentre(tl_solver *solver, double barrier);
void tl_cones_evaluate(tl_solver *solver, tl_residuals *residuals);
void tl_cones_assemble(tl_solver *solver);
void tl_cones_set_targets(tl_solver *solver, double barrier, double correction);
void tl_cones_add_right_side(tl_solver *solver);
void tl_cones_find_steps(tl_solver *solver);
void tl_cones_limit_lengths(const tl_solver *solver, tl_lengths *most);
double tl_cones_product_after(const tl_solver *solver, tl_lengths length);
double tl_cones_off_centre(const tl_solver *solver, double barrier);
void tl_cones_advance(tl_solver *solver, tl_lengths length);

/* barrier.c */
typedef enum {
    TL_START_WARM,     /* from the last solution */
    TL_START_COLD,     /* from the variables' starts */
    TL_START_CAUTIOUS, /* the same, with wider slacks and no predictor */
} tl_start;

/* Iterates to the central path at this duality gap. Returns whether it got there. */
bool tl_barrier_run(tl_solver *solver, tl_start start, double gap);

#endif
