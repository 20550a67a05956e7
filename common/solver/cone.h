/* The algebra of one second-order cone, x[0] >= |x[1..]|.
 * Outputs may not overlap inputs. */
#ifndef TL_SOLVER_CONE_H
#define TL_SOLVER_CONE_H

/* The Nesterov-Todd scaling W of a slack s and a dual z: W z = inv(W) s = `point`. */
typedef struct {
    double size;
    double *axis; /* W = size (2 axis axis' - J), where J = diag(1, -1, ..., -1) */
    double *point;
} tl_scaling;

/* x[0] - |x[1..]|: positive inside the cone. */
double tl_cone_margin(int n, const double *x);

/* x[0]^2 - |x[1..]|^2 */
double tl_cone_determinant(int n, const double *x);

void tl_cone_scale(int n, const double *slack, const double *dual, tl_scaling *scaling);

/* out = W x if `power` is 1, inv(W) x if it is -1. */
void tl_cone_apply(int n, const tl_scaling *scaling, int power, const double *x, double *out);

/* The Jordan product, and its inverse: the `out` whose product with `x` is `y`. */
void tl_cone_product(int n, const double *x, const double *y, double *out);
void tl_cone_divide(int n, const double *x, const double *y, double *out);

/* The step length a at which x + a step reaches the cone's edge; infinite if it never does. */
double tl_cone_length_to_edge(int n, const double *x, const double *step);

#endif
