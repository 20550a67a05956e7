/* A fleet of real daemons on this machine that lasts for one solve. */
#ifndef TL_FLEET_LOCAL_H
#define TL_FLEET_LOCAL_H

#include "dispatch/receding.h"
#include "model/outcome.h"

typedef enum {
    TL_TRANSPORT_IPC,
    TL_TRANSPORT_TCP,
} tl_transport;

typedef struct {
    tl_transport transport;
    uint64_t seed;
    double loss, delay_ms, jitter_ms; /* of the links between agents */
    double timeout_ms;
    /* Optional. Called now and then with the outcome so far; false ends the run as `timeout`. */
    bool (*progress)(void *context, const tl_outcome *so_far);
    void *context;
    tl_step_log *logs; /* for a scenario: one per area, to be filled */
} tl_local_options;

/* Starts a tielined per job (`jobs[k]` is that of area k + 1), seeds, collects, and removes every
 * process and file, however this process ends. The caller clears `outcome`. */
bool tl_solve_locally(const tl_job *jobs, int area_count, const tl_local_options *options,
                      tl_outcome *outcome, tl_error *error);

#endif
