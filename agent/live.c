/* Steps a live job by the wall clock. */
#include "agent.h"

#include <inttypes.h>
#include <math.h>

enum {
    LONGEST_SLEEP_MS = 500, /* timers are monotonic, and the wall clock may be set meanwhile */
    STEPS_PER_TURN = 50,    /* so that catching up does not keep the loop from its sockets */
};

bool tl_live_prepare(tl_run *run, tl_error *error) {
    tl_options *options = &run->job.options;
    const tl_config *config = run->agent->config;
    run->live = (tl_live_run){.is_live = options->receding.start_unix_ms != 0, .opened = -1};
    if (!run->live.is_live) {
        return true;
    }
    if (!config->store_path) {
        return tl_fail(error, "a live job needs a `store` in the agent's config");
    }
    if (!tl_receding_check(&run->job, error) ||
        !tl_schedule_make(&options->receding, run->job.area.grid.horizon.period_h,
                          &run->live.schedule, error)) {
        return false;
    }
    return tl_live_config_check(&config->live, &run->job.area, error);
}

bool tl_live_restore(tl_run *run, tl_bytes checkpoint, tl_error *error) {
    run->live.is_restored =
        tl_receding_restore(tl_runner_receding(run->runner), &run->live.last, checkpoint, error);
    return run->live.is_restored;
}

static void repeat_last(tl_agent *agent, tl_run *run) {
    const tl_bytes *last = run->live.last.records;
    Tieline__StepRecord *record =
        last ? tieline__step_record__unpack(NULL, last->size, last->data) : NULL;
    if (record) {
        run->live.source = tl_source_name(tl_source_of(record));
        tl_outbox_repeat(agent, run, record);
    }
    tieline__step_record__free_unpacked(record, NULL);
}

void tl_live_take_up(tl_agent *agent, tl_run *run) {
    if (!run || !run->live.is_live) {
        return;
    }
    if (run->live.is_restored) {
        repeat_last(agent, run);
        return;
    }
    const tl_schedule *schedule = &run->live.schedule;
    tl_receding *receding = tl_runner_receding(run->runner);
    receding->step = tl_schedule_next(schedule, tl_unix_ms());
    /* A new job on the old timetable is the same plant going on. */
    const tl_run *old = agent->run;
    if (old && old->live.is_live && old->live.schedule.start_ms == schedule->start_ms &&
        old->live.schedule.step_ms == schedule->step_ms) {
        const tl_receding *before = tl_runner_receding(old->runner);
        tl_live_carry(before, receding);
        receding->step = before->step;
    }
    agent->live.has_changed = true;
    tl_log(TL_LOG_INFO, "live from step %" PRId64 " at %s, with a step every %g s", receding->step,
           tl_date_format(tl_schedule_begins(schedule, receding->step)).text,
           schedule->step_ms / 1e3);
}

/* The job of the next step, under the inputs as they now stand. The caller clears its area. */
static tl_input_counts measure(const tl_run *run, double now_ms, tl_job *job) {
    const tl_receding *receding = tl_runner_receding(run->runner);
    tl_receding_job(receding, job);
    const tl_readings *readings = tl_devices_lock_readings(run->agent->live.devices);
    tl_readings_overlay(readings, &run->live.schedule, receding->step, now_ms, &job->area);
    tl_input_counts counts = tl_readings_count(readings, &job->area, now_ms);
    tl_devices_unlock_readings(run->agent->live.devices);
    return counts;
}

static void open_step(tl_run *run, double now_ms) {
    tl_job job;
    tl_error error;
    measure(run, now_ms, &job);
    job.options.peer_timeout_ms =
        tl_schedule_peer_timeout(&run->live.schedule, job.options.peer_timeout_ms);
    run->live.opened = tl_runner_receding(run->runner)->step;
    if (!tl_runner_begin_step(run->runner, &job, tl_now(), &error)) {
        tl_log(TL_LOG_ERROR, "cannot solve step %" PRId64 ": %s", run->live.opened, error.text);
    }
}

/* That of the last step opened; NULL if there is none, or it could not be made. */
static const tl_peer *open_peer(const tl_run *run) {
    bool is_made = run->live.opened >= 0 && tl_runner_step_job(run->runner)->id ==
                                                tl_receding_job_id(run->job.id, run->live.opened);
    return is_made ? tl_runner_peer(run->runner) : NULL;
}

/* The limits and the state of charge are measured again, as they may have moved since the solve
 * opened. */
static Tieline__StepRecord *apply_step(tl_run *run, double now_ms) {
    tl_receding *receding = tl_runner_receding(run->runner);
    tl_job job;
    tl_input_counts counts = measure(run, now_ms, &job);
    const tl_peer *peer = run->live.opened == receding->step ? open_peer(run) : NULL;
    Tieline__StepRecord *record =
        tl_live_apply(receding, &job, peer, &run->agent->config->live.safe, tl_now());
    tl_area_clear(&job.area);
    record->fresh_inputs = counts.fresh;
    record->stale_inputs = counts.stale;
    tl_source source = tl_source_of(record);
    tl_log(source == TL_SOURCE_SOLVED && counts.stale == 0 ? TL_LOG_INFO : TL_LOG_WARNING,
           "step %" PRId64 " follows %s, with %d fresh inputs and %d stale", record->step,
           source == TL_SOURCE_SOLVED ? "its solve"
           : source == TL_SOURCE_PLAN ? "the last agreed plan"
                                      : "the safe values",
           counts.fresh, counts.stale);
    return record;
}

static Tieline__StepRecord *miss_step(tl_run *run, double now_ms) {
    const tl_live_config *config = &run->agent->config->live;
    tl_receding *receding = tl_runner_receding(run->runner);
    /* Earlier ones would be dropped from the store at once. */
    int64_t oldest = tl_schedule_next(&run->live.schedule, now_ms) - 1 - config->steps_kept;
    receding->step = oldest > receding->step ? oldest : receding->step;
    if (run->live.source != tl_source_name(TL_SOURCE_MISSED)) {
        tl_log(TL_LOG_WARNING, "missed steps from %" PRId64 " on: their time is over",
               receding->step);
    }
    tl_job job;
    tl_receding_job(receding, &job);
    Tieline__StepRecord *record = tl_live_miss(receding, &job, &config->safe);
    tl_area_clear(&job.area);
    return record;
}

/* Takes the record. */
static void finish_step(tl_run *run, Tieline__StepRecord *record) {
    tl_live_run *live = &run->live;
    record->begins_unix_ms = tl_schedule_begins(&live->schedule, record->step);
    record->expires_unix_ms = tl_schedule_expires(&live->schedule, record->step);
    live->source = tl_source_name(tl_source_of(record));
    live->steps[tl_source_of(record)]++;
    tl_step_log_clear(&live->last);
    *TL_APPEND(live->last.records, live->last.count) = tl_pack(&record->base);
    tl_outbox_add(run->agent, record);
    tieline__step_record__free_unpacked(record, NULL);
    run->agent->serial++;
}

/* Returns how long it is until more is due. */
static double step(tl_run *run) {
    double now_ms = tl_unix_ms(), wake_ms = now_ms;
    for (int turn = 0; turn < STEPS_PER_TURN && wake_ms <= now_ms; turn++) {
        int64_t next = tl_runner_receding(run->runner)->step;
        switch (tl_schedule_due(&run->live.schedule, next, run->live.opened == next, now_ms,
                                &wake_ms)) {
        case TL_DUE_OPEN:
            open_step(run, now_ms);
            break;
        case TL_DUE_APPLY:
            finish_step(run, apply_step(run, now_ms));
            break;
        case TL_DUE_MISS:
            finish_step(run, miss_step(run, now_ms));
            break;
        case TL_DUE_NOTHING:
            break;
        }
    }
    return wake_ms - tl_unix_ms();
}

tl_time tl_live_advance(tl_agent *agent) {
    tl_time wake = INFINITY;
    if (agent->run && agent->run->live.is_live) {
        double sleep_ms = step(agent->run);
        wake = isinf(sleep_ms) ? INFINITY : tl_now() + fmin(sleep_ms, LONGEST_SLEEP_MS);
    }
    return fmin(wake, tl_outbox_advance(agent));
}

bool tl_live_is_solving(const tl_run *run) {
    return !run->live.is_live ||
           (open_peer(run) &&
            tl_schedule_is_solving(&run->live.schedule, run->live.opened, tl_unix_ms()));
}
