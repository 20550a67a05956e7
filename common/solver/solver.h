/* A primal-dual interior-point solver. It finds a local minimum, which is the global one of a
 * convex program. All memory is set aside by tl_solver_new: a solve allocates nothing. */
#ifndef TL_SOLVER_SOLVER_H
#define TL_SOLVER_SOLVER_H

#include <stdbool.h>

#include "solver/program.h"

typedef struct tl_solver tl_solver;

typedef struct {
    /* The cost of a unit of a typical variable. Tolerances are relative to it. */
    double cost_scale;
    /* Stop on the central path at this duality gap, in units of cost. A wide gap smooths the least
     * cost as a function of z, which otherwise has a corner wherever a limit starts to bind. With
     * 0, solve as exactly as the arithmetic allows. */
    double gap;
} tl_accuracy;

/* `program` must outlive the solver. Its variables' starts are read at each cold start. */
tl_solver *tl_solver_new(const tl_program *program);
void tl_solver_free(tl_solver *solver); /* takes NULL */

/* Sets a block's term s'Ws/2 - z's, which is zero at first. Copies `w` and `z`. */
void tl_solver_set_penalty(tl_solver *solver, int block, const double *w, const double *z);

/* Starts from the last solution if there is one, and cold if that fails. Returns whether it
 * converged; if not, the calls below mean nothing. */
bool tl_solver_solve(tl_solver *solver, tl_accuracy accuracy);

/* The solution x. It belongs to the solver, and holds until the next solve. */
const double *tl_solver_point(const tl_solver *solver);

/* The row's Lagrange multiplier: how fast the least cost rises with a constant added to the row. */
double tl_solver_multiplier(const tl_solver *solver, int row);

/* The duality gap that was reached, in units of cost. */
double tl_solver_gap(const tl_solver *solver);

/* The Newton steps of the last solve, its failed runs included. */
int tl_solver_iterations(const tl_solver *solver);

/* Writes the block's s. */
void tl_solver_shared(const tl_solver *solver, int block, double *s);

/* Writes ds/dz at the solution, a symmetric matrix, from the last factorisation. */
void tl_solver_sensitivity(tl_solver *solver, int block, double *sensitivity);

#endif
