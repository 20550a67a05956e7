#include "fleet/collect.h"

#include <math.h>

#include "peer/merge.h"
#include "result/result.h"

enum {
    PROGRESS_MS = 250, /* between calls of the progress callback */
    /* After a timeout, how long the agents have to send their latest solutions, and how much of
     * that is spent on one that is out of reach. */
    LAST_FETCH_MS = 4000,
    LAST_PATIENCE_MS = 1000,
    /* A merge reads every agent's result, so not every reply gets one. Merges start at least this
     * many times their own duration apart. */
    MERGE_SPACING = 4,
};

/* What an agent said before its connection broke may no longer hold. */
static const Tieline__AgentStatus *present_status(const tl_contact *contact) {
    return contact->current && !contact->reply->error[0] ? contact->reply->status : NULL;
}

uint64_t tl_latest_job(const tl_client *client) {
    const Tieline__AgentStatus *latest = NULL;
    for (int k = 0; k < client->fleet->count; k++) {
        const Tieline__AgentStatus *status = present_status(&client->contacts[k]);
        if (status && status->job && (!latest || status->generation > latest->generation)) {
            latest = status;
        }
    }
    return latest ? latest->job : 0;
}

bool tl_has_missed_seed(const tl_client *client, int k, uint64_t job) {
    const tl_contact *contact = &client->contacts[k];
    return contact->current && (!job || contact->reply->status->job != job);
}

void tl_collect_merge(const tl_client *client, uint64_t job, tl_outcome *outcome) {
    tl_bytes *results = TL_NEW(tl_bytes, client->fleet->count);
    for (int k = 0; k < client->fleet->count; k++) {
        const Tieline__AgentStatus *status = present_status(&client->contacts[k]);
        if (status) {
            results[k] = (tl_bytes){status->result.data, status->result.len};
        }
    }
    tl_merge_results(job, results, client->fleet->count, outcome);
    free(results);
}

void tl_collect_job_options(const tl_client *client, uint64_t job, tl_options *options) {
    for (int k = 0; job && k < client->fleet->count; k++) {
        const Tieline__Reply *reply = client->contacts[k].reply;
        tl_options found;
        tl_error ignored;
        if (reply && reply->status->job == job &&
            tl_options_unpack((tl_bytes){reply->status->options.data, reply->status->options.len},
                              &found, &ignored)) {
            *options = found;
        }
    }
}

static void conclude(tl_outcome *outcome, tl_status status, const char *why) {
    tl_outcome_overrule(outcome, status, why, "; ");
}

static void name_the_unreachable(const tl_client *client, tl_outcome *outcome) {
    for (int k = 0; k < client->fleet->count; k++) {
        if (!present_status(&client->contacts[k])) {
            tl_text_append(outcome->reason, "%s%s", *outcome->reason ? "; " : "",
                           tl_client_trouble(client, k).text);
        }
    }
}

typedef struct {
    tl_client *client;
    const tl_collect_options *options;
    bool *polled;      /* per agent: whether its last request was a poll */
    bool *has_details; /* and whether its last reply answers a poll */
    uint64_t *serials;
    bool changed;        /* since the last merge */
    int gone, answering; /* how many agents are */
    int refusing;        /* the index of an agent that refused, or -1 */
} collection;

/* Keeps a request waiting at every agent, and takes stock of the replies. */
static void poll_agents(collection *state, tl_time now) {
    state->gone = state->answering = 0;
    for (int k = 0; k < state->client->fleet->count; k++) {
        const tl_contact *contact = &state->client->contacts[k];
        if (!contact->request.data && contact->reply && contact->reply->error[0]) {
            state->refusing = k;
            return;
        }
        if (!contact->request.data) {
            Tieline__StatusRequest request = TIELINE__STATUS_REQUEST__INIT;
            request.detail = TIELINE__DETAIL__DETAIL_SOLUTION_IF_FINISHED;
            if (state->polled[k] && contact->reply) {
                request.wait_ms = TL_HOLD_MS;
                request.known_serial = contact->reply->status->serial;
                state->changed |=
                    !state->has_details[k] || state->serials[k] != request.known_serial;
                state->serials[k] = request.known_serial;
                state->has_details[k] = true;
            }
            state->polled[k] = true;
            tl_client_send_status(state->client, k, &request);
        }
        state->gone += now - contact->down_since >= TL_GONE_MS;
        state->answering += contact->current && state->has_details[k];
    }
}

/* Whether an agent is gone or has missed the seed. Waiting will not bring such a one back. */
static bool lacks_an_agent(const collection *state, uint64_t job) {
    bool lacks = state->gone > 0;
    for (int k = 0; k < state->client->fleet->count; k++) {
        lacks |= tl_has_missed_seed(state->client, k, job);
    }
    return lacks;
}

/* Whether to stop waiting. If the fleet has failed, this says so in the outcome. */
static bool is_final(const collection *state, uint64_t job, tl_outcome *outcome) {
    int count = state->client->fleet->count;
    if (state->refusing >= 0) {
        conclude(outcome, TL_STATUS_FAILED, tl_client_trouble(state->client, state->refusing).text);
        return true;
    }
    if (state->answering + state->gone < count) {
        return false;
    }
    if (state->gone == count && state->options->none_return) {
        conclude(outcome, TL_STATUS_FAILED, "every agent has died");
        return true;
    }
    if (job == 0 && state->answering == count) {
        outcome->reason[0] = 0;
        conclude(outcome, TL_STATUS_FAILED, "no agent has a job; run `tieline seed`");
        return true;
    }
    return state->answering > 0 && job != 0 && outcome->status != TL_STATUS_RUNNING &&
           (outcome->status != TL_STATUS_DEGRADED || lacks_an_agent(state, job));
}

static uint64_t merge(const collection *state, tl_outcome *outcome) {
    uint64_t job = state->options->job ? state->options->job : tl_latest_job(state->client);
    tl_outcome_clear(outcome);
    tl_collect_merge(state->client, job, outcome);
    return job;
}

static uint64_t give_up(collection *state, const char *why, tl_outcome *outcome) {
    tl_client *client = state->client;
    Tieline__StatusRequest request = TIELINE__STATUS_REQUEST__INIT;
    request.detail = TIELINE__DETAIL__DETAIL_SOLUTION;
    for (int k = 0; k < client->fleet->count; k++) {
        tl_client_send_status(client, k, &request);
    }
    tl_client_wait(client, tl_now() + LAST_FETCH_MS, LAST_PATIENCE_MS);
    for (int k = 0; k < client->fleet->count; k++) {
        client->contacts[k].current &= !client->contacts[k].request.data;
    }
    uint64_t job = merge(state, outcome);
    if (outcome->status == TL_STATUS_RUNNING || job == 0) {
        conclude(outcome, TL_STATUS_TIMEOUT, why);
    }
    return job;
}

static uint64_t await_verdict(collection *state, tl_outcome *outcome) {
    const tl_collect_options *options = state->options;
    tl_time next_report = tl_now() + PROGRESS_MS;
    tl_time next_merge = 0;
    for (tl_time now; (now = tl_now()) < options->deadline;) {
        poll_agents(state, now);
        bool report = now >= next_report;
        if (report || state->refusing >= 0 || (state->changed && now >= next_merge)) {
            state->changed = false;
            uint64_t job = merge(state, outcome);
            next_merge = now + MERGE_SPACING * (tl_now() - now);
            if (is_final(state, job, outcome)) {
                return job;
            }
        }
        if (report && options->progress && !options->progress(options->context, outcome)) {
            return give_up(state, "stopped before a verdict", outcome);
        }
        next_report = report ? now + PROGRESS_MS : next_report;
        tl_client_step(state->client, fmin(fmin(next_report, options->deadline),
                                           state->changed ? next_merge : INFINITY));
    }
    return give_up(state, "no verdict in the time allowed", outcome);
}

uint64_t tl_collect(tl_client *client, const tl_collect_options *options, tl_outcome *outcome) {
    int count = client->fleet->count;
    collection state = {.client = client,
                        .options = options,
                        .polled = TL_NEW(bool, count),
                        .has_details = TL_NEW(bool, count),
                        .serials = TL_NEW(uint64_t, count),
                        .refusing = -1};
    *outcome = (tl_outcome){0};
    uint64_t job = await_verdict(&state, outcome);
    if (state.refusing < 0 && !options->none_return) {
        name_the_unreachable(client, outcome);
    }
    free(state.polled);
    free(state.has_details);
    free(state.serials);
    return job;
}
