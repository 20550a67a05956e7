/* An agent's model of everything beyond one link: the term s'Ws/2 - z's in its objective.
 * Whatever W is, a fixed point of tl_penalty_absorb is a KKT point of the whole grid. */
#ifndef TL_METHOD_PENALTY_H
#define TL_METHOD_PENALTY_H

#include "method/boundary_state.h"
#include "method/curvature/safeguard.h"
#include "method/spectral.h"
#include "model/boundary.h"

typedef struct {
    const tl_boundary *boundary;
    int size;
    double *root_rho; /* D */
    double *log_w;    /* L, where W = D exp(L) D */
    double *w, *z;
    double scale; /* the price per p.u. that W is centred on */
    double least; /* no eigenvalue of exp(L) counts for less than this */
    int heard;    /* the neighbour's boundaries taken in */

    tl_safeguard safeguard;

    tl_spectrum spectrum;
    double *scratch; /* room for a matrix, or for two vectors */
    double *price;   /* room for one more */
} tl_penalty;

void tl_penalty_init(tl_penalty *penalty, const tl_boundary *boundary);
void tl_penalty_clear(tl_penalty *penalty);

/* Forgets the neighbour: W = scale D^2, and no price at `s`. */
void tl_penalty_reset(tl_penalty *penalty, double scale, const double *s);

/* Sets L to log(scale) I. */
void tl_penalty_level(tl_penalty *penalty, double scale);

/* Makes W from L, keeping the price at `own`, and then moves z the fraction `relaxation` of the
 * way to where the penalty has the neighbour's price at the neighbour's value. */
void tl_penalty_absorb(tl_penalty *penalty, const double *own, const tl_boundary_state *theirs,
                       double relaxation);

/* Writes g = z - W s. */
void tl_penalty_price(const tl_penalty *penalty, const double *s, double *price);

/* The largest price of a flow. */
double tl_flow_price(const tl_boundary *boundary, const double *price);

#endif
