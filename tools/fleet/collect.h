/* Waiting for a fleet's verdict. */
#ifndef TL_FLEET_COLLECT_H
#define TL_FLEET_COLLECT_H

#include "fleet/client.h"
#include "model/outcome.h"
#include "wire/job.h"

typedef struct {
    uint64_t job; /* 0 for the latest that any agent runs */
    tl_time deadline;
    bool none_return; /* nothing restarts an agent that is gone */
    /* Optional. Called now and then with the outcome so far; false ends the wait as `timeout`. */
    bool (*progress)(void *context, const tl_outcome *so_far);
    void *context;
} tl_collect_options;

/* Waits for the answers to requests under way, then for the verdict. `degraded` is taken at once
 * only if an agent is out of reach: otherwise the links may yet heal. At the deadline it gives the
 * latest solution. Returns the job's id, or 0 if no agent has one. The caller clears `outcome`. */
uint64_t tl_collect(tl_client *client, const tl_collect_options *options, tl_outcome *outcome);

/* The latest job in the agents' present answers, or 0. */
uint64_t tl_latest_job(const tl_client *client);

/* Whether area k + 1 answers, but does not run `job`. No agent runs job 0. */
bool tl_has_missed_seed(const tl_client *client, int k, uint64_t job);

/* The outcome of `job` as far as those answers go. The caller clears it. */
void tl_collect_merge(const tl_client *client, uint64_t job, tl_outcome *outcome);

/* Sets `options` to those of `job`, if an agent's last answer is about it. */
void tl_collect_job_options(const tl_client *client, uint64_t job, tl_options *options);

#endif
