/* A live job: stepping by the wall clock, storing each step, and giving out its set-points. The
 * decisions are in common/dispatch. All of this belongs to the loop's thread. */
#ifndef TL_AGENT_LIVE_H
#define TL_AGENT_LIVE_H

#include "config.h"
#include "control.pb-c.h"
#include "devices/devices.h"
#include "store/writer.h"

typedef struct tl_agent tl_agent;
typedef struct tl_run tl_run;

enum {
    TL_VERDICT_COUNT = TIELINE__INPUT__VERDICT__INCONSISTENT + 1
};

/* Of one job. */
typedef struct {
    tl_controller *controller; /* NULL unless the job is live */
    bool is_restored;
    bool must_repeat; /* the set-points of the step that was restored */
    bool was_missing; /* the last step was missed */
    uint64_t steps[TL_SOURCE_COUNT], verdicts[TL_VERDICT_COUNT];
} tl_live_run;

/* What outlasts a job. */
typedef struct {
    tl_holdover *clock;
    bool was_clock_wrong; /* when it was last logged */
    tl_devices *devices;
    tl_bytes state; /* the last saved by a live job, for the store and the next one; may be empty */
    uint64_t state_job;
    tl_step_log unstored, storing;
    bool has_changed, is_storing; /* of the state */
    tl_time retry_at;
    tl_set_points waiting; /* for their step to be stored; none if `items` is NULL */
    tl_time waits_until;
    tl_set_points closing; /* the safe values, for when no step follows the last */
} tl_live;

/* live.c */
/* The agent's time of day, which is the host's except in holdover. */
double tl_live_unix_ms(const tl_agent *agent);
/* The time of day at which a live job was seeded, by the coordinator's clock. */
double tl_live_seeded_ms(const tl_run *run);
/* Whether the run, which may be NULL, is live and cannot have been seeded by that time. */
bool tl_live_is_before_seed(const tl_run *run, double unix_ms);
/* Whether the run, which may be NULL, is live and has steps to go. */
bool tl_live_is_running(const tl_run *run);
/* Makes the run live if its job is. Fails if this agent cannot run it so. */
bool tl_live_prepare(tl_run *run, tl_error *error);
bool tl_live_restore(tl_run *run, tl_bytes saved, tl_error *error);
/* Call it before `run`, which may be NULL, takes the place of the agent's job. */
void tl_live_take_up(tl_agent *agent, tl_run *run);
/* Tells the clock what jumps the job can bear, and when it was seeded. */
void tl_live_limit_clock(const tl_run *run);
/* Does what is due, and returns when to be called again. */
tl_time tl_live_advance(tl_agent *agent);
/* Whether the run's peer is to be driven. A job that is not live always is. */
bool tl_live_is_solving(const tl_run *run);

/* live_state.c: sets `state` from the store, at the start. */
void tl_live_recall(tl_live *live, const tl_stored *stored);

/* live_log.c */
void tl_live_log_step(const Tieline__StepRecord *record);
/* Logs when the clock goes wrong, and when it is right again. */
void tl_live_log_clock(tl_agent *agent, tl_clock_reading clock);

/* outbox.c: first the store, then the devices. */
/* Stores the step, and then gives it out unless it was missed. */
void tl_outbox_add(tl_agent *agent, const Tieline__StepRecord *record);
/* Gives out a stored step again, if it has not expired. */
void tl_outbox_repeat(tl_agent *agent, const Tieline__StepRecord *record);
tl_time tl_outbox_advance(tl_agent *agent);
void tl_outbox_flush(tl_agent *agent);
void tl_outbox_clear(tl_live *live);

/* live_status.c: fills in `live` and `connections`, until tl_live_status_clear. */
void tl_live_status(const tl_agent *agent, Tieline__AgentStatus *status);
void tl_live_status_clear(Tieline__AgentStatus *status);
/* The step as the coordinator may see it, packed. The caller frees it. */
tl_bytes tl_live_disclose(const tl_config *config, Tieline__StepRecord record);

#endif
