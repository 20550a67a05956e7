/* The Jordan algebra of a second-order cone. With x = (x0, x1) and J = diag(1, -1, ..., -1):
 *
 *     x o y = (x'y, x0 y1 + y0 x1),    det x = x'Jx,    eigenvalues x0 +- |x1|
 *
 * The identity is e = (1, 0, ..., 0), and a cone's complementarity condition is s o z = mu e. */
#include "solver/cone.h"

#include <assert.h>
#include <math.h>

/* x1'y1 */
static double tail_dot(int n, const double *x, const double *y) {
    double sum = 0;
    for (int i = 1; i < n; i++) {
        sum += x[i] * y[i];
    }
    return sum;
}

double tl_cone_margin(int n, const double *x) {
    return x[0] - sqrt(tail_dot(n, x, x));
}

/* As a product, since near the edge the difference of squares would cancel to nothing. */
double tl_cone_determinant(int n, const double *x) {
    double norm = sqrt(tail_dot(n, x, x));
    return (x[0] - norm) * (x[0] + norm);
}

/* With s and z normalised to determinant 1:
 *
 *     gamma = sqrt((1 + s'z) / 2),    w = (s + Jz) / (2 gamma),    axis = (w + e) / sqrt(2 (w0 +
 * 1))
 *
 * and size = (det s / det z)^(1/4) before the normalisation. */
void tl_cone_scale(int n, const double *slack, const double *dual, tl_scaling *scaling) {
    assert(n >= 1);
    double s = sqrt(tl_cone_determinant(n, slack)), z = sqrt(tl_cone_determinant(n, dual));
    double gamma = sqrt((1 + (slack[0] * dual[0] + tail_dot(n, slack, dual)) / (s * z)) / 2);
    double head = (slack[0] / s + dual[0] / z) / (2 * gamma), norm = sqrt(2 * (head + 1));
    double root = sqrt(s * z), spread = slack[0] / s + dual[0] / z + 2 * gamma;
    scaling->size = sqrt(s / z);
    scaling->axis[0] = (head + 1) / norm;
    scaling->point[0] = gamma * root;
    for (int i = 1; i < n; i++) {
        scaling->axis[i] = (slack[i] / s - dual[i] / z) / (2 * gamma * norm);
        scaling->point[i] =
            root * ((gamma + dual[0] / z) * slack[i] / s + (gamma + slack[0] / s) * dual[i] / z) /
            spread;
    }
}

void tl_cone_apply(int n, const tl_scaling *scaling, int power, const double *x, double *out) {
    const double *axis = scaling->axis;
    double along = 2 * (axis[0] * x[0] + power * tail_dot(n, axis, x));
    double size = power > 0 ? scaling->size : 1 / scaling->size;
    out[0] = size * (along * axis[0] - x[0]);
    for (int i = 1; i < n; i++) {
        out[i] = size * (power * along * axis[i] + x[i]);
    }
}

void tl_cone_product(int n, const double *x, const double *y, double *out) {
    out[0] = x[0] * y[0] + tail_dot(n, x, y);
    for (int i = 1; i < n; i++) {
        out[i] = x[0] * y[i] + y[0] * x[i];
    }
}

void tl_cone_divide(int n, const double *x, const double *y, double *out) {
    out[0] = (x[0] * y[0] - tail_dot(n, x, y)) / tl_cone_determinant(n, x);
    for (int i = 1; i < n; i++) {
        out[i] = (y[i] - out[0] * x[i]) / x[0];
    }
}

/* Maps `step` to the frame in which x is e. There the answer is 1 / (|step1| - step0), with no root
 * of a quadratic to choose. */
double tl_cone_length_to_edge(int n, const double *x, const double *step) {
    double root = sqrt(tl_cone_determinant(n, x));
    double head = (x[0] * step[0] - tail_dot(n, x, step)) / root;
    double factor = (head + step[0]) / (x[0] + root), squares = 0;
    for (int i = 1; i < n; i++) {
        squares += (step[i] - factor * x[i]) * (step[i] - factor * x[i]);
    }
    double outward = sqrt(squares) - head;
    return outward > 0 ? root / outward : INFINITY;
}
