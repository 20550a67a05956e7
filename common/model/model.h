/* The physics that Tieline can optimise. A new model is one file and one row in model.c. */
#ifndef TL_MODEL_MODEL_H
#define TL_MODEL_MODEL_H

#include <complex.h>
#include <math.h>

#include "base/error.h"
#include "grid/grid.h"
#include "model/options.h"

typedef struct tl_formulation tl_formulation;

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
    /* Buses have no state and each branch's flow is free, so the last three functions are NULL. */
    bool is_stateless;

    /* Comes before a period's buses, which have their groups by then. Optional. */
    void (*prepare)(tl_formulation *formulation);
    /* Adds the bus's state and its limits to the program. */
    void (*add_bus)(tl_formulation *formulation, int bus);
    /* Adds the branch's flows to the balances of the area's own buses, and its limits. */
    void (*add_branch)(tl_formulation *formulation, int branch);

    double complex (*flat_state)(const tl_bus *bus);
    tl_series (*series)(const tl_branch *branch);
    tl_branch_flow (*flow)(const tl_branch *branch, double complex from, double complex to);
} tl_model;

extern const tl_model tl_model_ac, tl_model_dc, tl_model_dispatch;

/* The options' model, if there is one of that name and it can take this grid; else NULL. */
const tl_model *tl_model_for(const tl_options *options, const tl_grid *grid, tl_error *error);

static inline double tl_radians(double degrees) {
    return degrees * (M_PI / 180);
}

#endif
