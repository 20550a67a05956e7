/* A step goes to the store, with the state that follows it, before it goes to the devices. So after
 * a crash no step is decided a second time. A disk that fails or hangs must not stop the plant,
 * though: the set-points then go out all the same, and the steps wait in memory. */
#include "agent.h"

#include <math.h>

enum {
    STORE_PATIENCE_MS = 3000,
    RETRY_MS = 1000,
};

/* The caller clears them. */
static tl_set_points set_points_of(const Tieline__StepRecord *record) {
    tl_set_points set_points = {.job = record->run,
                                .area = record->area,
                                .step = record->step,
                                .source = tl_source_name(tl_source_of(record)),
                                .begins_ms = record->begins_unix_ms,
                                .expires_ms = record->expires_unix_ms,
                                .items = TL_NEW(tl_set_point, record->n_devices),
                                .shedding = TL_NEW(tl_shed_load, record->n_shedding)};
    for (size_t i = 0; i < record->n_devices; i++) {
        const Tieline__SetPoint *point = record->devices[i];
        if (!point->is_withheld) {
            tl_set_point *item = &set_points.items[set_points.count++];
            *item = (tl_set_point){.p_mw = point->p_mw, .q_mvar = point->q_mvar};
            snprintf(item->device, TL_DEVICE_NAME_SIZE, "%s", point->name);
        }
    }
    for (size_t i = 0; i < record->n_shedding; i++) {
        const Tieline__LostLoad *load = record->shedding[i];
        set_points.shedding[set_points.shed_count++] =
            (tl_shed_load){load->bus_id, load->mw, load->mvar};
    }
    return set_points;
}

static tl_set_points closing_set_points(const tl_controller *controller,
                                        const Tieline__StepRecord *last) {
    Tieline__StepRecord *record = tl_controller_closing_step(controller);
    tl_set_points set_points = set_points_of(record);
    tieline__step_record__free_unpacked(record, NULL);
    set_points.source = "ended";
    set_points.begins_ms = last->expires_unix_ms;
    set_points.expires_ms = set_points.begins_ms + tl_controller_schedule(controller)->step_ms;
    return set_points;
}

static void give(tl_live *live, tl_set_points *set_points) {
    if (set_points->items) {
        tl_devices_give(live->devices, set_points);
        tl_set_points_clear(set_points);
    }
}

static void queue_set_points(tl_agent *agent, const Tieline__StepRecord *record) {
    tl_live *live = &agent->live;
    const tl_controller *controller = agent->run->live.controller;
    tl_set_points_clear(&live->waiting);
    tl_set_points_clear(&live->closing);
    if (!record->missed) {
        live->waiting = set_points_of(record);
        live->waits_until =
            tl_now() + fmin(STORE_PATIENCE_MS, tl_controller_schedule(controller)->step_ms / 4);
        live->closing = closing_set_points(controller, record);
    }
}

void tl_outbox_repeat(tl_agent *agent, const Tieline__StepRecord *record) {
    const tl_schedule *schedule = tl_controller_schedule(agent->run->live.controller);
    queue_set_points(agent, record);
    /* If its time is over, the step that is now due is about to be decided. */
    if (tl_live_unix_ms(agent) < record->begins_unix_ms + schedule->step_ms) {
        give(&agent->live, &agent->live.waiting);
    }
    tl_set_points_clear(&agent->live.waiting);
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
    tl_bytes packed = tl_live_disclose(agent->config, *record);
    ProtobufCBinaryData step = {packed.size, packed.data};
    Tieline__AgentStatus holder = TIELINE__AGENT_STATUS__INIT;
    holder.n_steps = 1;
    holder.steps = &step;
    *TL_APPEND(live->unstored.records, live->unstored.count) = tl_pack(&holder.base);
    free(packed.data);
    drop_oldest(&live->unstored, agent->config->live.settings.steps_kept);
    live->retry_at = 0;
    queue_set_points(agent, record);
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
    tl_record record = {
        .kind = TL_RECORD_CHECKPOINT,
        .job = live->state_job,
        .data = {TL_CLONE(uint8_t, live->state.data, live->state.size), live->state.size},
        .steps = live->storing.records,
        .step_count = live->storing.count,
        .steps_kept = agent->config->live.settings.steps_kept};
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
    tl_time closes = now + live->closing.begins_ms - tl_live_unix_ms(agent);
    if (now >= closes && !live->waiting.items) {
        give(live, &live->closing);
    }
    tl_time wake = live->waiting.items   ? live->waits_until
                   : live->closing.items ? closes
                                         : INFINITY;
    return live->has_changed && !live->is_storing ? fmin(wake, live->retry_at) : wake;
}

void tl_outbox_clear(tl_live *live) {
    free(live->state.data);
    tl_step_log_clear(&live->unstored);
    tl_set_points_clear(&live->waiting);
    tl_set_points_clear(&live->closing);
}
