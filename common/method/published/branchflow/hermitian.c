/* The nearest positive semidefinite matrix to X = sum of lambda_k u_k u_k^H, in the Frobenius norm,
 * is
 *
 *     sum over lambda_k > 0 of lambda_k u_k u_k^H
 *
 * hermitian.h says how a matrix is stored. */
#include "method/published/branchflow/hermitian.h"

#include <assert.h>
#include <lapacke.h>
#include <math.h>

#include "base/memory.h"

double complex tl_hermitian_entry(int n, const double *x, int i, int j) {
    if (i == j) {
        return x[i * n + i];
    }
    return M_SQRT1_2 *
           (i < j ? CMPLX(x[i * n + j], x[j * n + i]) : CMPLX(x[j * n + i], -x[i * n + j]));
}

/* X += weight u u^H */
static void add_outer(int n, double weight, const double complex *u, double *x) {
    for (int i = 0; i < n; i++) {
        x[i * n + i] += weight * creal(u[i] * conj(u[i]));
        for (int j = i + 1; j < n; j++) {
            double complex entry = M_SQRT2 * weight * u[i] * conj(u[j]);
            x[i * n + j] += creal(entry);
            x[j * n + i] += cimag(entry);
        }
    }
}

void tl_hermitian_outer(int n, const double complex *u, double *x) {
    TL_ZERO(x, n * n);
    add_outer(n, 1, u, x);
}

void tl_hermitian_form(int n, const double complex *p, const double complex *q,
                       double complex *factors) {
    for (int i = 0; i < n; i++) {
        factors[i * n + i] = p[i] * conj(q[i]);
        for (int j = i + 1; j < n; j++) {
            double complex upper = p[i] * conj(q[j]), lower = p[j] * conj(q[i]);
            factors[i * n + j] = M_SQRT1_2 * (upper + lower);
            factors[j * n + i] = M_SQRT1_2 * I * (upper - lower);
        }
    }
}

double complex tl_hermitian_value(int n, const double complex *p, const double complex *q,
                                  const double *x) {
    double complex sum = 0;
    for (int i = 0; i < n; i++) {
        for (int j = 0; p[i] != 0 && j < n; j++) {
            sum += p[i] * tl_hermitian_entry(n, x, i, j) * conj(q[j]);
        }
    }
    return sum;
}

/* The eigenvalues rise. With job 'V', `vectors` gets one eigenvector after another. */
static bool decompose(char job, int n, const double *x, double *values, double complex *vectors) {
    assert(n >= 1 && n <= TL_MOST_ORDER);
    double complex work[2 * TL_MOST_ORDER];
    double real_work[3 * TL_MOST_ORDER], sum = 0;
    for (int at = 0; at < n * n; at++) {
        vectors[at] = tl_hermitian_entry(n, x, at % n, at / n);
        sum += x[at];
    }
    return isfinite(sum) && LAPACKE_zheev_work(LAPACK_COL_MAJOR, job, 'L', n, vectors, n, values,
                                               work, 2 * TL_MOST_ORDER, real_work) == 0;
}

bool tl_hermitian_project(int n, double *x) {
    double values[TL_MOST_ORDER];
    double complex vectors[TL_MOST_ENTRIES];
    if (!decompose('V', n, x, values, vectors)) {
        return false;
    }
    TL_ZERO(x, n * n);
    for (int k = n - 1; k >= 0 && values[k] > 0; k--) {
        add_outer(n, values[k], &vectors[(ptrdiff_t)k * n], x);
    }
    return true;
}

double tl_hermitian_rank_ratio(int n, const double *x) {
    assert(n >= 2);
    double values[TL_MOST_ORDER];
    double complex room[TL_MOST_ENTRIES];
    if (!decompose('N', n, x, values, room) || values[n - 1] <= 0) {
        return 1;
    }
    return fmax(fabs(values[0]), fabs(values[n - 2])) / values[n - 1];
}
