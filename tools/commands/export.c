/* tieline export: the live steps in the agents' stores, as CSV. */
#include "cli/live_tables.h"
#include "cli/remote.h"
#include "commands/commands.h"
#include "options/groups.h"
#include "output/out.h"
#include "text/draft.h"

/* Where each of tl_live_tables goes; NULL for one that is not wanted. */
typedef struct {
    FILE *of[TL_LIVE_TABLE_COUNT];
} streams;

static void write_step(streams out, const Tieline__StepRecord *record) {
    for (int t = 0; t < TL_LIVE_TABLE_COUNT; t++) {
        if (out.of[t]) {
            tl_live_tables[t].write(out.of[t], record);
        }
    }
}

/* Returns how many steps it wrote. It leaves the agent's last answer in the client. */
static int write_agent(streams out, tl_client *client, int k, uint64_t job, double timeout_ms) {
    Tieline__StepsRequest page = TIELINE__STEPS_REQUEST__INIT;
    Tieline__Request request = TIELINE__REQUEST__INIT;
    request.kind_case = TIELINE__REQUEST__KIND_STEPS;
    request.steps = &page;
    for (int count = 0;;) {
        tl_client_send(client, k, &request);
        tl_time deadline = tl_now() + timeout_ms;
        while (client->contacts[k].request.data && tl_now() < deadline) {
            tl_client_step(client, deadline);
        }
        const Tieline__AgentStatus *status = tl_client_answer(client, k);
        if (!status || status->step_cursor <= page.cursor) {
            return count;
        }
        for (size_t i = 0; i < status->n_steps; i++) {
            Tieline__StepRecord *record =
                tieline__step_record__unpack(NULL, status->steps[i].len, status->steps[i].data);
            if (record && (!job || record->run == job)) {
                write_step(out, record);
                count++;
            }
            tieline__step_record__free_unpacked(record, NULL);
        }
        page.cursor = status->step_cursor;
    }
}

/* Damaged steps are left out, and the table would not show it. */
static void warn_of_store(const Tieline__AgentStatus *status) {
    if (status && status->store_problem[0]) {
        char text[TL_TEXT_SIZE] = "";
        tl_text_append(text, "area %d: %s", status->area, status->store_problem);
        tl_print_warning(text);
    }
}

/* Returns whether every agent that was asked gave all its steps. */
static bool write_fleet(streams out, const tl_arguments *arguments, tl_client *client, uint64_t job,
                        int *count) {
    bool is_whole = true;
    for (int t = 0; t < TL_LIVE_TABLE_COUNT; t++) {
        if (out.of[t]) {
            fputs(tl_live_tables[t].header, out.of[t]);
        }
    }
    for (int k = 0; k < client->fleet->count; k++) {
        if (arguments->area == 0 || arguments->area == k + 1) {
            *count += write_agent(out, client, k, job, arguments->timeout_s * 1000);
            warn_of_store(tl_client_answer(client, k));
            is_whole &= tl_client_answer(client, k) != NULL;
            if (!tl_client_answer(client, k) && !arguments->out) {
                tl_print_error(tl_client_trouble(client, k).text);
            }
        }
    }
    return is_whole;
}

static tl_exit print_table(const tl_arguments *arguments, tl_client *client, uint64_t job) {
    streams out = {0};
    for (int t = 0; t < TL_LIVE_TABLE_COUNT; t++) {
        out.of[t] = strcmp(tl_live_tables[t].name, arguments->table) == 0 ? stdout : NULL;
    }
    int count = 0;
    return write_fleet(out, arguments, client, job, &count) ? TL_EXIT_DONE : TL_EXIT_OTHER_STATUS;
}

static tl_exit save_tables(const tl_arguments *arguments, tl_client *client, uint64_t job,
                           tl_error *error) {
    const char *inputs[] = {arguments->operand, NULL};
    if (!tl_out_prepare(arguments->out, inputs, error)) {
        return TL_EXIT_BAD_INPUT;
    }
    tl_draft drafts[TL_LIVE_TABLE_COUNT];
    streams out;
    for (int t = 0; t < TL_LIVE_TABLE_COUNT; t++) {
        out.of[t] = tl_draft_begin(&drafts[t]);
    }
    int count = 0;
    bool is_whole = write_fleet(out, arguments, client, job, &count), is_saved = true;
    char names[TL_LIVE_TABLE_COUNT][TL_TEXT_SIZE] = {""};
    char *listed[TL_LIVE_TABLE_COUNT];
    for (int t = 0; t < TL_LIVE_TABLE_COUNT; t++) {
        /* An incomplete export must not replace an earlier complete one. */
        tl_text_append(names[t], "%s%s.csv", tl_live_tables[t].file_stem,
                       is_whole ? "" : "-partial");
        listed[t] = names[t];
        is_saved &= tl_draft_save(&drafts[t], arguments->out, names[t], error);
    }
    if (!is_saved) {
        return TL_EXIT_BAD_INPUT;
    }
    json_t *document = tl_json_document();
    tl_json_put_integer(document, "steps", count);
    tl_json_put_text(document, "file", names[0]);
    tl_json_put_texts(document, "files", listed, TL_LIVE_TABLE_COUNT);
    if (!arguments->json) {
        printf("Wrote %d steps to %s/%s, with their inputs and violations beside it\n", count,
               arguments->out, names[0]);
    }
    return tl_remote_report(arguments, client, "exported", document);
}

static tl_exit export(const tl_arguments *arguments, tl_client *client, tl_error *error) {
    uint64_t job = 0;
    if (arguments->job && !tl_job_parse(arguments->job, &job, error)) {
        return TL_EXIT_BAD_INPUT;
    }
    if (arguments->area > client->fleet->count) {
        tl_fail(error, "--area must be from 1 to %d", client->fleet->count);
        return TL_EXIT_BAD_INPUT;
    }
    if (arguments->json && !arguments->out) {
        tl_fail(error, "--json needs --out, or the CSV would have nowhere to go");
        return TL_EXIT_BAD_INPUT;
    }
    return arguments->out ? save_tables(arguments, client, job, error)
                          : print_table(arguments, client, job);
}

static tl_exit run(const tl_arguments *arguments, tl_error *error) {
    return tl_with_fleet(arguments, export, error);
}

static const tl_option options[] = {
    {TL_OPTION("--out", TEXT, out), .value = "DIR",
     .help = "write every table there, and none to standard output"},
    {TL_OPTION("--table", CHOICE, table), .value = TL_LIVE_TABLE_NAMES, .preset = "steps",
     .ignored_with = "--out", .help = "the table to print"},
    {TL_OPTION("--job", TEXT, job), .value = "ID", .help = "only the steps of this job"},
    {TL_OPTION("--area", INTEGER, area), .value = "K", .min = 1, .max = 1e9,
     .help = "only the steps of this agent"},
    {TL_REPLY_TIMEOUT("10")},
    {0},
};

static const tl_option_group own_group = {"Exporting", options};
static const tl_option_group *const groups[] = {&own_group, &tl_general_group, NULL};

const tl_command tl_export_command = {"export", "FLEET",
                                      "Write a live fleet's applied steps as CSV", groups, run};
