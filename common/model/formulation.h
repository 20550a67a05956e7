/* An area's optimal power flow as a program, in p.u. and cost per hour, and the way back from the
 * program's solution to the grid. What all models have in common is built here. */
#ifndef TL_MODEL_FORMULATION_H
#define TL_MODEL_FORMULATION_H

#include "grid/graph.h"
#include "model/boundary.h"
#include "model/outcome.h"
#include "solver/solver.h"

/* The kinds of row, for tl_label. */
typedef enum {
    TL_ROW_INNER,
    TL_ROW_ACTIVE_BALANCE, /* of a bus: its withdrawals less its injections */
    TL_ROW_REACTIVE_BALANCE,
    TL_ROW_VOLTAGE,    /* |V|^2 / 2 at a node; its element is nodes_per_bus * bus + node */
    TL_ROW_RATING,     /* of a branch; near the limit, in p.u. of power */
    TL_ROW_ANGLE,      /* across a branch; near the limit, in radians */
    TL_ROW_DIFFERENCE, /* of the voltages at a branch's ends; near the limit, in p.u. */
} tl_row_kind;

/* a x + b y */
tl_phasor tl_phasor_sum(double complex a, tl_phasor x, double complex b, tl_phasor y);

/* Ties whose neighbour is silent. Each becomes a fixed withdrawal at the area's own end. */
typedef struct {
    const bool *is_frozen;             /* per link */
    const double complex *withdrawals; /* p.u., at tl_branch_period_index */
    double price_scale;                /* the fleet's typical marginal cost per p.u. */
    bool has_free_reference; /* a reference bus that a live tie reaches does not fix its angle */
} tl_frozen_ties;

/* A "place" says where an element's variables and rows are in the program. */

typedef struct {
    int group;   /* TL_NONE for a boundary-bus copy behind frozen ties */
    int state;   /* its first variable */
    int balance; /* its first row; TL_NONE for a boundary-bus copy */
    int shed;    /* the variable of its load that is not served, or TL_NONE */
    bool fixes_angle;
    double complex start; /* in `ac`: its first voltage */
} tl_bus_place;

typedef struct {
    tl_phasor series; /* of a live tie: what flows through it */
    bool is_frozen;
    double complex withdrawal;
    int deviation; /* of a frozen tie: the first of its variables, two per part, up then down */
    int feeds;     /* in a branch-flow model: the bus whose balance is solved for its flow */
    int first;     /* in `soc` and on a feeder: its first variable */
    int twin;      /* in `soc`: the first branch between the same buses */
    double size;   /* in `soc`: the power that it is taken to carry, p.u. */
} tl_branch_place;

typedef struct {
    int output;         /* its first variable */
    int charge, energy; /* a battery's variables, where it has them */
    int currents;       /* on a feeder: the first variable of its phase connections */
} tl_generator_place;

typedef struct {
    tl_bus_place *buses;
    tl_branch_place *branches;
    tl_generator_place *generators;
} tl_period_places;

struct tl_formulation {
    const tl_model *model;
    const tl_area *area;
    const tl_options *options;
    tl_program program; /* with a block per link, which is empty if the link is frozen */
    tl_period_places *periods;
    double price_scale; /* as in tl_frozen_ties; 0 in a central solve */
    int penalty_count;
    tl_power *penalties; /* the part of the program's cost that is for violations and deviations */
    int period;          /* the one that a model is building or reading; 0 outside this folder */
};

/* The places in the present period. */

static inline tl_bus_place *tl_bus_place_of(const tl_formulation *f, int bus) {
    return &f->periods[f->period].buses[bus];
}

static inline tl_branch_place *tl_branch_place_of(const tl_formulation *f, int branch) {
    return &f->periods[f->period].branches[branch];
}

static inline tl_generator_place *tl_generator_place_of(const tl_formulation *f, int generator) {
    return &f->periods[f->period].generators[generator];
}

/* What differs between a balanced network, whose balances are of power, and a three-phase one,
 * whose balances are of current. */
struct tl_network_form {
    int nodes_per_bus;
    /* Adds an own bus's balances, before `add_bus`. NULL if that adds them itself. */
    void (*add_balance)(tl_formulation *formulation, int bus);
    /* Adds coefficient * variable to a bus's active (part 0) or reactive withdrawal. NULL if
     * `add_devices` connects such variables. */
    void (*withdraw)(tl_formulation *formulation, int bus, int part, int variable,
                     double coefficient);
    /* Connects the loads, and the generators, whose outputs are variables by then. Optional. */
    void (*add_devices)(tl_formulation *formulation);
    /* Connects a frozen tie to the area's own `bus`. Returns the form of an equation, followed by
     * a reactive one, to which the caller adds the power that enters the tie there. */
    int (*add_frozen_tie)(tl_formulation *formulation, int branch, int bus);

    /* An element's result in the present period, but for its cost and what is shed. */
    tl_bus_result (*read_bus)(const tl_formulation *formulation, const tl_solver *solver, int bus);
    tl_generator_result (*read_generator)(const tl_formulation *formulation, const double *x,
                                          int generator);
    tl_branch_result (*read_branch)(const tl_formulation *formulation, const double *x, int branch);
};

extern const tl_network_form tl_balanced_network;

/* `boundaries` has one per link. It and `frozen` are NULL for an area without links. The model,
 * area and options must outlive the formulation. */
void tl_formulation_init(tl_formulation *formulation, const tl_model *model, const tl_area *area,
                         const tl_options *options, const tl_boundary *boundaries,
                         const tl_frozen_ties *frozen);
void tl_formulation_clear(tl_formulation *formulation);

/* The area's own buses and generators, and the branches whose from bus it owns. The caller clears
 * `solution`. */
void tl_formulation_read(const tl_formulation *formulation, const tl_solver *solver,
                         tl_solution *solution);

/* How much more than its withdrawal enters a frozen tie at the point `x`, p.u. */
double complex tl_formulation_deviation(const tl_formulation *formulation, int period, int branch,
                                        const double *x);

/* For the models. */

/* How far past a limit, in p.u., a cold AC solve may go at first. The power flow equations mean
 * little at voltages far from their band, and one p.u. more of load can collapse a feeder. */
#define TL_AC_INITIAL_SLACK 0.1

/* The buses and the branches but for frozen ties. The caller clears it. */
tl_graph tl_formulation_graph(const tl_formulation *formulation);

tl_phasor tl_formulation_state(const tl_formulation *formulation, int bus);

/* The form of an own bus's balance: part 0 is active, part 1 reactive. */
int tl_formulation_balance(const tl_formulation *formulation, int bus, int part);

/* Adds a row and returns its form. */
int tl_formulation_row(tl_formulation *formulation, int group, double lower, double upper,
                       int squares, tl_row_kind kind, int element);

/* Adds the real part of factor * x * conj(y) to a form. */
void tl_formulation_product(tl_formulation *formulation, int form, double complex factor,
                            tl_phasor x, tl_phasor y);

/* Adds P and Q of factor * voltage * conj(current) to `form` and the one after it. */
void tl_formulation_power(tl_formulation *formulation, int form, double complex factor,
                          tl_phasor voltage, tl_phasor current);

/* Whether the generator has variables: it is in service, and its bus is not dead. */
bool tl_formulation_has_generator(const tl_formulation *formulation, int generator);

/* A node's voltage limits as feedback has shifted them, p.u. */
typedef struct {
    double lower, upper;
} tl_band;

tl_band tl_formulation_band(const tl_formulation *formulation, int bus, int node);

/* Whether this area has a branch's rating in its program, where only one side of a tie needs to.
 * That is the from side, and also a to side whose meter has tightened the rating. */
bool tl_formulation_keeps_rating(const tl_formulation *formulation, int branch);

/* The branch's limit in p.u., as feedback has shifted it. It is infinite if the branch has none or
 * limits are ignored. */
double tl_formulation_rating(const tl_formulation *formulation, int branch);

#endif
