/* A program's rows and bounds, laid out for evaluating them with their derivatives. */
#ifndef TL_SOLVER_FUNCTIONS_H
#define TL_SOLVER_FUNCTIONS_H

#include "solver/matrix.h"
#include "solver/program.h"

/* The program's rows in order, then one for each bounded variable. */
typedef struct {
    int form, squares;
    double lower, upper;
    int group;
    int equation; /* its unknown in the KKT matrix if lower = upper, else TL_NONE */
    int size;     /* how many variables it has */
    int columns;  /* where they start in tl_functions.columns */
    int gradient; /* where its gradient starts; that of each squared form follows */
    int slots;    /* where its entries of the KKT matrix start in tl_functions.slots */
    double value;
    double rounding; /* the error that its value cannot be brought below */
} tl_function;

typedef struct {
    int a, b;       /* variables; the one past the last stands for 1 */
    int at_a, at_b; /* their places in the gradients */
    int slot;       /* of the second derivative */
    double coefficient;
} tl_function_term;

typedef struct {
    int variable_count, equation_count;
    int count;
    tl_function *items;
    int *form_start; /* each form's first term */
    double *form_values;
    tl_function_term *terms;
    int column_count, gradient_count, slot_count;
    int *columns;
    double *gradients;
    /* For an equation, its row of the Jacobian. For an inequality, or a row with squares, then
     * the lower triangle over its variables. */
    int *slots;
    int curve_count;
    const tl_curve *curves;
    double *second_derivatives; /* each curve's, at the point last evaluated */
} tl_functions;

/* Also starts `kkt`: the variables, then the equations, with the entries that the rows need. */
void tl_functions_init(tl_functions *functions, const tl_program *program, tl_matrix *kkt);
void tl_functions_clear(tl_functions *functions);

/* Values and gradients. `x` has one more entry than there are variables, which is 1. */
void tl_functions_evaluate(tl_functions *functions, const double *x);

/* At the point last evaluated, adds each function's part of the KKT matrix: multiplier * hess f; an
 * equation's row of the Jacobian; and an inequality's stiffness * grad f grad f'. */
void tl_functions_assemble(const tl_functions *functions, const double *multipliers,
                           const double *stiffness, double *values);

/* gradient' x */
static inline double tl_function_slope(const tl_functions *functions, const tl_function *function,
                                       const double *x) {
    double slope = 0;
    for (int k = 0; k < function->size; k++) {
        slope += functions->gradients[function->gradient + k] *
                 x[functions->columns[function->columns + k]];
    }
    return slope;
}

/* x += factor * gradient */
static inline void tl_function_spread(const tl_functions *functions, const tl_function *function,
                                      double factor, double *x) {
    for (int k = 0; k < function->size; k++) {
        x[functions->columns[function->columns + k]] +=
            factor * functions->gradients[function->gradient + k];
    }
}

#endif
