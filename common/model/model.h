/* The physics that Tieline can optimise. A new model is one file and one row in model.c.
 *
 * A model is a set of capabilities, each a small table of functions. A capability that the model
 * lacks is NULL. Code outside this folder asks for the capability, and never for the name. */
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
typedef struct tl_boundary_form tl_boundary_form; /* model/boundary.h */
typedef struct tl_network_form tl_network_form;   /* model/formulation.h */

/* A complex linear expression. A real one has an empty `im`. */
typedef struct {
    tl_linear re, im;
} tl_phasor;

/* Power into a branch at each end, p.u. */
typedef struct {
    double complex from, to;
} tl_branch_flow;

/* How a model writes an area as a program for the interior-point solver. */
typedef struct {
    /* How loads, generators and frozen ties enter the balances, and how results are read. */
    const tl_network_form *network;
    /* Comes before a period's buses, which have their pivot groups by then. Optional. */
    void (*prepare)(tl_formulation *formulation);
    /* Adds the bus's state and its limits to the program. */
    void (*add_bus)(tl_formulation *formulation, int bus);
    /* Adds the branch's flows to the balances of the area's own buses, and its limits. */
    void (*add_branch)(tl_formulation *formulation, int branch);
    /* A bus's angle, linearised at the flat start, and its value there. Optional: a model that has
     * it is unchanged when all angles are rotated together. */
    tl_linear (*angle)(const tl_formulation *formulation, int bus, double *at_flat);
    /* Adds |V|^2 / 2 at an own bus, as the mean over its nodes, to a form. NULL without voltages.
     */
    void (*add_squared_voltage)(tl_formulation *formulation, int form, int bus);
} tl_program_builder;

/* What flows through a branch's series impedance is
 *     admittance * (state of the from bus / ratio - state of the to bus). */
typedef struct {
    double complex admittance, ratio;
} tl_series;

/* A bus-injection model: each bus has a state, which is a voltage phasor or a real angle, and the
 * flows follow from the states. */
typedef struct {
    double complex (*flat_state)(const tl_bus *bus);
    tl_series (*series)(const tl_branch *branch);
    tl_branch_flow (*flow)(const tl_branch *branch, double complex from, double complex to);
} tl_bus_injection_model;

/* A branch-flow model: each branch has variables of its own. */
typedef struct {
    /* A tie is shared as this many numbers: first flows, then `tie_voltages` squared voltages. */
    int tie_size, tie_voltages;
    /* NULL if the model builds no program. */
    tl_linear (*tie_entry)(const tl_formulation *formulation, int branch, int entry);
    tl_branch_flow (*tie_flow)(const tl_branch *branch, const double *entries);
} tl_branch_flow_model;

/* A branch-flow model that relaxes `ac`. A bus's state is its squared voltage. */
typedef struct {
    /* From a branch's entries, fills in the result's `angle_deg` and `excess_pu`. */
    void (*measure)(const tl_branch *branch, const double *entries, tl_branch_result *result);
    /* Writes |V|^2 at the from and the to end, and the two parts of V_from conj(V_to). */
    void (*tie_products)(const tl_branch *branch, const double *entries, double *products);
} tl_cone_relaxation;

/* Where agents judge a model otherwise than most. Each member may be left at zero. */
typedef struct {
    double runaway_price; /* in price scales: above it, a link may have no solution */
    double gap_share;     /* of the error allowed in the cost, for a last solve to aim at */
    /* Appends the limit that keeps the area from agreeing, if it can name one. */
    bool (*name_binding_limit)(const tl_area *area, const tl_solution *solution, char *reason);
} tl_termination_hints;

typedef struct tl_model tl_model;
struct tl_model {
    const char *name;
    /* Real numbers in a bus's state and in a power: 2 with voltage magnitudes and reactive power,
     * and else 1. */
    int parts;
    bool is_exact; /* its solutions meet the AC power flow equations */
    /* The model that stands in for this one on a three-phase feeder. It may be this one itself,
     * and is NULL if there is none. */
    const tl_model *for_feeders;

    const tl_boundary_form *boundary; /* what the two sides of a link share */
    const tl_program_builder *program;
    const tl_bus_injection_model *bus_injection;
    const tl_branch_flow_model *branch_flow;
    const tl_cone_relaxation *relaxation;
    tl_termination_hints termination;
};

extern const tl_model tl_model_ac, tl_model_dc, tl_model_dispatch, tl_model_soc, tl_model_sdp;
extern const tl_model tl_model_three_phase_ac;

/* The models in turn, from 0; NULL past the last. */
const tl_model *tl_model_at(int index);

/* NULL if there is none of that name. */
const tl_model *tl_model_named(const char *name);

/* The options' model, if there is one of that name and it can take this grid; else NULL. */
const tl_model *tl_model_for(const tl_options *options, const tl_grid *grid, tl_error *error);

/* Whether it has voltage magnitudes and reactive power. */
static inline bool tl_model_has_voltages(const tl_model *model) {
    return model->parts == 2;
}

#endif
