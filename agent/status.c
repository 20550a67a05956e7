/* Replies to the coordinator, and the holding back of those that wait for news. */
#include "agent.h"

#include <math.h>

enum {
    /* A verdict is told only once it is on disk, so that no crash can lose one that was seen.
     * A disk that hangs must not silence the agent, though. */
    STORE_PATIENCE_MS = 3000,
    STEP_BYTES_PER_REPLY = 1 << 20,
};

static Tieline__AgentStatus describe_job(const tl_agent *agent, Tieline__Detail detail) {
    Tieline__AgentStatus status = TIELINE__AGENT_STATUS__INIT;
    const tl_run *run = agent->run;
    if (run) {
        bool finished = tl_peer_status(tl_runner_peer(run->runner)) != TL_STATUS_RUNNING;
        bool with_solution = detail == TIELINE__DETAIL__DETAIL_SOLUTION ||
                             (detail == TIELINE__DETAIL__DETAIL_SOLUTION_IF_FINISHED && finished);
        tl_bytes result = tl_runner_result(run->runner, with_solution, tl_now());
        status.job = run->job.id;
        status.step_count = (uint32_t)run->job.options.receding.steps;
        status.steps_applied = (uint32_t)tl_runner_log(run->runner)->count;
        status.generation = run->seed->generation;
        status.digest = run->seed->digest;
        status.result = (ProtobufCBinaryData){result.size, result.data};
        status.options = (ProtobufCBinaryData){run->options.size, run->options.data};
        status.stored = finished && agent->stored_serial == agent->serial &&
                        tl_peer_verdict_serial(tl_runner_peer(run->runner)) == run->verdict_serial;
    }
    return status;
}

/* Adds applied steps until there are so many bytes of them. The caller frees `status->steps`. */
static void add_steps(const tl_run *run, uint32_t first, size_t bytes,
                      Tieline__AgentStatus *status) {
    const tl_step_log *log = tl_runner_log(run->runner);
    status->first_step = first < status->steps_applied ? first : status->steps_applied;
    status->steps = TL_NEW(ProtobufCBinaryData, status->steps_applied - status->first_step);
    for (size_t i = status->first_step, size = 0; i < status->steps_applied && size < bytes; i++) {
        status->steps[status->n_steps++] =
            (ProtobufCBinaryData){log->records[i].size, log->records[i].data};
        size += log->records[i].size;
    }
}

tl_bytes tl_status_record(const tl_agent *agent) {
    Tieline__AgentStatus status = describe_job(agent, TIELINE__DETAIL__DETAIL_SOLUTION);
    status.stored = true;
    add_steps(agent->run, 0, SIZE_MAX, &status);
    tl_bytes packed = tl_pack(&status.base);
    TL_FREE(status.result.data, status.steps);
    return packed;
}

/* Adds what concerns the agent rather than its job. */
static void send_reply(tl_agent *agent, tl_ticket ticket, Tieline__AgentStatus status,
                       const char *error) {
    status.area = agent->config->area;
    status.release = TL_VERSION;
    status.uptime_s = (tl_now() - agent->started) / 1000;
    status.serial = agent->serial;
    status.store_problem = agent->writer.failure[0] ? agent->writer.failure : agent->writer.damage;
    tl_error problem;
    status.health_problem = tl_health_check(agent, &problem) ? "" : problem.text;
    Tieline__Counter drops[TL_DROP_COUNT];
    Tieline__Counter *drop_list[TL_DROP_COUNT];
    for (tl_drop drop = 0; drop < TL_DROP_COUNT; drop++) {
        drops[drop] = (Tieline__Counter)TIELINE__COUNTER__INIT;
        drops[drop].name = (char *)tl_drop_name(drop);
        drops[drop].value = agent->counters.drops[drop];
        drop_list[drop] = &drops[drop];
    }
    status.n_drops = TL_DROP_COUNT;
    status.drops = drop_list;
    status.connected = TL_NEW(int32_t, agent->config->neighbour_count);
    status.n_connected = 0;
    for (int i = 0; i < agent->config->neighbour_count; i++) {
        if (tl_dialer_is_up(agent->neighbours[i].dialer)) {
            status.connected[status.n_connected++] = agent->neighbours[i].config->area;
        }
    }
    tl_live_status(agent, &status);
    Tieline__Reply reply = TIELINE__REPLY__INIT;
    reply.error = (char *)(error ? error : "");
    reply.status = &status;
    tl_bytes packed = tl_pack(&reply.base);
    tl_listener_reply(agent->listener, ticket, packed);
    free(packed.data);
    free(status.connected);
    tl_live_status_clear(&status);
}

void tl_status_reply(tl_agent *agent, tl_ticket ticket, const char *error) {
    Tieline__AgentStatus status = describe_job(agent, TIELINE__DETAIL__DETAIL_STATUS);
    send_reply(agent, ticket, status, error);
    free(status.result.data);
}

void tl_status_reply_stored(tl_agent *agent, tl_ticket ticket, const tl_record *record) {
    tl_bytes stored = record->data;
    Tieline__AgentStatus *status = tieline__agent_status__unpack(NULL, stored.size, stored.data);
    if (!status) {
        tl_status_reply(agent, ticket, "the stored result cannot be read");
        return;
    }
    status->step_cursor = record->cursor;
    send_reply(agent, ticket, *status, NULL);
    tieline__agent_status__free_unpacked(status, NULL);
}

static void on_waiter_timer(uv_timer_t *timer) {
    tl_agent *agent = timer->data;
    agent->has_work = true;
}

void tl_status_answer_waiters(tl_agent *agent) {
    bool unstored = agent->writer.store && agent->run && !agent->run->live.controller &&
                    agent->run->status != TL_STATUS_RUNNING &&
                    agent->stored_serial != agent->serial && agent->failed_serial != agent->serial;
    tl_time now = tl_now();
    tl_time next = INFINITY;
    int kept = 0;
    for (int i = 0; i < agent->waiter_count; i++) {
        const tl_waiter *waiter = &agent->waiters[i];
        tl_time due = waiter->known_serial == agent->serial ? waiter->deadline : now;
        due = unstored ? waiter->deadline + STORE_PATIENCE_MS : due;
        if (due <= now) {
            Tieline__AgentStatus status = describe_job(agent, waiter->detail);
            status.data_changed = waiter->data_changed;
            if (agent->run && waiter->detail == TIELINE__DETAIL__DETAIL_STEPS) {
                add_steps(agent->run, waiter->first_step, STEP_BYTES_PER_REPLY, &status);
            }
            send_reply(agent, waiter->ticket, status, NULL);
            TL_FREE(status.result.data, status.steps);
        } else if (tl_listener_can_reply(agent->listener, waiter->ticket)) {
            next = fmin(next, due);
            agent->waiters[kept++] = *waiter;
        }
    }
    agent->waiter_count = kept;
    tl_timer_at(&agent->waiter_timer, on_waiter_timer, next);
}

void tl_status_wait(tl_agent *agent, tl_waiter waiter) {
    agent->has_work = true;
    for (int i = 0; i < agent->waiter_count; i++) {
        if (agent->waiters[i].ticket.connection == waiter.ticket.connection) {
            agent->waiters[i] = waiter;
            return;
        }
    }
    *TL_APPEND(agent->waiters, agent->waiter_count) = waiter;
}
