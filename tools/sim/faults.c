#include <math.h>

#include "base/random.h"
#include "sim/closed_loop.h"
#include "sim/simulator.h"

/* About one local solve: the earliest that a fault starts, and the least that it lasts. */
static const double SHORTEST_MS = 0.5;

enum {
    LATEST_START = 2,  /* in peer timeouts */
    LONGEST_FAULT = 3, /* in peer timeouts */
    LONG_ONE_IN = 3, /* one fault in so many outlasts the peer timeout, so the agent goes silent */
};

/* Uniform in the logarithm, so that every time scale gets its share. */
static double log_uniform(tl_random *random, double least, double most) {
    return least * pow(most / least, tl_random_unit(random));
}

/* The ranges let a fault start during a solve, after the verdict, or while another one times
 * out. */
void tl_draw_faults(uint64_t seed, int area_count, double peer_timeout_ms, tl_fault *faults,
                    int count) {
    tl_random random = {tl_digest(seed, 1)};
    for (int i = 0; i < count; i++) {
        tl_fault *fault = &faults[i];
        fault->kind = (tl_fault_kind)tl_random_below(&random, TL_FAULT_SLOW + 1);
        fault->area = 1 + tl_random_below(&random, area_count);
        fault->other = fault->kind == TL_FAULT_CUT ? tl_random_below(&random, area_count + 1) : 0;
        fault->other = fault->other == fault->area ? 0 : fault->other;
        fault->start = log_uniform(&random, SHORTEST_MS, LATEST_START * peer_timeout_ms);
        bool is_long = tl_random_below(&random, LONG_ONE_IN) == 0;
        double length = log_uniform(&random, is_long ? peer_timeout_ms : SHORTEST_MS,
                                    (is_long ? LONGEST_FAULT : 1) * peer_timeout_ms);
        fault->end = fault->start + length;
    }
}

void tl_spread_faults(uint64_t seed, int steps, double step_ms, tl_fault *faults, int count) {
    tl_random random = {tl_digest(seed, 2)};
    for (int i = 0; i < count; i++) {
        tl_time opens = TL_FIRST_SOLVE_MS + tl_random_below(&random, steps) * step_ms;
        faults[i].start += opens;
        faults[i].end += opens;
    }
}
