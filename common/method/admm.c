/* Relaxed edge-based ADMM: one diagonal penalty, the same at both ends of every link. On convex
 * models it converges under loss and asynchrony for any relaxation below 1. */
#include "method/method.h"

static void absorb(tl_penalty *penalty, const tl_exchange *exchange) {
    tl_penalty_level(penalty, exchange->price_scale);
    tl_penalty_absorb(penalty, exchange->own->value, exchange->theirs, 0.9);
}

const tl_method tl_method_admm = {.name = "admm", .absorb = absorb};
