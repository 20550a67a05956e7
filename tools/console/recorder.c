#include "console/recorder.h"

#include "base/random.h"
#include "console/topology.h"
#include "fleet/collect.h"
#include "result/job_id.h"
#include "result/live_json.h"

#include <math.h>

enum {
    /* For a megabyte of steps over a slow link. An agent that hangs or dies is given up sooner,
     * when its connection is. */
    FETCH_TIMEOUT_MS = 30000
};

/* A step of a job. */
typedef struct {
    uint64_t job;
    int64_t step;
} step_mark;

/* How far one agent has been followed. */
typedef struct {
    enum {
        ASKED_NOTHING,
        ASKED_STORE,
        ASKED_STEPS,
        ASKED_SOLUTION
    } asked;
    uint64_t cursor;   /* in its store */
    double oldest_ms;  /* a live step that began before this is of no use to the history */
    step_mark awaited; /* the live step that it says it has stored */
    step_mark settled; /* `awaited`, once the store has been read to its end */
    step_mark rewound; /* `awaited`, once the store has been read again from its start */
    step_mark latest;  /* of `record` */
    tl_bytes record;   /* its latest StepRecord */
} follower;

struct tl_recorder {
    tl_client *client;
    tl_board *board;
    tl_history *history;
    tl_topology topology;
    follower *followers;
    uint64_t job;
    tl_options options;
    uint64_t solution_digest; /* of the agents' serials, when their solutions were last fetched */
    bool has_news;            /* that the published point lacks */
};

tl_recorder *tl_recorder_new(tl_client *client, const tl_case *source, tl_board *board,
                             tl_history *history) {
    tl_recorder *recorder = TL_NEW(tl_recorder, 1);
    *recorder = (tl_recorder){.client = client,
                              .board = board,
                              .history = history,
                              .topology = tl_topology_make(source),
                              .followers = TL_NEW(follower, client->fleet->count),
                              .options = client->fleet->options,
                              .has_news = true};
    return recorder;
}

void tl_recorder_free(tl_recorder *recorder) {
    for (int k = 0; k < recorder->client->fleet->count; k++) {
        free(recorder->followers[k].record.data);
    }
    tl_topology_clear(&recorder->topology);
    TL_FREE(recorder->followers, recorder);
}

static bool is_same(step_mark one, step_mark other) {
    return one.job == other.job && one.step == other.step;
}

static void ask_store(tl_recorder *recorder, int k, const Tieline__AgentStatus *status) {
    follower *agent = &recorder->followers[k];
    const Tieline__LiveStatus *live = status->live;
    /* A step that is not on disk yet is fetched in a later round. */
    agent->awaited = (step_mark){status->job, live->next_step - 1 - live->unstored_steps};
    agent->oldest_ms =
        live->start_unix_ms + (double)(live->next_step - TL_STEPS_KEPT - 1) * live->step_ms;
    if (live->last_step.len == 0 || is_same(agent->awaited, agent->settled)) {
        return;
    }
    Tieline__StepsRequest page = TIELINE__STEPS_REQUEST__INIT;
    page.cursor = agent->cursor;
    Tieline__Request request = TIELINE__REQUEST__INIT;
    request.kind_case = TIELINE__REQUEST__KIND_STEPS;
    request.steps = &page;
    tl_client_send(recorder->client, k, &request);
    agent->asked = ASKED_STORE;
}

static void ask_steps(tl_recorder *recorder, int k, const Tieline__AgentStatus *status) {
    follower *agent = &recorder->followers[k];
    int64_t first = agent->latest.job == status->job ? agent->latest.step + 1 : 0;
    int64_t oldest = (int64_t)status->steps_applied - TL_STEPS_KEPT;
    if (first < status->steps_applied) {
        Tieline__StatusRequest request = TIELINE__STATUS_REQUEST__INIT;
        request.detail = TIELINE__DETAIL__DETAIL_STEPS;
        request.first_step = (uint32_t)(first > oldest ? first : oldest);
        tl_client_send_status(recorder->client, k, &request);
        agent->asked = ASKED_STEPS;
    }
}

static void ask_solution(tl_recorder *recorder, int k) {
    Tieline__StatusRequest request = TIELINE__STATUS_REQUEST__INIT;
    request.detail = TIELINE__DETAIL__DETAIL_SOLUTION;
    tl_client_send_status(recorder->client, k, &request);
    recorder->followers[k].asked = ASKED_SOLUTION;
}

/* It changes when an agent solves again, reaches a verdict, comes or goes. */
static uint64_t solution_digest(const tl_client *client) {
    uint64_t digest = 0;
    for (int k = 0; k < client->fleet->count; k++) {
        const Tieline__AgentStatus *status = tl_client_answer(client, k);
        Tieline__AreaResult *result =
            status ? tieline__area_result__unpack(NULL, status->result.len, status->result.data)
                   : NULL;
        digest = tl_digest(digest, result ? status->serial + result->solves : 0);
        tieline__area_result__free_unpacked(result, NULL);
    }
    return digest;
}

static void ask(tl_recorder *recorder) {
    uint64_t digest = solution_digest(recorder->client);
    for (int k = 0; k < recorder->client->fleet->count; k++) {
        const Tieline__AgentStatus *status = tl_client_answer(recorder->client, k);
        recorder->followers[k].asked = ASKED_NOTHING;
        if (!status || !status->job || status->job != recorder->job) {
            continue;
        }
        if (status->live) {
            ask_store(recorder, k, status);
        } else if (status->step_count > 0) {
            ask_steps(recorder, k, status);
        } else if (digest != recorder->solution_digest) {
            ask_solution(recorder, k);
        }
    }
    recorder->solution_digest = digest;
}

/* Waits for those that were asked, as long as they stay connected. */
static void await_answers(tl_recorder *recorder) {
    tl_time deadline = tl_now() + FETCH_TIMEOUT_MS;
    for (int k = 0; k < recorder->client->fleet->count; k++) {
        const tl_contact *contact = &recorder->client->contacts[k];
        while (recorder->followers[k].asked != ASKED_NOTHING && contact->request.data &&
               tl_dialer_is_up(contact->dialer) && tl_now() < deadline) {
            tl_client_step(recorder->client, deadline);
        }
    }
}

static void take_record(tl_recorder *recorder, int k, ProtobufCBinaryData packed) {
    follower *agent = &recorder->followers[k];
    Tieline__StepRecord *record = tieline__step_record__unpack(NULL, packed.len, packed.data);
    if (record && record->result && record->flows && record->area == k + 1 &&
        (agent->asked != ASKED_STORE || record->begins_unix_ms >= agent->oldest_ms)) {
        tl_history_add(recorder->history, record);
        tl_topology_learn(&recorder->topology, k + 1, record->flows);
        free(agent->record.data);
        agent->record = (tl_bytes){TL_CLONE(uint8_t, packed.data, packed.len), packed.len};
        agent->latest = (step_mark){record->run, record->step};
        recorder->has_news = true;
    }
    tieline__step_record__free_unpacked(record, NULL);
}

/* Moves on past a page of the store, and returns whether to ask for another. */
static bool turn_page(follower *agent, const Tieline__AgentStatus *page) {
    if (agent->latest.job == agent->awaited.job && agent->latest.step >= agent->awaited.step &&
        page->step_cursor > agent->cursor) {
        agent->cursor = page->step_cursor;
        agent->settled = agent->latest;
        return false;
    }
    if (page->step_cursor > agent->cursor) {
        agent->cursor = page->step_cursor;
        return true;
    }
    /* The store ends before the step that it should hold. If it is a new one, as after the loss of
     * a disk, its rows are numbered from 1 again. */
    if (!is_same(agent->latest, agent->awaited) && !is_same(agent->rewound, agent->awaited)) {
        agent->cursor = 0;
        agent->rewound = agent->awaited;
        return true;
    }
    agent->settled = agent->awaited;
    return false;
}

static void take_solution(tl_recorder *recorder, int k, const Tieline__AgentStatus *status) {
    Tieline__AreaResult *result =
        tieline__area_result__unpack(NULL, status->result.len, status->result.data);
    if (result && result->solution) {
        tl_topology_learn(&recorder->topology, k + 1, result->solution);
    }
    tieline__area_result__free_unpacked(result, NULL);
    recorder->has_news = true;
}

/* Returns whether the agent has more. */
static bool take_answer(tl_recorder *recorder, int k) {
    follower *agent = &recorder->followers[k];
    const Tieline__AgentStatus *answer = tl_client_answer(recorder->client, k);
    if (agent->asked == ASKED_SOLUTION && answer) {
        take_solution(recorder, k, answer);
    } else if (agent->asked == ASKED_SOLUTION) {
        recorder->solution_digest = 0;
    } else if (agent->asked != ASKED_NOTHING && answer) {
        for (size_t i = 0; i < answer->n_steps; i++) {
            take_record(recorder, k, answer->steps[i]);
        }
        return agent->asked == ASKED_STORE && turn_page(agent, answer);
    }
    return false;
}

/* The areas store a step at slightly different times, so one that is a step behind still counts. */
static void put_step(json_t *point, const tl_recorder *recorder) {
    int count = recorder->client->fleet->count;
    int64_t newest = -1;
    for (const follower *agent = recorder->followers; agent < recorder->followers + count;
         agent++) {
        if (agent->latest.job == recorder->job && agent->latest.step > newest) {
            newest = agent->latest.step;
        }
    }
    if (newest < 0) {
        return;
    }
    tl_step_log *logs = TL_NEW(tl_step_log, count);
    for (int k = 0; k < count; k++) {
        follower *agent = &recorder->followers[k];
        if (agent->latest.job == recorder->job && agent->latest.step >= newest - 1) {
            logs[k] = (tl_step_log){1, &agent->record};
        }
    }
    tl_merged_step step = tl_merge_step(logs, count, 0);
    tl_merged_step_put_json(point, &step, 0);
    tl_live_step_put_json(point, &step);
    tl_json_put_integer(point, "step", newest);
    tl_merged_step_clear(&step);
    free(logs);
}

static void put_solution(json_t *point, const tl_recorder *recorder) {
    tl_result result = {.mode = TL_MODE_DAEMONS,
                        .options = recorder->options,
                        .case_name = recorder->client->fleet->case_name};
    tl_collect_merge(recorder->client, recorder->job, &result.outcome);
    json_object_update_new(point, tl_result_json(&result));
    tl_result_clear(&result);
}

static void publish_point(const tl_recorder *recorder) {
    json_t *point = tl_json_document();
    tl_json_put_job(point, recorder->job);
    tl_json_put_text(point, "model", recorder->options.model);
    tl_json_put_text(point, "method", recorder->options.method);
    tl_json_put_text(point, "minimised",
                     recorder->options.objective == TL_OBJECTIVE_LOSS ? "loss" : "cost");
    if (recorder->job && recorder->options.receding.steps > 0) {
        put_step(point, recorder);
    } else if (recorder->job) {
        put_solution(point, recorder);
    }
    tl_board_publish(recorder->board, TL_DOCUMENT_POINT, point);
    json_decref(point);
}

bool tl_recorder_update(tl_recorder *recorder) {
    tl_client *client = recorder->client;
    bool has_answer = false, has_more = false;
    for (int k = 0; k < client->fleet->count; k++) {
        has_answer |= tl_client_answer(client, k) != NULL;
    }
    /* While no agent answers, the page keeps what it last knew. */
    if (has_answer && tl_latest_job(client) != recorder->job) {
        recorder->job = tl_latest_job(client);
        tl_collect_job_options(client, recorder->job, &recorder->options);
        recorder->has_news = true;
    }
    ask(recorder);
    await_answers(recorder);
    for (int k = 0; k < client->fleet->count; k++) {
        has_more |= take_answer(recorder, k);
    }
    tl_topology_publish(&recorder->topology, recorder->board);
    if (recorder->has_news) {
        publish_point(recorder);
        recorder->has_news = false;
    }
    return has_more;
}
