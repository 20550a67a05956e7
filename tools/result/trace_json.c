/* A result's `trace`: the course of the rounds, thinned to what a chart can show. */
#include "result/result.h"

#include <math.h>

/* More points give smoother curves and a larger result. */
enum {
    FLEET_POINTS = 200,          /* about as many as the fleet's curve keeps of a long run */
    POINTS_OF_ALL_AGENTS = 4000, /* shared among the agents' curves */
    FEWEST_POINTS = 12,          /* of one agent, however many there are */
};

/* No gap exceeds this share of the rounds so far, so the fast early progress keeps its detail. */
static const double WIDEST_GAP_SHARE = 0.1;

/* The next round to keep after `round`, counted from 1. The last round is always kept. */
static int next_kept(int round, int count, int points) {
    int next =
        (int)fmax(round + 1, round + fmin(WIDEST_GAP_SHARE * round, ceil((double)count / points)));
    return next > count && round < count ? count : next;
}

static void append_number(json_t *array, double value) {
    json_array_append_new(array, isfinite(value) ? json_real(value) : json_null());
}

static void put_rounds(json_t *parent, const tl_round *rounds, int count, int points) {
    if (count == 0) {
        return;
    }
    json_t *trace = tl_json_put_object(parent, "trace");
    json_t *numbers = tl_json_put_array(trace, "round");
    json_t *mismatches = tl_json_put_array(trace, "mismatch");
    json_t *objectives = tl_json_put_array(trace, "objective");
    for (int round = 1; round <= count; round = next_kept(round, count, points)) {
        json_array_append_new(numbers, json_integer(round));
        append_number(mismatches, rounds[round - 1].mismatch);
        append_number(objectives, rounds[round - 1].objective);
    }
}

void tl_json_put_traces(json_t *object, const tl_outcome *outcome) {
    put_rounds(object, outcome->trace, outcome->trace_count, FLEET_POINTS);
    json_t *agents = json_object_get(object, "agents");
    for (int k = 0; k < (int)json_array_size(agents); k++) {
        double points =
            fmin(FLEET_POINTS, fmax(FEWEST_POINTS, 1.0 * POINTS_OF_ALL_AGENTS / outcome->areas));
        put_rounds(json_array_get(agents, (size_t)k), outcome->agents[k].trace,
                   outcome->agents[k].trace_count, (int)points);
    }
}
