/* Random activation, as in the papers of `dal` and `sharing`. In each paper iteration, the
 * probability that an area is awake is
 *
 *     p_g               in group g of `awake-areas`
 *     w_g / sum of w    in group g of `turns`, of which exactly one wakes
 *     `awake`           if neither names it */
#include "method/published/sleep.h"

#include "base/memory.h"
#include "method/subproblem.h"

void tl_sleep_init(tl_sleep *sleep, const tl_subproblem *s) {
    *sleep = (tl_sleep){fmin(1, tl_method_parameter(s, "awake")),
                        tl_parameter_groups(s->options, "awake-areas"),
                        tl_parameter_groups(s->options, "turns")};
}

void tl_sleep_clear(tl_sleep *sleep) {
    TL_FREE(sleep->groups.ranges, sleep->turns.ranges);
}

/* A group of several ranges counts once. */
static double weight_at(const tl_id_groups *turns, int i) {
    bool is_first = i == 0 || turns->ranges[i - 1].group != turns->ranges[i].group;
    return is_first ? turns->ranges[i].number : 0;
}

static int whose_turn(const tl_id_groups *turns, double random) {
    double total = 0;
    for (int i = 0; i < turns->count; i++) {
        total += weight_at(turns, i);
    }
    double left = random * total;
    for (int i = 0; i < turns->count; i++) {
        left -= weight_at(turns, i);
        if (left < 0) {
            return turns->ranges[i].group;
        }
    }
    return turns->group_count - 1;
}

bool tl_is_awake(const tl_sleep *sleep, const tl_iteration *iteration, uint32_t paper_iteration,
                 int area) {
    bool is_named = false, is_awake = false;
    for (int i = 0; i < sleep->groups.count; i++) {
        tl_id_range range = sleep->groups.ranges[i];
        if (tl_range_holds(range, area)) {
            is_named = true;
            is_awake |= tl_shared_random(iteration, paper_iteration, TL_RANDOM_GROUP, range.group,
                                         0) < range.number;
        }
    }
    for (int i = 0; i < sleep->turns.count; i++) {
        tl_id_range range = sleep->turns.ranges[i];
        if (tl_range_holds(range, area)) {
            double random = tl_shared_random(iteration, paper_iteration, TL_RANDOM_TURN, 0, 0);
            is_named = true;
            is_awake |= whose_turn(&sleep->turns, random) == range.group;
        }
    }
    return is_named ? is_awake
                    : tl_shared_random(iteration, paper_iteration, TL_RANDOM_AREA, area, 0) <
                          sleep->awake;
}
