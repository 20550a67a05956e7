/* The physics that Tieline can optimise. A new model is one file and one row in model.c. */
#ifndef TL_MODEL_MODEL_H
#define TL_MODEL_MODEL_H

#include <complex.h>
#include <math.h>

#include "base/error.h"
#include "grid/area.h"
#include "model/options.h"
#include "model/outcome.h"
#include "solver/solver.h"

enum {
    TL_MOST_TIE_ENTRIES = 4
};

typedef struct tl_formulation tl_formulation;
typedef struct tl_border_entry tl_border_entry;

/* A complex linear expression. A real one has an empty `im`. */
typedef struct {
    tl_linear re, im;
} tl_phasor;

/* An element's result in the present period, but for its cost and what is shed. */
typedef struct {
    tl_bus_result (*bus)(const tl_formulation *formulation, const tl_solver *solver, int index);
    tl_generator_result (*generator)(const tl_formulation *formulation, const double *x, int index);
    tl_branch_result (*branch)(const tl_formulation *formulation, const double *x, int index);
} tl_model_reader;

/* Power into a branch at each end, p.u. */
typedef struct {
    double complex from, to;
} tl_branch_flow;

/* A bus's state is a phasor, or a real angle. What flows through a branch's series impedance is
 * admittance * (state of the from bus / ratio - state of the to bus). */
typedef struct {
    double complex admittance, ratio;
} tl_series;

typedef struct {
    const char *name;
    int parts; /* real numbers in a bus's state and in a power: 1 without reactive power, else 2 */
    /* Flows do not follow from the buses' states: each branch has variables of its own. Such a
     * model has the `tie_` members in place of `flat_state`, `series` and `flow`. */
    bool is_stateless;

    /* Comes before a period's buses, which have their groups by then. Optional. */
    void (*prepare)(tl_formulation *formulation);
    /* Adds the bus's state and its limits to the program. */
    void (*add_bus)(tl_formulation *formulation, int bus);
    /* Adds the branch's flows to the balances of the area's own buses, and its limits. */
    void (*add_branch)(tl_formulation *formulation, int branch);

    /* A bus's angle near its flat start, and its value there. Optional: a model that has it is the
     * same with all angles turned together. */
    tl_linear (*angle)(const tl_formulation *formulation, int bus, double *at_flat);

    double complex (*flat_state)(const tl_bus *bus);
    tl_series (*series)(const tl_branch *branch);
    tl_branch_flow (*flow)(const tl_branch *branch, double complex from, double complex to);

    /* A tie is shared as this many numbers: first flows, then `tie_voltages` squared voltages. */
    int tie_size, tie_voltages;
    tl_linear (*tie_entry)(const tl_formulation *formulation, int branch, int entry);
    tl_branch_flow (*tie_flow)(const tl_branch *branch, const double *entries);

    /* Of a relaxation of `ac`, whose buses' state is the squared voltage: from a branch's entries,
     * fills in its `angle_deg` and `excess_pu`. */
    void (*relaxed)(const tl_branch *branch, const double *entries, tl_branch_result *result);
    /* And writes |V|^2 at the from and the to end, and the parts of V_from conj(V_to). */
    void (*tie_products)(const tl_branch *branch, const double *entries, double *products);

    /* A model of feeders, and of nothing else. It writes its own balances, and has the members
     * below in place of `flat_state`, `series` and `flow`. */
    bool has_phases;
    /* Connects the loads, and the generators, whose outputs are variables by then. */
    void (*add_devices)(tl_formulation *formulation);
    /* Connects a held tie to the area's own `bus`. Returns the first of two equations' forms, which
     * have minus the active and the reactive power that enters the tie there. */
    int (*add_held)(tl_formulation *formulation, int branch, int bus);
    tl_phasor (*shared)(const tl_formulation *formulation, int tie, const tl_border_entry *entry);
    const tl_model_reader *reader;

    /* Where agents judge a model in another way than most. Each is optional. */
    double runaway_price; /* in price scales, from which a link may have no solution */
    double gap_share;     /* of the error allowed in the cost, for a last solve to aim at */
    /* Appends the limit that keeps the area from agreeing, if it can name one. */
    bool (*blame)(const tl_area *area, const tl_solution *solution, char *reason);
} tl_model;

extern const tl_model tl_model_ac, tl_model_dc, tl_model_dispatch, tl_model_soc, tl_model_phase_ac;
extern const tl_model tl_model_sdp;

/* The options' model, if there is one of that name and it can take this grid; else NULL. */
const tl_model *tl_model_for(const tl_options *options, const tl_grid *grid, tl_error *error);

static inline double tl_radians(double degrees) {
    return degrees * (M_PI / 180);
}

/* The models in turn, from 0; NULL past the last. */
const tl_model *tl_model_at(int index);

#endif
