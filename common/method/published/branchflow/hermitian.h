/* Hermitian matrices of order n as n * n real numbers, whose Euclidean norm is the matrix's
 * Frobenius norm. For i < j, x[i n + j] and x[j n + i] are the real and the imaginary part of
 * entry (i, j), times the root of 2. */
#ifndef TL_METHOD_PUBLISHED_BRANCHFLOW_HERMITIAN_H
#define TL_METHOD_PUBLISHED_BRANCHFLOW_HERMITIAN_H

#include <complex.h>
#include <stdbool.h>

enum {
    TL_MOST_ORDER = 6,
    TL_MOST_ENTRIES = TL_MOST_ORDER * TL_MOST_ORDER,
};

double complex tl_hermitian_entry(int n, const double *x, int i, int j);

/* Sets X to u u^H. */
void tl_hermitian_outer(int n, const double complex *u, double *x);

/* Writes the factor of each number of X in p' X conj(q). Where X is u u^H, that is the product of
 * p'u and the conjugate of q'u. */
void tl_hermitian_form(int n, const double complex *p, const double complex *q,
                       double complex *factors);

/* The value of that form. */
double complex tl_hermitian_value(int n, const double complex *p, const double complex *q,
                                  const double *x);

/* Replaces X by the nearest positive semidefinite matrix. Fails on numbers that are not finite. */
bool tl_hermitian_project(int n, double *x);

/* |second eigenvalue / first|, for n of at least 2. */
double tl_hermitian_rank_ratio(int n, const double *x);

#endif
