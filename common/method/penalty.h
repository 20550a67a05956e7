/* An agent's quadratic model of everything beyond one link: the term s'Ws/2 - z's in its objective.
 * After a solve, g = z - W s is the link's "price", which is its consensus multiplier. Whatever W
 * is, a fixed point of tl_penalty_update has s = s_b and g = -g_b, and so is a KKT point of the
 * whole grid. */
#ifndef TL_METHOD_PENALTY_H
#define TL_METHOD_PENALTY_H

#include "method/boundary_state.h"
#include "method/curvature/safeguard.h"
#include "method/spectral.h"
#include "model/boundary.h"

/* The usual relaxation of tl_penalty_update. At 1/2 that is classical ADMM. Nearer to 1 it is
 * faster, but at 1 (Peaceman-Rachford) it need not converge. */
#define TL_RELAXATION 0.9
typedef struct {
    const tl_boundary *boundary;
    int size;
    double *root_rho; /* the diagonal of D, which puts flows and voltages on like scales */
    double *log_w;    /* L, where W = D exp(L) D */
    double *w, *z;
    double scale; /* the price per p.u. that W is centred on */
    double least; /* no eigenvalue of exp(L) counts for less than this */
    int updates;  /* how many of the neighbour's states it has taken in */

    tl_safeguard safeguard;

    tl_spectrum spectrum;
    double *scratch; /* room for a matrix, or for two vectors */
    double *price;   /* room for one more */
} tl_penalty;

void tl_penalty_init(tl_penalty *penalty, const tl_boundary *boundary);
void tl_penalty_clear(tl_penalty *penalty);

/* Forgets the neighbour: W = scale D^2 and z = W s, so that the price at `s` is zero. */
void tl_penalty_reset(tl_penalty *penalty, double scale, const double *s);

/* Sets L to log(scale) I. */
void tl_penalty_set_uniform(tl_penalty *penalty, double scale);

/* Makes W from L. Then, with g for the price at `own` under the old W, and a for the relaxation:
 *
 *     z = (1 - a) (g + W own) + a (W theirs.value - theirs.price)
 *
 * The first term keeps this side's value and price, and the second takes the neighbour's. */
void tl_penalty_update(tl_penalty *penalty, const double *own, const tl_boundary_state *theirs,
                       double relaxation);

/* Writes g = z - W s. */
void tl_penalty_price(const tl_penalty *penalty, const double *s, double *price);

/* The largest price of a flow. */
double tl_flow_price(const tl_boundary *boundary, const double *price);

#endif
