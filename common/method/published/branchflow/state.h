/* Laterre (2016): ADMM on the branch-flow relaxation, bus by bus. branchflow.c has the equations,
 * and section numbers are those of the thesis. Everything is in p.u. and cost per hour.
 *
 * A line's variable is the matrix [v S; S^H l], which relaxes u u^H for u = (V_to, I). The x
 * variables keep the cones and the limits. Each bus has a copy y of its own x and of its lines',
 * which keeps Ohm's law and the balance of power.
 *
 * A line's "side" is 0 at its from end and 1 at its to end. A "cycle" is the run of iterations
 * between two restarts of the acceleration. rho changes only between cycles. */
#ifndef TL_METHOD_PUBLISHED_BRANCHFLOW_STATE_H
#define TL_METHOD_PUBLISHED_BRANCHFLOW_STATE_H

#include "method/published/branchflow/hermitian.h"
#include "method/published/sharing/nodes.h"
#include "method/subproblem.h"
#include "model/relaxed/radial.h"

/* What rho = 1 stands for, in price scales: about the voltage drop along a feeder. */
#define TL_RHO_UNIT 0.03

enum {
    TL_METRIC_TEST,
    TL_METRIC_PRIMAL,
    TL_METRIC_DUAL,
    TL_METRIC_RHO,
};

/* Sums over all buses on one side of a line, or in a whole tree. It travels in payloads, so every
 * member is a double. It is zero until all those buses have been heard from. */
typedef struct {
    double is_complete;
    double buses, roots;
    double height, diameter;    /* in lines */
    double load, capacity;      /* apparent power */
    double price;               /* the root's marginal cost */
    double power[TL_PHASES][2]; /* what it injects at the start, by conductor */
    /* Of the last cycle: the squared residuals, and the most by which a limit was missed. */
    double primal, dual, miss;
} tl_tally;

typedef struct {
    const tl_radial_line *data;
    int order; /* of its matrix: twice the number of conductors */
    /* Per end and conductor: its voltage, and the current into it, as factors of u. */
    double complex voltage[2][TL_PHASES][TL_MOST_ORDER], current[2][TL_PHASES][TL_MOST_ORDER];
    int link; /* of a tie; else -1 */
    bool is_frozen;
    bool has_cone;     /* without impedance or limit, nothing depends on l */
    int at[2];         /* where its copies are among the variables of the area's own buses */
    tl_tally sides[2]; /* per side: all that lies there, with the bus at that end */
    double size;       /* the power that it may be expected to carry */
    double scales[TL_MOST_ENTRIES];    /* the roots of its weights */
    double offers[2][TL_MOST_ENTRIES]; /* each end's y less its scaled multiplier */
    double x[TL_MOST_ENTRIES];
    double pull[TL_MOST_ENTRIES]; /* the mean offer less x: half the cone's scaled multiplier */
    bool has_run;
    double rank_ratio;
} tl_flow_line;

typedef enum {
    TL_FLOW_GENERATOR, /* or one phase of a source */
    TL_FLOW_RATING,    /* the power into a line that has a limit */
    TL_FLOW_CURRENT,   /* l of a feeder's conductor, over its limit on current, which is `upper` */
    TL_FLOW_DEVIATION, /* the deviation of one phase of a frozen tie from its flow */
} tl_flow_unit_kind;

/* A controllable active and reactive power. */
typedef struct {
    tl_flow_unit_kind kind;
    int element; /* the generator or the line */
    int phase;   /* of a deviation; or the conductor of a current */
    tl_node_unit parts[2];
    double radius;                    /* the limit on apparent power */
    double complex shares[TL_PHASES]; /* what each phase of the bus gets of it */
    double complex withdrawal;        /* of a deviation: the frozen flow */
} tl_flow_unit;

typedef struct {
    int row, column;
    double factor;
} tl_flow_term;

/* What a bus has found in its last iteration. */
typedef struct {
    double primal, dual;                   /* the squared norms of section 5.3 */
    double weighted_primal, weighted_dual; /* the same in the weights, and without rho */
    double mismatch, price_mismatch, gap;
    double miss; /* the greatest residual of a variable that presses ever harder on a limit */
    int missed;  /* that variable */
} tl_flow_residuals;

/* The schedule of cycles and of rho. It is the same at every bus of a tree. */
typedef struct {
    uint32_t first_iteration; /* 0 until it is known */
    int cycle_length,
        delay; /* in iterations: a cycle's length, and the time for a tally to cross */
    int age,
        doublings; /* the cycle's iterations so far, and how often its length has been doubled */
    double rho;
    double primal_grain, dual_grain; /* the residuals are tallied as whole multiples of these */
    int changes, cycles;             /* so far: of rho, and cycles */
    int stalls; /* cycles in a row in which the primal residual has hardly moved */
    double last_primal, last_residual;
} tl_flow_plan;

typedef struct {
    const tl_radial_bus *data;
    int up; /* the line towards the first bus of its piece of the area, or -1 */
    bool is_fixed;
    double fixed[TL_PHASES * TL_PHASES]; /* v, if so */
    int unit_count;
    tl_flow_unit *units;
    tl_tally own, tree;
    tl_flow_plan plan;
    double cycle_primal, cycle_dual;
    int missed; /* the variable of `own.miss` */
    double size;

    /* Its variables are v, two for each unit, and then its live lines'. The rows of A y = b start
     * with the balances, two for each phase. */
    int count, row_count, term_count;
    tl_flow_term *terms;
    double *b, *weights;
    double *inverse; /* of A W^-1 A' */
    double *x;
    /* Each is y, then the multipliers u = W^-1 A' m, then the rows' multipliers m; u and m are
     * divided by rho. `anchor` is the state at which the cycle began. */
    double *state, *next, *anchor;
    double *row_room;
    tl_flow_residuals found;
} tl_flow_bus;

typedef struct {
    tl_radial radial;
    tl_flow_bus *buses; /* the area's own */
    tl_flow_line *lines;
    int *order; /* of the buses: each after the one that its `up` leads to */
    double price_scale;
    bool restarts, adapts;
    double first_rho, threshold;
    int culprit; /* a bus with a limit that cannot be met, or -1 */
    bool has_failed;
} tl_branchflow;

static inline int tl_side_at(const tl_flow_line *line, int bus) {
    return line->data->buses[1] == bus;
}

static inline int tl_state_size(const tl_flow_bus *bus) {
    return 2 * bus->count + bus->row_count;
}

/* Where a unit's variables are. */
static inline int tl_unit_at(const tl_flow_bus *bus, int unit) {
    return bus->data->count * bus->data->count + 2 * unit;
}

/* layout.c */
void *tl_branchflow_create(const tl_subproblem *s);
void tl_branchflow_destroy(void *state);

/* Forgets the iterates, and lays the area out around the ties that are frozen now. */
void tl_branchflow_open(tl_subproblem *s);

/* The power into a line at one end of a conductor, were its matrix `x`. */
double complex tl_line_power(const tl_flow_line *line, int side, int conductor, const double *x);

/* The factor of each number of the line's matrix in the power into one of its branches. */
void tl_line_power_form(const tl_flow_line *line, int side, int branch, double complex *factors);

/* tally.c */

/* From the buses' own tallies and the far sides of ties, finds all other sides, and the trees. */
void tl_branchflow_tally(tl_subproblem *s);

/* Makes the bus's plan, once its tree is whole. */
void tl_plan_begin(const tl_branchflow *own, tl_flow_bus *bus);

/* After an iteration: tallies the residuals and changes rho when either is due. */
void tl_plan_follow(tl_subproblem *s, int index);

/* start.c: section 5.2. The first makes the bus's own tally, and the second needs its tree's. */
void tl_bus_tally_itself(tl_subproblem *s, int index);
void tl_branchflow_start(tl_subproblem *s, int index);

/* rows.c */
void tl_bus_make_rows(const tl_branchflow *own, int index);

/* Inverts A W^-1 A', once the weights are set. Overwrites the anchor. */
bool tl_bus_factorise(tl_flow_bus *bus);

/* Sets `u` to W^-1 A' m. */
void tl_bus_spread(const tl_flow_bus *bus, const double *m, double *u);

/* Writes, as a state, the y nearest to x, x - y, and the m of that difference. */
void tl_bus_project(const tl_flow_bus *bus, double *out);

/* iteration.c. One iteration is these three over the area, and then the exchange of offers. */
void tl_line_update(tl_branchflow *own, tl_flow_line *line);
void tl_bus_update(tl_subproblem *s, int index);
void tl_bus_offer(tl_branchflow *own, int index);

/* result.c */
void tl_branchflow_read(tl_subproblem *s, bool with_ranks);

/* status.c: the residuals, the metrics, the status and the reason. */
void tl_branchflow_set_status(tl_subproblem *s);

#endif
