/* Relaxed edge-based ADMM. W is one diagonal penalty, the same at both ends of a link. From the
 * neighbour's value s_b and price g_b, an area whose own are s and g sets
 *
 *     W = price scale * D^2,    z = (1 - a) (g + W s) + a (W s_b - g_b)
 *
 * with D as in penalty.h. On convex models it converges under loss and delay for any relaxation a
 * < 1. */
#include "method/method.h"

static void update(tl_penalty *penalty, const tl_exchange *exchange) {
    tl_penalty_set_uniform(penalty, exchange->price_scale);
    tl_penalty_update(penalty, exchange->own->value, exchange->theirs, TL_RELAXATION);
}

const tl_method tl_method_admm = {.name = "admm", .update = update};
