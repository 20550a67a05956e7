/* A fleet of agents in one process, in virtual time, on a network whose faults follow from a
 * seed. */
#ifndef TL_SIM_SIMULATOR_H
#define TL_SIM_SIMULATOR_H

#include "base/clock.h"
#include "dispatch/receding.h"
#include "model/outcome.h"
#include "result/plant_totals.h"

typedef enum {
    TL_FAULT_PAUSE,   /* the agent stops, and later goes on */
    TL_FAULT_RESTART, /* it dies, and comes back with nothing but its job */
    TL_FAULT_RESUME,  /* it dies, and comes back from its checkpoint */
    TL_FAULT_CUT,     /* nothing passes between it and `other`, or any agent if that is 0 */
    TL_FAULT_SPLIT,   /* nothing passes between areas up to `area` and the rest */
    TL_FAULT_SLOW,    /* its messages take a hundred times as long, both ways */
    TL_FAULT_HANG,    /* a solve that it begins does not return, while the agent still talks */
} tl_fault_kind;

typedef struct {
    tl_fault_kind kind;
    int area, other;
    tl_time start, end; /* `end` may be INFINITY */
} tl_fault;

typedef struct {
    uint64_t seed;
    double loss, duplication;   /* probabilities per message */
    double delay_ms, jitter_ms; /* each message takes delay + uniform(0, jitter): that reorders */
    tl_time timeout_ms;         /* virtual */
    int fault_count;
    const tl_fault *faults;
    /* Optional. Called now and then with the outcome so far; false ends the run as `timeout`. */
    bool (*progress)(void *context, const tl_outcome *so_far);
    /* Optional. Sees every message that an agent sends. */
    void (*observe)(void *context, tl_time now, int sender, int receiver, tl_bytes message);
    void *context;
    tl_step_log *logs; /* for a scenario: one per area, to be filled */
    /* For live jobs, which run until their last step ends, whatever the timeout: the grid that they
     * control, and what it goes through. */
    const tl_plant_file *plant;
    tl_plant_history *history;
} tl_simulation;

/* Reads KIND:AREA[-OTHER]:START_MS[:END_MS] for a fleet of `area_count`. */
bool tl_fault_parse(const char *text, int area_count, tl_fault *fault, tl_error *error);

/* Draws `count` faults that all end, for a fleet of `area_count` with this peer timeout. */
void tl_draw_faults(uint64_t seed, int area_count, double peer_timeout_ms, tl_fault *faults,
                    int count);

/* Moves each of those faults to the solve of one of a live job's steps, at random. */
void tl_spread_faults(uint64_t seed, int steps, double step_ms, tl_fault *faults, int count);

/* `jobs[k]` is the job of area k + 1. Runs until the faults that end are over and the fleet has
 * a verdict, or until the timeout. The caller clears `outcome`. */
bool tl_simulate(const tl_job *jobs, int area_count, const tl_simulation *simulation,
                 tl_outcome *outcome, tl_error *error);

#endif
