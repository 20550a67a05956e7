/* Which areas are awake in a paper iteration. Every agent finds the same answer for every area. */
#ifndef TL_METHOD_PUBLISHED_SLEEP_H
#define TL_METHOD_PUBLISHED_SLEEP_H

#include "method/lockstep.h"
#include "method/parameter.h"

/* The rows of a method's table that these are read from. */
#define TL_SLEEP_PARAMETERS                                                                        \
    {"awake", TL_PARAMETER_NUMBER, .preset = "1", .least = 0.01, .most = 1},                       \
        {"awake-areas", TL_PARAMETER_AREAS, .least = 0.01, .most = 1}, {                           \
        "turns", TL_PARAMETER_AREAS, .least = 0.01, .most = 100                                    \
    }

/* The topics of tl_shared_random. Each has its own stream of random numbers. */
enum {
    TL_RANDOM_AREA,
    TL_RANDOM_GROUP,
    TL_RANDOM_TURN,
    TL_RANDOM_LINK,
    TL_RANDOM_FAILURE,
};

typedef struct {
    double awake;        /* the probability for an area that neither list names */
    tl_id_groups groups; /* each wakes as one, with its own probability */
    tl_id_groups turns;  /* exactly one wakes, in proportion to their numbers */
} tl_sleep;

/* For a method without those parameters, all are always awake. */
void tl_sleep_init(tl_sleep *sleep, const tl_subproblem *subproblem);
void tl_sleep_clear(tl_sleep *sleep);

bool tl_is_awake(const tl_sleep *sleep, const tl_iteration *iteration, uint32_t paper_iteration,
                 int area);

#endif
