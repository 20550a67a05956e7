/* The work that one agent is given, and its form in job.proto. */
#ifndef TL_WIRE_JOB_H
#define TL_WIRE_JOB_H

#include "base/error.h"
#include "base/memory.h"
#include "grid/area.h"
#include "model/options.h"

/* Raised only for a change that an older agent would misread. */
enum {
    TL_PROTOCOL_VERSION = 1
};

typedef struct {
    uint64_t id; /* the same at every agent of the job; never 0 */
    tl_options options;
    tl_area area;
} tl_job;

/* A packed Job. The caller frees it. */
tl_bytes tl_job_pack(const tl_job *job);

/* Checks all that grid.h and area.h promise, since the bytes come from the network.
 * On success the caller clears `job->area`. */
bool tl_job_unpack(tl_bytes bytes, tl_job *job, tl_error *error);

/* The same pair for an Options message, which is all that an agent with its own data is sent. */
tl_bytes tl_options_pack(const tl_options *options);
bool tl_options_unpack(tl_bytes bytes, tl_options *options, tl_error *error);

#endif
