#include "fleet/steps.h"

#include <limits.h>
#include <math.h>

/* An agent that restarts may apply its last steps again, and the later records then replace the
 * earlier. */
static void take_records(const Tieline__AgentStatus *status, tl_step_log *log) {
    while (log->count > 0 && (uint32_t)log->count > status->first_step) {
        free(log->records[--log->count].data);
    }
    for (size_t i = 0; status->first_step + i == (size_t)log->count && i < status->n_steps; i++) {
        tl_step_log_add(log, (tl_bytes){status->steps[i].data, status->steps[i].len});
    }
}

void tl_take_steps(const tl_client *client, uint64_t job, tl_step_log *logs) {
    for (int k = 0; k < client->fleet->count; k++) {
        const Tieline__AgentStatus *status = tl_client_answer(client, k);
        if (status && status->job == job) {
            take_records(status, &logs[k]);
        }
    }
}

typedef struct {
    bool is_polled; /* its last request was a poll */
    bool is_done;   /* it has no more steps to give */
    bool is_idle;   /* because it does not run the job */
} progress;

/* Takes in the agent's answer, and asks again. Returns false if it refused. */
static bool poll_agent(tl_client *client, int k, uint64_t job, tl_step_log *log, progress *agent) {
    const tl_contact *contact = &client->contacts[k];
    if (contact->request.data || agent->is_done) {
        return true;
    }
    if (contact->reply && contact->reply->error[0]) {
        return false;
    }
    Tieline__StatusRequest request = TIELINE__STATUS_REQUEST__INIT;
    if (agent->is_polled && contact->reply) {
        const Tieline__AgentStatus *status = contact->reply->status;
        agent->is_idle = status->job != job;
        if (!agent->is_idle) {
            take_records(status, log);
        }
        agent->is_done = agent->is_idle || (uint32_t)log->count >= status->step_count;
        request.wait_ms = (uint32_t)log->count < status->steps_applied ? 0 : TL_HOLD_MS;
        request.known_serial = status->serial;
    }
    request.detail = TIELINE__DETAIL__DETAIL_STEPS;
    request.first_step = (uint32_t)log->count;
    agent->is_polled = true;
    if (!agent->is_done) {
        tl_client_send_status(client, k, &request);
    }
    return true;
}

static bool is_gone(const tl_client *client, int k) {
    return tl_now() - client->contacts[k].down_since >= TL_GONE_MS;
}

/* Polls every agent, and returns whether to go on waiting. */
static bool poll_agents(tl_client *client, const tl_collect_options *options, tl_step_log *logs,
                        progress *agents, tl_error *trouble) {
    tl_outcome so_far = {.steps = INT_MAX};
    bool is_awaited = false, has_any = false;
    for (int k = 0; k < client->fleet->count; k++) {
        if (!poll_agent(client, k, options->job, &logs[k], &agents[k])) {
            *trouble = tl_client_trouble(client, k);
            return false;
        }
        has_any |= agents[k].is_done;
        if (!agents[k].is_done && !is_gone(client, k)) {
            is_awaited = true;
            so_far.steps = logs[k].count < so_far.steps ? logs[k].count : so_far.steps;
        }
    }
    if (is_awaited && options->progress && !options->progress(options->context, &so_far)) {
        return tl_fail(trouble, "stopped before the last step");
    }
    return (is_awaited || (!has_any && !options->none_return)) &&
           (tl_now() < options->deadline || tl_fail(trouble, "not finished in the time allowed"));
}

void tl_collect_steps(tl_client *client, const tl_collect_options *options, tl_step_log *logs,
                      tl_error *trouble) {
    progress *agents = TL_NEW(progress, client->fleet->count);
    trouble->text[0] = '\0';
    while (poll_agents(client, options, logs, agents, trouble)) {
        tl_client_step(client, fmin(options->deadline, tl_now() + TL_HOLD_MS));
    }
    for (int k = 0; k < client->fleet->count; k++) {
        const char *separator = trouble->text[0] ? "; " : "";
        if (agents[k].is_idle) {
            tl_text_append(trouble->text, "%sarea %d does not run this job", separator, k + 1);
        } else if (!agents[k].is_done && is_gone(client, k)) {
            tl_text_append(trouble->text, "%s%s", separator, tl_client_trouble(client, k).text);
        }
    }
    free(agents);
}
