/* What the analysis of a pattern leaves for its factorisations. Private to ldl*.c. */
#ifndef TL_SOLVER_LDL_FRONTS_H
#define TL_SOLVER_LDL_FRONTS_H

#include <stddef.h>

#include "solver/ldl.h"

/* A dense matrix over `width` pivots and the `below` later unknowns that they touch. */
typedef struct {
    int first, width, below;
    int *rows;            /* the later unknowns, rising */
    int *in_parent;       /* where each of them stands in the parent's front */
    int parent, children; /* a root's parent is the count of fronts */
    int first_entry, entry_count;
    size_t panel; /* where its width + below rows by width columns of L start */
} tl_front;

typedef struct {
    int slot;   /* in the matrix */
    int offset; /* in the front's panel */
} tl_placement;

struct tl_ldl {
    const tl_matrix *matrix;
    int *order; /* the unknown at each place of the elimination order */
    int *place; /* and back */
    int front_count;
    tl_front *fronts; /* children before parents, in postorder */
    tl_placement *placements;

    double *panels;
    int *pivot;               /* per place: the front's own column that was moved there */
    double *diagonal, *cross; /* the inverse of D; `cross` joins a place to the next one */

    double *stack; /* the Schur complements that wait for their parents */
    int *waiting;  /* their fronts */
    double *update, *scaled, *x, *local;
};

#endif
