#include <math.h>

#include "base/random.h"
#include "sim/simulator.h"

/* Uniform in the logarithm, so that every time scale gets its share. */
static double between(tl_random *random, double least, double most) {
    return least * pow(most / least, tl_random_unit(random));
}

/* Faults start in mid-solve, after the end, or amid another's timeout; some last beyond it. */
void tl_draw_faults(uint64_t seed, int area_count, double peer_timeout_ms, tl_fault *faults,
                    int count) {
    tl_random random = {tl_digest(seed, 1)};
    for (int i = 0; i < count; i++) {
        tl_fault *fault = &faults[i];
        fault->kind = (tl_fault_kind)tl_random_below(&random, TL_FAULT_SLOW + 1);
        fault->area = 1 + tl_random_below(&random, area_count);
        fault->other = fault->kind == TL_FAULT_CUT ? tl_random_below(&random, area_count + 1) : 0;
        fault->other = fault->other == fault->area ? 0 : fault->other;
        fault->start = between(&random, 0.5, 2 * peer_timeout_ms);
        bool is_long = tl_random_below(&random, 3) == 0;
        double length =
            between(&random, is_long ? peer_timeout_ms : 0.5, (is_long ? 3 : 1) * peer_timeout_ms);
        fault->end = fault->start + length;
    }
}
