/* Multifrontal LDL' of a symmetric indefinite matrix.
 *
 * A KKT matrix has zeros on its diagonal, so a fixed order of 1x1 pivots is unstable, while free
 * pivoting would change the pattern and allocate. Here the caller puts each equation in a group
 * with the unknowns that can serve as its pivot. The groups are ordered once, by AMD, and each
 * factorisation pivots (Bunch-Kaufman) within a front, which holds whole groups. */
#ifndef TL_SOLVER_LDL_H
#define TL_SOLVER_LDL_H

#include "solver/matrix.h"

typedef struct tl_ldl tl_ldl;

/* `group` has a number from 0 to group_count - 1 for each unknown. The matrix must be sealed and
 * outlive the result. */
tl_ldl *tl_ldl_new(const tl_matrix *matrix, const int *group, int group_count);
void tl_ldl_free(tl_ldl *ldl);

/* Factorises the matrix's present values. Returns the number of negative eigenvalues, or -1 if a
 * pivot was not finite. */
int tl_ldl_factor(tl_ldl *ldl);

/* Overwrites `x` with the solution for that right-hand side. */
void tl_ldl_solve(tl_ldl *ldl, double *x);

/* The fronts that a right-hand side over some unknowns can reach, and how many pivots they have. */
typedef struct {
    int front, length;
} tl_ldl_path;

/* Every two of the unknowns must share an entry of the matrix. */
tl_ldl_path tl_ldl_path_of(const tl_ldl *ldl, const int *unknowns, int count);

/* For a b with these values at some of the path's unknowns, writes inv(L) b and inv(D) inv(L) b
 * along the path. Then a' inv(K) b is the first of a times the second of b, with no back-solve. */
void tl_ldl_half_solve(tl_ldl *ldl, tl_ldl_path path, const int *unknowns, const double *values,
                       int count, double *half, double *scaled_half);

#endif
