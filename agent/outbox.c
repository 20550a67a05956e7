/* A step goes to the store, with the state that follows it, before it goes to the devices. So after
 * a crash no step is decided a second time. A disk that fails or hangs must not stop the plant,
 * though: the set-points then go out all the same, and the steps wait in memory. */
#include "agent.h"

#include <math.h>

enum {
    STORE_PATIENCE_MS = 3000,
    RETRY_MS = 1000,
};

/* The caller frees `set_points`. */
static tl_set_points set_points_of(const Tieline__StepRecord *record) {
    tl_set_points set_points = {.job = record->run,
                                .area = record->area,
                                .step = record->step,
                                .source = tl_source_name(tl_source_of(record)),
                                .begins_ms = record->begins_unix_ms,
                                .expires_ms = record->expires_unix_ms,
                                .count = (int)record->n_devices,
                                .items = TL_NEW(tl_set_point, record->n_devices)};
    for (int i = 0; i < set_points.count; i++) {
        const Tieline__SetPoint *point = record->devices[i];
        set_points.items[i] = (tl_set_point){.p_mw = point->p_mw, .q_mvar = point->q_mvar};
        snprintf(set_points.items[i].device, TL_DEVICE_NAME_SIZE, "%s", point->name);
    }
    return set_points;
}

/* What the next step would be with no plan, worked out on a copy of the state. */
static tl_set_points closing_set_points(const tl_run *run, const Tieline__StepRecord *last) {
    tl_receding receding;
    tl_receding_init(&receding, &run->job);
    tl_live_carry(tl_runner_receding(run->runner), &receding);
    receding.step = last->step + 1;
    tl_job job;
    tl_receding_job(&receding, &job);
    Tieline__StepRecord *record = tl_live_miss(&receding, &job, &run->agent->config->live.safe);
    tl_set_points set_points = set_points_of(record);
    set_points.source = "ended";
    set_points.begins_ms = last->expires_unix_ms;
    set_points.expires_ms = set_points.begins_ms + run->live.schedule.step_ms;
    tieline__step_record__free_unpacked(record, NULL);
    tl_area_clear(&job.area);
    tl_receding_clear(&receding);
    return set_points;
}

static void forget(tl_set_points *set_points) {
    free(set_points->items);
    *set_points = (tl_set_points){0};
}

static void give(tl_live *live, tl_set_points *set_points) {
    if (set_points->items) {
        tl_devices_give(live->devices, set_points);
        forget(set_points);
    }
}

static void queue_set_points(tl_live *live, const tl_run *run, const Tieline__StepRecord *record) {
    forget(&live->waiting);
    forget(&live->closing);
    if (!record->missed) {
        live->waiting = set_points_of(record);
        live->waits_until = tl_now() + fmin(STORE_PATIENCE_MS, run->live.schedule.step_ms / 4);
        live->closing = closing_set_points(run, record);
    }
}

void tl_outbox_repeat(tl_agent *agent, const tl_run *run, const Tieline__StepRecord *record) {
    queue_set_points(&agent->live, run, record);
    /* If its time is over, the step that is now due is about to be decided. */
    if (tl_unix_ms() < tl_schedule_begins(&run->live.schedule, record->step + 1)) {
        give(&agent->live, &agent->live.waiting);
    }
    forget(&agent->live.waiting);
}

static void drop_oldest(tl_step_log *log, int kept) {
    int extra = log->count - kept;
    if (extra > 0) {
        for (int i = 0; i < extra; i++) {
            free(log->records[i].data);
        }
        memmove(log->records, log->records + extra, (size_t)kept * sizeof *log->records);
        log->count = kept;
    }
}

void tl_outbox_add(tl_agent *agent, const Tieline__StepRecord *record) {
    tl_live *live = &agent->live;
    tl_bytes packed = tl_pack(&record->base);
    ProtobufCBinaryData step = {packed.size, packed.data};
    Tieline__AgentStatus holder = TIELINE__AGENT_STATUS__INIT;
    holder.n_steps = 1;
    holder.steps = &step;
    *TL_APPEND(live->unstored.records, live->unstored.count) = tl_pack(&holder.base);
    free(packed.data);
    drop_oldest(&live->unstored, agent->config->live.steps_kept);
    live->has_changed = true;
    live->retry_at = 0;
    queue_set_points(live, agent->run, record);
}

static void on_stored(void *context, const tl_record *record, const char *error) {
    (void)record;
    tl_agent *agent = context;
    tl_live *live = &agent->live;
    if (error || live->unstored.count == 0) {
        give(live, &live->waiting);
    }
    if (error) {
        for (int i = 0; i < live->unstored.count; i++) {
            tl_step_log_add(&live->storing, live->unstored.records[i]);
        }
        tl_step_log_clear(&live->unstored);
        live->unstored = live->storing;
        live->storing = (tl_step_log){0};
        live->has_changed = true;
        live->retry_at = tl_now() + RETRY_MS;
    }
    tl_step_log_clear(&live->storing);
    live->is_storing = false;
    agent->has_work = true;
    if (agent->stopping && !error) {
        tl_outbox_flush(agent);
    }
}

void tl_outbox_flush(tl_agent *agent) {
    tl_live *live = &agent->live;
    if (!live->has_changed || live->is_storing) {
        return;
    }
    live->storing = live->unstored;
    live->unstored = (tl_step_log){0};
    live->has_changed = false;
    live->is_storing = true;
    tl_record record = {TL_RECORD_PROBE, .steps = live->storing.records,
                        .step_count = live->storing.count,
                        .steps_kept = agent->config->live.steps_kept};
    const tl_run *run = agent->run;
    if (run && run->live.is_live) {
        record.kind = TL_RECORD_CHECKPOINT;
        record.job = run->job.id;
        record.data = tl_receding_save(tl_runner_receding(run->runner), &run->live.last);
    }
    tl_store_writer_put(&agent->writer, record, on_stored, agent);
}

tl_time tl_outbox_advance(tl_agent *agent) {
    tl_live *live = &agent->live;
    tl_time now = tl_now();
    if (now >= live->retry_at) {
        tl_outbox_flush(agent);
    }
    if (now >= live->waits_until) {
        give(live, &live->waiting);
    }
    tl_time closes = now + live->closing.begins_ms - tl_unix_ms();
    if (now >= closes && !live->waiting.items) {
        give(live, &live->closing);
    }
    tl_time wake = live->waiting.items   ? live->waits_until
                   : live->closing.items ? closes
                                         : INFINITY;
    return live->has_changed && !live->is_storing ? fmin(wake, live->retry_at) : wake;
}

void tl_outbox_clear(tl_live *live) {
    tl_step_log_clear(&live->unstored);
    forget(&live->waiting);
    forget(&live->closing);
}
