/* A live job: stepping by the wall clock, storing each step, and giving out its set-points. The
 * decisions are in common/dispatch. All of this belongs to the loop's thread. */
#ifndef TL_AGENT_LIVE_H
#define TL_AGENT_LIVE_H

#include "control.pb-c.h"
#include "devices/devices.h"

typedef struct tl_agent tl_agent;
typedef struct tl_run tl_run;

/* Of one job. */
typedef struct {
    bool is_live, is_restored;
    tl_schedule schedule;
    int64_t opened;   /* the last step whose solve was opened; -1 if none */
    tl_step_log last; /* the last applied step, or none */
    const char *source;
    uint64_t steps[TL_SOURCE_COUNT];
} tl_live_run;

/* What outlasts a job. */
typedef struct {
    tl_devices *devices;
    tl_step_log unstored, storing;
    bool has_changed, is_storing; /* of the checkpoint */
    tl_time retry_at;
    tl_set_points waiting; /* for their step to be stored; none if `items` is NULL */
    tl_time waits_until;
    tl_set_points closing; /* the safe values, for when no step follows the last */
} tl_live;

/* live.c */
/* Makes the run live if its job is. Fails if this agent cannot run it so. */
bool tl_live_prepare(tl_run *run, tl_error *error);
bool tl_live_restore(tl_run *run, tl_bytes checkpoint, tl_error *error);
/* Call it before `run`, which may be NULL, takes the place of the agent's job. */
void tl_live_take_up(tl_agent *agent, tl_run *run);
/* Does what is due, and returns when to be called again. */
tl_time tl_live_advance(tl_agent *agent);
/* Whether the run's peer is to be driven. A job that is not live always is. */
bool tl_live_is_solving(const tl_run *run);

/* outbox.c: first the store, then the devices. */
/* Stores the step, and then gives it out unless it was missed. */
void tl_outbox_add(tl_agent *agent, const Tieline__StepRecord *record);
/* Gives out a stored step again, if it has not expired. */
void tl_outbox_repeat(tl_agent *agent, const tl_run *run, const Tieline__StepRecord *record);
tl_time tl_outbox_advance(tl_agent *agent);
void tl_outbox_flush(tl_agent *agent);
void tl_outbox_clear(tl_live *live);

/* live_status.c: fills in `live` and `connections`, until tl_live_status_clear. */
void tl_live_status(const tl_agent *agent, Tieline__AgentStatus *status);
void tl_live_status_clear(Tieline__AgentStatus *status);

#endif
