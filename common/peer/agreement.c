/* Each side's solution is optimal at its own price g, so on a convex model the total cost is above
 * the optimum by at most
 *
 *     sum over links of  (g_a - g_b)'(s_a - s_b) / 2  +  (g_a + g_b)'(s - s*).
 *
 * The first term values the primal residual, and the second the dual one. method/tolerance.h says
 * how far off the unknown optimum s* is taken to be. */
#include "peer/agreement.h"

#include <assert.h>

#include "method/tolerance.h"

/* A small change of voltage moves a large flow, so its price is larger. Its dual residual is
 * divided by this before it is compared with those of flows. */
static const double VOLTAGE_PRICE = 10;
/* In price scales: the least price at which a mismatch of flows is valued. */
static const double LEAST_MISMATCH_PRICE = 0.5;

tl_agreement tl_agreement_of(const tl_boundary *boundary, const tl_boundary_state *a,
                             const tl_boundary_state *b, double price_scale) {
    assert(a->size == boundary->size && b->size == boundary->size);
    tl_agreement out = {.price = price_scale};
    out.mismatch = tl_boundary_mismatch(boundary, a->value, b->value, &out.worst_tie);
    double worth = 0, apart = 0;
    for (int i = 0; i < boundary->size; i++) {
        bool is_flow = tl_boundary_is_flow(boundary, i);
        double price = (a->price[i] - b->price[i]) / 2, residual = fabs(a->price[i] + b->price[i]);
        worth += price * (a->value[i] - b->value[i]);
        apart += is_flow ? fabs(a->value[i] - b->value[i]) : 0;
        out.dual_gap +=
            residual * (is_flow ? TL_FLOW_ERROR_BOUND * fabs(a->value[i] + b->value[i]) / 2
                                : TL_VOLTAGE_ERROR_BOUND);
        out.price = is_flow ? fmax(out.price, fabs(price)) : out.price;
        out.price_mismatch = fmax(out.price_mismatch, residual / (is_flow ? 1 : VOLTAGE_PRICE));
    }
    out.price_mismatch /= out.price;
    /* The cost is below the optimum by the mismatch at the optimum's prices. While every generator
     * rests on a limit, the present ones can be far lower, so it is never valued as free. */
    out.primal_gap = fmax(fabs(worth), price_scale * apart * LEAST_MISMATCH_PRICE);
    out.is_pulling_apart = worth < 0;
    return out;
}
