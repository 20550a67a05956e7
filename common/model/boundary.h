/* The consensus variables of a link: what its two sides must agree on.
 *
 * They are a vector `s`, in coordinates that suit the optimiser. Both sides find the same vector
 * from the ties alone. Over a horizon, `s` has one period after another. What a period holds
 * depends on the model's tl_boundary_form. */
#ifndef TL_MODEL_BOUNDARY_H
#define TL_MODEL_BOUNDARY_H

#include <stddef.h>

#include "grid/area.h"
#include "model/model.h"

/* One complex (or, without voltages, real) consensus variable. */
typedef struct {
    int tie;            /* its place in the link */
    bool is_voltage;    /* else it is a flow */
    bool from_is_known; /* of a balanced flow: which end the entries before it have fixed */
    int place;          /* on a feeder: the node of a voltage, or the conductor of a current */
    double sum_gain;    /* on a feeder, if not 0: it is this times the sum of the tie's currents */
} tl_boundary_entry;

typedef struct {
    const tl_model *model;
    const tl_grid *grid;
    const tl_area_link *link;
    int entry_count; /* 0 in a branch-flow model */
    tl_boundary_entry *entries;
    int period_count;
    int period_size; /* how many numbers of s one period has */
    int size;        /* of s */
    double *flat;    /* s at the flat start */
    int *ends;       /* in a bus-injection model: each tie's from and to bus, below entry_count */
} tl_boundary;

/* How a kind of model lays out `s`. Here `s` and `index` are those of one period. */
struct tl_boundary_form {
    /* Chooses the entries, and returns the size of a period. */
    int (*choose)(tl_boundary *boundary);
    double (*flat)(const tl_boundary *boundary, int index);
    bool (*is_flow)(const tl_boundary *boundary, int index);
    /* The number as an expression in the program's variables. */
    tl_linear (*expression)(const tl_formulation *formulation, const tl_boundary *boundary,
                            int index);
    /* Both write an entry per tie. The second writes the largest difference in any of the tie's
     * voltages or currents, p.u. */
    void (*flows)(const tl_boundary *boundary, const double *s, tl_branch_flow *flows);
    void (*distances)(const tl_boundary *boundary, const double *s, const double *other,
                      double *distances);
    /* See tl_boundary_tie_numbers. Optional. */
    void (*tie_numbers)(const tl_boundary *boundary, const double *s, double *numbers);
};

/* The states of the buses at the ends of the ties. Over a spanning forest of the ties, `s` has what
 * flows through each tie, and for each tree the mean state of its first tie's ends. That makes one
 * entry per bus, so no entry depends on the others. */
extern const tl_boundary_form tl_bus_injection_boundary;

/* Each tie's own variables. */
extern const tl_boundary_form tl_branch_flow_boundary;

/* The area must outlive the boundary. */
void tl_boundary_init(tl_boundary *boundary, const tl_model *model, const tl_area *area, int link);
void tl_boundary_clear(tl_boundary *boundary);

/* The branch at this place in the link. */
static inline const tl_branch *tl_boundary_tie(const tl_boundary *boundary, int tie) {
    return &boundary->grid->branches[boundary->link->ties[tie]];
}

/* Where a period starts in `s`. */
static inline const double *tl_boundary_period(const tl_boundary *boundary, const double *s,
                                               int period) {
    return s + (ptrdiff_t)period * boundary->period_size;
}

/* Whether s[index] is a flow, and not a voltage or an angle. */
bool tl_boundary_is_flow(const tl_boundary *boundary, int index);

/* Writes each tie's flow for this `s`, period by period. */
void tl_boundary_flows(const tl_boundary *boundary, const double *s, tl_branch_flow *flows);

/* Writes four numbers per tie for one period's `s`, each linear in it: the real and imaginary parts
 * of the from bus's state, then of the to bus's; or under a relaxation, its `tie_products`. */
void tl_boundary_tie_numbers(const tl_boundary *boundary, const double *s, double *numbers);

/* The primal residual: the largest difference between two views of the boundary, in any tie's
 * active or reactive power at either end or in a bus's state, p.u. Gives the branch where it is. */
double tl_boundary_mismatch(const tl_boundary *boundary, const double *s, const double *other,
                            int *branch);

#endif
