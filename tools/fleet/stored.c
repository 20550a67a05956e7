#include "fleet/stored.h"

#include "peer/merge.h"
#include "result.pb-c.h"

#include <assert.h>

enum {
    MAX_VERDICTS = 8,   /* that an agent keeps of a job */
    PATIENCE_MS = 5000, /* for an agent that is out of reach */
};

/* The stored verdicts of one agent, the latest first. */
typedef struct {
    int count;
    tl_bytes results[MAX_VERDICTS];
    uint64_t certificates[MAX_VERDICTS];
} history;

static void fetch(tl_client *client, uint64_t job, int skip, tl_time deadline) {
    Tieline__ResultRequest result = TIELINE__RESULT_REQUEST__INIT;
    result.job = job;
    result.skip = (uint32_t)skip;
    Tieline__Request request = TIELINE__REQUEST__INIT;
    request.kind_case = TIELINE__REQUEST__KIND_RESULT;
    request.result = &result;
    for (int k = 0; k < client->fleet->count; k++) {
        client->contacts[k].current = false;
        tl_client_send(client, k, &request);
    }
    tl_client_wait(client, deadline, PATIENCE_MS);
}

/* Returns whether any agent had one more. */
static bool add_answers(const tl_client *client, history *histories) {
    bool any = false;
    for (int k = 0; k < client->fleet->count; k++) {
        const Tieline__AgentStatus *status = tl_client_answer(client, k);
        Tieline__AreaResult *result =
            status ? tieline__area_result__unpack(NULL, status->result.len, status->result.data)
                   : NULL;
        if (result) {
            history *own = &histories[k];
            assert(own->count < MAX_VERDICTS);
            own->certificates[own->count] = result->certificate;
            own->results[own->count++] = (tl_bytes){
                TL_CLONE(uint8_t, status->result.data, status->result.len), status->result.len};
            tieline__area_result__free_unpacked(result, NULL);
            any = true;
        }
    }
    return any;
}

/* Merges the verdicts that have this certificate. An agent without one, such as an agent on
 * another island, contributes its latest. */
static void merge_at(const history *histories, int count, uint64_t job, uint64_t certificate,
                     tl_outcome *outcome) {
    tl_bytes *results = TL_NEW(tl_bytes, count);
    for (int k = 0; k < count; k++) {
        results[k] = histories[k].results[0];
        for (int i = histories[k].count - 1; i >= 0; i--) {
            if (histories[k].certificates[i] == certificate) {
                results[k] = histories[k].results[i];
            }
        }
    }
    tl_merge_results(job, results, count, outcome);
    free(results);
}

static void choose(const history *histories, int count, uint64_t job, tl_outcome *best) {
    const history *guide = histories;
    while (guide->count == 0 && guide < histories + count - 1) {
        guide++;
    }
    merge_at(histories, count, job, guide->certificates[0], best);
    for (int i = 1; i < guide->count && best->status != TL_STATUS_OPTIMAL; i++) {
        tl_outcome other;
        merge_at(histories, count, job, guide->certificates[i], &other);
        if (other.status == TL_STATUS_OPTIMAL || best->status == TL_STATUS_RUNNING) {
            tl_outcome_clear(best);
            *best = other;
        } else {
            tl_outcome_clear(&other);
        }
    }
}

uint64_t tl_collect_stored(tl_client *client, uint64_t job, tl_time deadline, tl_options *options,
                           tl_outcome *outcome) {
    int count = client->fleet->count;
    fetch(client, job, 0, deadline);
    if (job == 0 && (job = tl_latest_job(client)) != 0) {
        fetch(client, job, 0, deadline);
    }
    tl_collect_job_options(client, job, options);
    char missing[TL_TEXT_SIZE] = "";
    for (int k = 0; k < count; k++) {
        if (!tl_client_answer(client, k)) {
            tl_text_append(missing, "; %s", tl_client_trouble(client, k).text);
        }
    }
    history *histories = TL_NEW(history, count);
    for (int skip = 1; add_answers(client, histories) && skip < MAX_VERDICTS; skip++) {
        fetch(client, job, skip, deadline);
    }
    choose(histories, count, job, outcome);
    if (outcome->status == TL_STATUS_RUNNING) {
        outcome->status = TL_STATUS_FAILED;
        snprintf(outcome->reason, TL_TEXT_SIZE, "the stored results do not make up a verdict");
        tl_solution_clear(&outcome->solution);
    }
    tl_text_append(outcome->reason, "%s", missing);
    for (int k = 0; k < count; k++) {
        for (int i = 0; i < histories[k].count; i++) {
            free(histories[k].results[i].data);
        }
    }
    free(histories);
    return job;
}
