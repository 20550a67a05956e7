/* Giving a fleet its job. */
#ifndef TL_FLEET_SEED_H
#define TL_FLEET_SEED_H

#include "fleet/client.h"
#include "wire/job.h"

/* The fields of a Seed that tell jobs apart, and what a live one takes from the last. */
typedef struct {
    uint64_t id, generation, digest;
    Tieline__Seed__Carry carry;
} tl_job_mark;

/* Sends area k + 1 its seed: `work` is a packed Job, or packed Options if `options_only`. */
void tl_seed_send(tl_client *client, int k, tl_job_mark mark, tl_bytes work, bool options_only);

/* Gives the fleet a job with these options. If the agents' latest job is just that, and `carry` is
 * ALWAYS, it is that job again, so that agents that have it carry on. Agents out of reach are
 * left out; if one finds fault with its data, none is seeded and the id is 0. Each agent's answer
 * is in the client. Fails only if the coordinator's own files or the options are wrong. */
bool tl_seed_fleet(tl_client *client, const tl_options *options, Tieline__Seed__Carry carry,
                   double timeout_ms, tl_job_mark *mark, bool *repeated, tl_error *error);

#endif
