/* tieline collect: wait for a running fleet's verdict, and show the result. */
#include "fleet/collect.h"
#include "cli/deliver.h"
#include "cli/remote.h"
#include "commands/commands.h"
#include "fleet/steps.h"
#include "fleet/stored.h"
#include "options/groups.h"
#include "output/out.h"
#include "result/time_series.h"
#include "terminal/progress.h"

#include <inttypes.h>
#include <math.h>

/* How long the agents have to say which job they run. */
static const double STATUS_TIMEOUT_MS = 3000;

static void await_steps(tl_client *client, tl_time deadline, tl_time_series *series) {
    tl_result *result = &series->result;
    Tieline__StatusRequest request = TIELINE__STATUS_REQUEST__INIT;
    int answers = 0;
    while (answers == 0 && tl_now() < deadline) {
        tl_client_ask_status(client, &request, fmin(STATUS_TIMEOUT_MS, deadline - tl_now()));
        for (int k = 0; k < client->fleet->count; k++) {
            answers += client->contacts[k].reply != NULL;
        }
    }
    result->job = tl_latest_job(client);
    if (!result->job) {
        result->outcome.status = answers ? TL_STATUS_FAILED : TL_STATUS_TIMEOUT;
        tl_text_append(result->outcome.reason, "%s",
                       answers ? "no agent has a job; run `tieline seed`"
                               : tl_client_trouble(client, 0).text);
        return;
    }
    tl_collect_job_options(client, result->job, &result->options);
    if (result->options.receding.start_unix_ms != 0) {
        return;
    }
    tl_progress progress = tl_progress_begin(client->fleet->count);
    tl_collect_options options = {.job = result->job,
                                  .deadline = deadline,
                                  .progress = progress.visible ? tl_progress_show : NULL,
                                  .context = &progress};
    tl_error trouble;
    tl_collect_steps(client, &options, series->logs, &trouble);
    tl_progress_end(&progress);
    tl_text_append(result->outcome.reason, "%s", trouble.text);
}

static void fetch_steps(tl_client *client, uint64_t job, tl_time deadline, tl_time_series *series) {
    Tieline__ResultRequest wanted = TIELINE__RESULT_REQUEST__INIT;
    wanted.job = job;
    Tieline__Request request = TIELINE__REQUEST__INIT;
    request.kind_case = TIELINE__REQUEST__KIND_RESULT;
    request.result = &wanted;
    for (int k = 0; k < client->fleet->count; k++) {
        tl_client_send(client, k, &request);
    }
    tl_client_wait(client, deadline, STATUS_TIMEOUT_MS);
    series->result.job = tl_latest_job(client);
    series->result.outcome.status = TL_STATUS_FAILED;
    tl_take_steps(client, series->result.job, series->logs);
    if (!series->result.job) {
        tl_text_append(series->result.outcome.reason, "%s", tl_client_trouble(client, 0).text);
    }
}

/* A live job has no result to wait for, so this says how far it is and where its steps are. */
static tl_exit refer_to_export(const tl_arguments *arguments, const tl_client *client,
                               uint64_t job) {
    const Tieline__LiveStatus *furthest = NULL;
    for (int k = 0; k < client->fleet->count; k++) {
        const Tieline__AgentStatus *status = tl_client_answer(client, k);
        if (status && status->job == job && status->live &&
            (!furthest || status->live->next_step > furthest->next_step)) {
            furthest = status->live;
        }
    }
    char reason[TL_TEXT_SIZE] = "the job is live";
    if (furthest) {
        tl_text_append(reason, ", and %s step %" PRId64,
                       furthest->finished ? "ended after" : "is about to take",
                       furthest->next_step - (furthest->finished ? 1 : 0));
    }
    tl_text_append(reason,
                   ". It has no result to collect: `tieline export %s` gives its steps, and "
                   "`tieline status` its present state",
                   arguments->operand);
    json_t *document = tl_json_document();
    tl_json_put_text(document, "status", tl_status_name(TL_STATUS_FAILED));
    tl_json_put_text(document, "reason", reason);
    tl_json_put_job(document, job);
    tl_json_put_integer(document, "areas", client->fleet->count);
    tl_print_error(reason);
    if (arguments->json) {
        tl_json_print(document, stdout);
    }
    json_decref(document);
    return TL_EXIT_OTHER_STATUS;
}

static tl_exit collect_time_series(const tl_arguments *arguments, tl_client *client, uint64_t job,
                                   tl_result result) {
    tl_time_series series = {.result = result, .logs = TL_NEW(tl_step_log, client->fleet->count)};
    series.result.outcome.areas = client->fleet->count;
    tl_time start = tl_now(), deadline = start + arguments->timeout_s * 1000;
    if (arguments->stored || job) {
        fetch_steps(client, job, deadline, &series);
    } else {
        await_steps(client, deadline, &series);
    }
    tl_collect_job_options(client, series.result.job, &series.result.options);
    series.result.seconds = (tl_now() - start) / 1000;
    tl_time_series_conclude(&series);
    tl_exit code = series.result.options.receding.start_unix_ms != 0
                       ? refer_to_export(arguments, client, series.result.job)
                       : tl_time_series_deliver(&series, arguments);
    tl_time_series_clear(&series);
    return code;
}

static tl_exit collect(const tl_arguments *arguments, tl_client *client, tl_error *error) {
    const char *inputs[] = {arguments->operand, NULL};
    uint64_t job = 0;
    if ((arguments->job && !tl_job_parse(arguments->job, &job, error)) ||
        (arguments->out && !tl_out_prepare(arguments->out, inputs, error))) {
        return TL_EXIT_BAD_INPUT;
    }
    tl_result result = {.mode = TL_MODE_DAEMONS,
                        .options = client->fleet->options,
                        .case_name = client->fleet->case_name,
                        .area_labels = client->fleet->labels};
    if (result.options.receding.steps > 0) {
        return collect_time_series(arguments, client, job, result);
    }
    tl_time start = tl_now();
    tl_time deadline = start + arguments->timeout_s * 1000;
    if (arguments->stored || job) {
        result.job = tl_collect_stored(client, job, deadline, &result.options, &result.outcome);
    } else {
        tl_progress progress = tl_progress_begin(client->fleet->count);
        tl_collect_options options = {.deadline = deadline,
                                      .progress = progress.visible ? tl_progress_show : NULL,
                                      .context = &progress};
        result.job = tl_collect(client, &options, &result.outcome);
        tl_progress_end(&progress);
        tl_collect_job_options(client, result.job, &result.options);
        if (result.outcome.status != TL_STATUS_FAILED) {
            tl_remote_name_unseeded(client, result.job, result.outcome.reason);
        }
    }
    result.seconds = (tl_now() - start) / 1000;
    tl_exit code = tl_result_deliver(&result, arguments);
    tl_result_clear(&result);
    return code;
}

static tl_exit run(const tl_arguments *arguments, tl_error *error) {
    return tl_with_fleet(arguments, collect, error);
}

static const tl_option options[] = {
    {TL_OPTION("--timeout", NUMBER, timeout_s), .value = "S", .preset = "300", .min = 1e-3,
     .max = 1e9, .help = "seconds to wait for a verdict"},
    {TL_OPTION("--stored", FLAG, stored),
     .help = "do not wait: take the last finished result from the agents' stores"},
    {TL_OPTION("--job", TEXT, job), .value = "ID", .help = "take the stored result of this job"},
    {TL_OPTION("--out", TEXT, out), .value = "DIR",
     .help = "write report.html, result.json and the CSV tables there"},
    {0},
};

static const tl_option_group own_group = {"Collecting", options};
static const tl_option_group *const groups[] = {&own_group, &tl_general_group, NULL};

const tl_command tl_collect_command = {"collect", "FLEET", "Wait for a running fleet's result",
                                       groups, run};
