/* An area's optimal power flow as a program, in p.u. and cost per hour, and the way back from the
 * program's solution to the grid. What all models have in common is built here. */
#ifndef TL_MODEL_FORMULATION_H
#define TL_MODEL_FORMULATION_H

#include "model/border.h"
#include "model/outcome.h"
#include "solver/solver.h"

/* The kinds of row, for tl_label. */
typedef enum {
    TL_ROW_INNER,
    TL_ROW_ACTIVE_BALANCE, /* of a bus: what it draws, less what it is given */
    TL_ROW_REACTIVE_BALANCE,
    TL_ROW_VOLTAGE,    /* half the squared magnitude at a bus, or at 3 * bus + node of a feeder */
    TL_ROW_RATING,     /* of a branch; near the limit, in p.u. of power */
    TL_ROW_ANGLE,      /* across a branch; near the limit, in radians */
    TL_ROW_DIFFERENCE, /* of the voltages at a branch's ends; near the limit, in p.u. */
} tl_row_kind;

/* a x + b y */
tl_phasor tl_phasor_sum(double complex a, tl_phasor x, double complex b, tl_phasor y);

/* Ties whose neighbour is silent. Each becomes a fixed draw at the area's own end. */
typedef struct {
    const bool *is_held;         /* per link */
    const double complex *draws; /* per period, then per branch; p.u. */
    double price;                /* per p.u. of leaving that draw, as an area may have to */
    bool floats_angles; /* not of holds: a reference bus that a live tie reaches is left free */
} tl_holds;

typedef struct {
    int group;   /* TL_NONE for a far bus behind held ties */
    int state;   /* its first variable */
    int balance; /* its first row; TL_NONE for a far bus */
    int shed;    /* the variable of its load that is not served, or TL_NONE */
    bool fixes_angle;
    double complex start; /* in `ac`: its first voltage */
} tl_bus_place;

typedef struct {
    tl_phasor series; /* of a live tie: what flows through it */
    bool is_held;
    double complex draw;
    int departure; /* of a held tie: the first of its variables, two per part, up then down */
    int feeds;     /* in a model without states: the bus whose balance is solved for its flow */
    int first;     /* in `soc` and on a feeder: its first variable */
    int twin;      /* in `soc`: the first branch between the same buses */
    double size;   /* in `soc`: the power that it is taken to carry */
} tl_branch_place;

typedef struct {
    int output;         /* its first variable */
    int charge, energy; /* a store's variables, where it has them */
    int currents;       /* on a feeder: the first variable of its legs */
} tl_generator_place;

struct tl_formulation {
    const tl_model *model;
    const tl_area *area;
    const tl_options *options;
    tl_program program; /* with a block per link, which is empty if the link is held */
    /* A model sees one period at a time: the places start at `period`, and those of the others lie
     * before and after. Outside this folder `period` is 0. */
    int period;
    tl_bus_place *buses;
    tl_branch_place *branches;
    tl_generator_place *generators;
};

/* `borders` has one per link. It and `holds` are NULL for an area without links. The model, area
 * and options must outlive the formulation. */
void tl_formulation_init(tl_formulation *formulation, const tl_model *model, const tl_area *area,
                         const tl_options *options, const tl_border *borders,
                         const tl_holds *holds);
void tl_formulation_clear(tl_formulation *formulation);

/* The area's own buses and generators, and the branches whose from bus it owns. The caller clears
 * `solution`. */
void tl_formulation_read(const tl_formulation *formulation, const tl_solver *solver,
                         tl_solution *solution);

/* How much more than its held draw enters a held tie at the point `x`, p.u. `branch` counts on
 * through the periods, as in tl_holds. */
double complex tl_formulation_departure(const tl_formulation *formulation, int branch,
                                        const double *x);

/* For the models. */

/* Moves the places to another period. */
void tl_formulation_turn(tl_formulation *formulation, int period);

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

/* The branch's limit in p.u.; infinite if it has none or limits are ignored. */
double tl_formulation_rating(const tl_formulation *formulation, int branch);

#endif
