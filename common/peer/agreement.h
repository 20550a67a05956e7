/* How far apart the two sides of a link are. */
#ifndef TL_PEER_AGREEMENT_H
#define TL_PEER_AGREEMENT_H

#include "method/boundary_state.h"
#include "model/boundary.h"

typedef struct {
    double mismatch; /* the primal residual, p.u. */
    int worst_tie;   /* the branch where it is */
    double price;    /* the size of the price of a flow, or the fleet's price scale if greater */
    double price_mismatch;       /* the dual residual, relative to `price` */
    double primal_gap, dual_gap; /* what each residual may be worth, in cost per hour */
    /* Whether each side wants more than the other can give: the residual points up the price. */
    bool is_pulling_apart;
} tl_agreement;

/* The same to the last bit with `a` and `b` exchanged, so both sides reach the same verdict. */
tl_agreement tl_agreement_of(const tl_boundary *boundary, const tl_boundary_state *a,
                             const tl_boundary_state *b, double price_scale);

#endif
