#include "peer/agreement.h"

/* Each side's solution is optimal at its own price, so on a convex model the total cost is above
 * the optimum by at most
 *
 *     sum over links of  (g_a - g_b)'(s_a - s_b) / 2  +  (g_a + g_b)'(s - s*).
 *
 * The optimum s* is unknown. It is taken to lie within a fraction of each flow, and within so many
 * p.u. or radians of each voltage, which is far more than is left when the residuals are small. */
static const double FLOW_REACH = 0.1, VOLTAGE_REACH = 0.03;
/* The price of a voltage, against that of a flow, for judging when two prices are close. */
static const double VOLTAGE_PRICE = 10;

tl_agreement tl_agreement_of(const tl_boundary *boundary, const tl_boundary_state *a,
                             const tl_boundary_state *b, double price_scale) {
    tl_agreement out = {.price = price_scale};
    out.mismatch = tl_boundary_mismatch(boundary, a->value, b->value, &out.worst_tie);
    double worth = 0, apart = 0;
    for (int i = 0; i < boundary->size; i++) {
        bool is_flow = tl_boundary_is_flow(boundary, i);
        double price = (a->price[i] - b->price[i]) / 2, residual = fabs(a->price[i] + b->price[i]);
        worth += price * (a->value[i] - b->value[i]);
        apart += is_flow ? fabs(a->value[i] - b->value[i]) : 0;
        out.dual_gap +=
            residual * (is_flow ? FLOW_REACH * fabs(a->value[i] + b->value[i]) / 2 : VOLTAGE_REACH);
        out.price = is_flow ? fmax(out.price, fabs(price)) : out.price;
        out.price_mismatch = fmax(out.price_mismatch, residual / (is_flow ? 1 : VOLTAGE_PRICE));
    }
    out.price_mismatch /= out.price;
    /* The cost is below the optimum by the mismatch at the optimum's prices. While every generator
     * rests on a limit, the present ones can be far lower, so it is never valued as free. */
    out.primal_gap = fmax(fabs(worth), price_scale * apart * 0.5);
    out.is_pulling_apart = worth < 0;
    return out;
}
