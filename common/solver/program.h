/* A sparse optimisation problem. It knows nothing of grids.
 *
 *     minimise    a polynomial in each variable, summed  +  sum over blocks of (s'Ws/2 - z's)
 *     subject to  bounds on variables,  lower <= row <= upper,  and second-order cones
 *
 * A form is a quadratic in the variables. A row is one form plus the squares of any further ones.
 * A block is a vector `s` of linear expressions; its W and z are given anew for each solve.
 *
 * Variables and rows belong to groups. The factorisation pivots only within a group, so put each
 * equation with variables that it can be solved for. */
#ifndef TL_SOLVER_PROGRAM_H
#define TL_SOLVER_PROGRAM_H

enum {
    TL_NONE = -1,
    TL_LINEAR_TERMS = 8,
};

/* A short linear expression, passed by value. */
typedef struct {
    int count;
    int variables[TL_LINEAR_TERMS];
    double coefficients[TL_LINEAR_TERMS];
} tl_linear;

tl_linear tl_linear_of(int variable);

/* a x + b y. It must fit in TL_LINEAR_TERMS terms. */
tl_linear tl_linear_sum(double a, tl_linear x, double b, tl_linear y);

double tl_linear_value(const tl_linear *linear, const double *x);

typedef struct {
    double lower, upper, start;
    int group;
} tl_variable;

/* coefficient * x[a] * x[b], where TL_NONE stands for 1. a >= b. */
typedef struct {
    int form, a, b;
    double coefficient;
} tl_term;

/* What a row means to the model that wrote it, for naming a row that cannot be met. */
typedef struct {
    int kind, element;
    double firmness; /* the price of missing it, against other rows; 0 if it must hold */
} tl_label;

typedef struct {
    int form; /* followed by the forms to be squared */
    int squares;
    double lower, upper;
    int group;
    tl_label label;
} tl_row;

typedef struct {
    int variable; /* ignored at degree 0 */
    int degree;
    double coefficient;
} tl_power;

typedef struct {
    int size;
    tl_linear *entries;
} tl_block;

/* Consecutive linear rows without limits, of which the first is at least the norm of the rest. */
typedef struct {
    int first_row, size;
} tl_cone;

/* A smooth function of one variable, which writes its value and first two derivatives. A row gets
 * `coefficient` times it. `data` must outlive the program. */
typedef struct {
    int row, variable;
    double coefficient;
    void (*function)(const void *data, double x, double values[3]);
    const void *data;
} tl_curve;

/* Start from {0}. */
typedef struct {
    int variable_count, row_count, term_count, power_count, block_count;
    int cone_count, form_count, group_count;
    tl_variable *variables;
    tl_row *rows;
    tl_term *terms;
    tl_power *powers;
    tl_block *blocks;
    tl_cone *cones;
    int curve_count;
    tl_curve *curves;
    /* The least slack of each inequality at a cold start, which is also how far past its limits a
     * solve may stray. Set it where the rows mean nothing far outside them. 0 leaves it to the
     * solver. */
    double initial_slack;
    double first_barrier; /* a cold start's barrier parameter, if more than that slack */
} tl_program;

/* Each of these adds one thing and returns its index. */
int tl_program_group(tl_program *program);
int tl_program_variable(tl_program *program, int group, double lower, double upper, double start);
int tl_program_row(tl_program *program, int group, double lower, double upper, int squares,
                   tl_label label);
int tl_program_block(tl_program *program);

/* Adds a cone and its rows, and returns the first of their `size` forms. */
int tl_program_cone(tl_program *program, int group, int size);

/* These add to a form. */
void tl_program_term(tl_program *program, int form, int a, int b, double coefficient);
void tl_program_linear(tl_program *program, int form, double factor, tl_linear x);
void tl_program_product(tl_program *program, int form, double factor, tl_linear x, tl_linear y);

void tl_program_curve(tl_program *program, tl_curve curve);

/* Adds coefficient * x^degree to the cost. */
void tl_program_cost(tl_program *program, int variable, int degree, double coefficient);

/* Adds an entry to a block. */
void tl_program_share(tl_program *program, int block, tl_linear entry);

double tl_program_cost_at(const tl_program *program, const double *x);

void tl_program_clear(tl_program *program);

#endif
