/* What the two sides of a link must agree on: the states of the buses at the ends of its ties.
 *
 * They are shared as a vector `s` in coordinates that suit an optimiser. Over a spanning forest of
 * the ties, `s` has what flows through each tie, and for each tree the mean state of its first
 * tie's ends. That is one entry per bus, so no entry depends on the others. Both sides find the
 * same border from the ties alone. A model without states shares each tie's own
 * entries instead.
 * A feeder's entries are in phase_border.h.
 * Over a horizon, `s` has all that for one period after another. */
#ifndef TL_MODEL_BORDER_H
#define TL_MODEL_BORDER_H

#include "grid/area.h"
#include "model/model.h"

struct tl_border_entry {
    int tie;      /* its place in the link */
    bool is_mean; /* else it is the tie's series flow; a mean is followed by that tie's flow */
    bool from_is_known; /* which end the entries before this flow have fixed */
    /* On a feeder, a mean is the voltage of a node and a flow the current of a conductor. */
    int place;       /* which node or conductor */
    double sum_gain; /* if not 0, it is this times the sum of the tie's currents instead */
};

typedef struct {
    const tl_model *model;
    const tl_grid *grid;
    const tl_area_link *link;
    int entry_count; /* and buses; 0 in a model without states */
    tl_border_entry *entries;
    int period_count;
    int period_size; /* each entry has the model's `parts` */
    int size;        /* of s */
    double *flat;    /* s at the flat start */
    int *ends;       /* per tie, its from and to bus as numbers below entry_count */
} tl_border;

/* The area must outlive the border. */
void tl_border_init(tl_border *border, const tl_model *model, const tl_area *area, int link);
void tl_border_clear(tl_border *border);

/* Whether s[index] is a flow, and not a voltage or an angle. */
bool tl_border_is_flow(const tl_border *border, int index);

/* Writes each tie's flow for this `s`, period by period. */
void tl_border_flows(const tl_border *border, const double *s, tl_branch_flow *flows);

/* Writes four numbers per tie for one period's `s`, each linear in it: the real and imaginary parts
 * of the from bus's state, then of the to bus's; or under a relaxation, its `tie_products`. */
void tl_border_tie_numbers(const tl_border *border, const double *s, double *numbers);

/* A feeder's tie's flow from what is known at its to end. The from end's shunt is taken at the
 * voltages without load. */
tl_branch_flow tl_phase_tie_flow(const tl_grid *grid, const tl_branch *tie,
                                 const double complex *to_voltages, const double complex *currents);

/* The largest difference between two views of the border, in any tie's active or reactive power
 * at either end or in a bus's state, p.u. Gives the branch where it is. */
double tl_border_mismatch(const tl_border *border, const double *s, const double *other,
                          int *branch);

#endif
