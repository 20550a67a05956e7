#include "console/poller.h"

#include "cli/status.h"
#include "console/events.h"
#include "console/recorder.h"

#include <math.h>

enum {
    ROUND_MS = 500, /* shorter shows a change sooner, and costs each agent more replies */
    /* Between the pages of a long store. The agent writes its steps on the thread that reads them.
     */
    CATCH_UP_MS = 20,
    WAKE_MS = 100,      /* how long a signal or an impairment may wait while the poller is idle */
    RECONNECT_MS = 500, /* a round waits no longer than this for a broken connection */
};

struct tl_poller {
    tl_client *client;
    const tl_site *site;
    double timeout_ms;
    tl_recorder *recorder;
    tl_events events;
    tl_time next_round;
};

tl_poller *tl_poller_new(const tl_console_options *options, tl_client *client,
                         const tl_site *site) {
    tl_poller *poller = TL_NEW(tl_poller, 1);
    poller->client = client;
    poller->site = site;
    poller->timeout_ms = options->timeout_ms;
    poller->recorder = tl_recorder_new(client, options->source, site->board, site->history);
    return poller;
}

void tl_poller_free(tl_poller *poller) {
    tl_recorder_free(poller->recorder);
    tl_events_clear(&poller->events);
    free(poller);
}

void tl_poller_ask(tl_poller *poller) {
    tl_client *client = poller->client;
    tl_time start = tl_now();
    const Tieline__StatusRequest request = TIELINE__STATUS_REQUEST__INIT;
    for (int k = 0; k < client->fleet->count; k++) {
        tl_client_send_status(client, k, &request);
    }
    bool is_first = !poller->events.status;
    tl_client_wait(client, start + poller->timeout_ms,
                   is_first ? poller->timeout_ms : RECONNECT_MS);
    int reached = 0;
    json_t *status = tl_status_json(client, &reached);
    tl_board_publish(poller->site->board, TL_DOCUMENT_STATUS, status);
    tl_events_compare(&poller->events, status);
    tl_events_publish(&poller->events, poller->site->board);
    bool has_more = tl_recorder_update(poller->recorder);
    poller->next_round = has_more ? tl_now() + CATCH_UP_MS : start + ROUND_MS;
}

static void note_impairment(tl_events *events, const tl_link_fault *fault) {
    char messages[TL_TEXT_SIZE] = "";
    if (fault->area) {
        tl_text_append(messages, "from area %d", fault->area);
    } else {
        tl_text_append(messages, "from every area");
    }
    if (fault->neighbour) {
        tl_text_append(messages, " to area %d", fault->neighbour);
    }
    if (fault->loss == 0 && fault->delay_ms == 0 && fault->jitter_ms == 0) {
        tl_events_add(events, "plain", "From the console: messages %s pass unharmed.", messages);
    } else {
        tl_events_add(events, "plain",
                      "From the console: messages %s get %g%% loss, %g ms of delay and %g ms of "
                      "jitter.",
                      messages, 100 * fault->loss, fault->delay_ms, fault->jitter_ms);
    }
}

static bool is_sender(const tl_link_fault *fault, int k) {
    return fault->area == 0 || fault->area == k + 1;
}

/* `trouble` names the agents that did not obey, or is empty. */
static void impair(tl_poller *poller, const tl_link_fault *fault, tl_error *trouble) {
    tl_client *client = poller->client;
    int32_t neighbour = fault->neighbour;
    Tieline__Impairment impairment = TIELINE__IMPAIRMENT__INIT;
    impairment.loss = fault->loss;
    impairment.delay_ms = fault->delay_ms;
    impairment.jitter_ms = fault->jitter_ms;
    impairment.seed = 1;
    impairment.n_neighbours = neighbour != 0;
    impairment.neighbours = &neighbour;
    Tieline__Request request = TIELINE__REQUEST__INIT;
    request.kind_case = TIELINE__REQUEST__KIND_IMPAIR;
    request.impair = &impairment;
    for (int k = 0; k < client->fleet->count; k++) {
        if (is_sender(fault, k)) {
            tl_client_send(client, k, &request);
        }
    }
    tl_client_wait(client, tl_now() + poller->timeout_ms, RECONNECT_MS);
    bool has_effect = false;
    for (int k = 0; k < client->fleet->count; k++) {
        if (is_sender(fault, k) && tl_client_answer(client, k)) {
            has_effect = true;
        } else if (is_sender(fault, k)) {
            tl_text_append(trouble->text, "%s%s", *trouble->text ? "; " : "",
                           tl_client_trouble(client, k).text);
        }
    }
    if (has_effect) {
        note_impairment(&poller->events, fault);
    }
}

void tl_poller_run(tl_poller *poller, const atomic_bool *is_stopping) {
    while (!*is_stopping) {
        tl_link_fault fault;
        if (tl_faults_take(poller->site->faults, &fault)) {
            tl_error trouble = {""};
            impair(poller, &fault, &trouble);
            tl_faults_answer(poller->site->faults, &trouble);
            /* Its requests replace any that are unanswered, which must not take effect later. */
            tl_poller_ask(poller);
        } else if (tl_now() >= poller->next_round) {
            tl_poller_ask(poller);
        } else {
            tl_client_step(poller->client, fmin(poller->next_round, tl_now() + WAKE_MS));
        }
    }
}
