/* For a symmetric A = V diag(lambda) V', a function of it is f(A) = V diag(f(lambda)) V'. A caller
 * decomposes A, changes `values`, and composes the result. */
#include "method/spectral.h"

#include <assert.h>
#include <lapacke.h>
#include <math.h>

#include "base/memory.h"

/* The workspace that LAPACK's dsyevd asks for. */
static int work_size(int size) {
    return 1 + 6 * size + 2 * size * size;
}

static int integer_work_size(int size) {
    return 3 + 5 * size;
}

void tl_spectrum_init(tl_spectrum *spectrum, int size) {
    *spectrum =
        (tl_spectrum){size, TL_NEW(double, size), TL_NEW(double, size *size),
                      TL_NEW(double, work_size(size)), TL_NEW(int, integer_work_size(size))};
}

void tl_spectrum_clear(tl_spectrum *spectrum) {
    TL_FREE(spectrum->values, spectrum->vectors, spectrum->work, spectrum->integer_work);
}

bool tl_spectrum_decompose(tl_spectrum *spectrum, const double *matrix) {
    int n = spectrum->size;
    for (int i = 0; i < n * n; i++) {
        if (!isfinite(spectrum->vectors[i] = matrix[i])) {
            return false;
        }
    }
    return LAPACKE_dsyevd_work(LAPACK_COL_MAJOR, 'V', 'L', n, spectrum->vectors, n,
                               spectrum->values, spectrum->work, work_size(n),
                               spectrum->integer_work, integer_work_size(n)) == 0;
}

/* Copies the triangle that LAPACK calls lower over the other. */
static void mirror(double *matrix, int n) {
    for (int i = 0; i < n; i++) {
        for (int j = 0; j < i; j++) {
            matrix[i * n + j] = matrix[j * n + i];
        }
    }
}

void tl_spectrum_compose(const tl_spectrum *spectrum, double *restrict matrix) {
    int n = spectrum->size;
    TL_ZERO(matrix, n * n);
    const double *vector = spectrum->vectors;
    for (int k = 0; k < n; k++, vector += n) {
        for (int i = 0; i < n; i++) {
            double factor = spectrum->values[k] * vector[i];
            for (int j = i; j < n; j++) {
                matrix[i * n + j] += factor * vector[j];
            }
        }
    }
    mirror(matrix, n);
}

bool tl_spectrum_invert(tl_spectrum *spectrum, double *matrix, double least) {
    assert(least > 0);
    int n = spectrum->size;
    TL_COPY(spectrum->work, matrix, n * n);
    if (LAPACKE_dpotrf_work(LAPACK_COL_MAJOR, 'L', n, spectrum->work, n) == 0 &&
        LAPACKE_dpotri_work(LAPACK_COL_MAJOR, 'L', n, spectrum->work, n) == 0) {
        TL_COPY(matrix, spectrum->work, n * n);
        mirror(matrix, n);
        return true;
    }
    if (!tl_spectrum_decompose(spectrum, matrix)) {
        return false;
    }
    for (int k = 0; k < n; k++) {
        spectrum->values[k] = 1 / fmax(fabs(spectrum->values[k]), least);
    }
    tl_spectrum_compose(spectrum, matrix);
    return true;
}
