/* Functions of small symmetric matrices, through their eigenvalues. */
#ifndef TL_METHOD_SPECTRAL_H
#define TL_METHOD_SPECTRAL_H

#include <stdbool.h>

/* Room for the work, so that none is allocated later. */
typedef struct {
    int size;
    double *values, *vectors;
    double *work;
    int *integer_work;
} tl_spectrum;

void tl_spectrum_init(tl_spectrum *spectrum, int size);
void tl_spectrum_clear(tl_spectrum *spectrum);

/* Finds the eigenvalues and eigenvectors. Fails on a number that is not finite. */
bool tl_spectrum_decompose(tl_spectrum *spectrum, const double *matrix);

/* Writes the matrix that has these eigenvectors and the present `values`. */
void tl_spectrum_compose(const tl_spectrum *spectrum, double *matrix);

/* Inverts in place. Slower unless the matrix is positive definite; eigenvalues nearer to zero than
 * `least` then count as `least`. */
bool tl_spectrum_invert(tl_spectrum *spectrum, double *matrix, double least);

#endif
