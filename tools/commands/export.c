/* tieline export: the live steps in the agents' stores, as CSV. */
#include "cli/remote.h"
#include "commands/commands.h"
#include "dispatch/schedule.h"
#include "dispatch/set_points.h"
#include "grid/horizon.h"
#include "options/groups.h"
#include "output/out.h"
#include "text/draft.h"
#include "text/text.h"

#include <inttypes.h>
#include <math.h>

static const char HEADER[] = "job,area,step,time,expires,source,status,fresh_inputs,stale_inputs,"
                             "load_mw,shed_mw,device,kind,bus,p_mw,q_mvar,available_mw,soc,cost\n";

static void write_number(FILE *out, double number) {
    char text[TL_NUMBER_SIZE];
    fprintf(out, ",%s", isfinite(number) ? tl_number_write(number, text) : "");
}

static void write_area(FILE *out, const Tieline__StepRecord *record) {
    unsigned status = record->result ? record->result->status : TL_STATUS_FAILED;
    fprintf(out, "%s,%d,%" PRId64 ",%s,%s,%s,%s,%d,%d", tl_job_text(record->run).text, record->area,
            record->step, tl_date_format(record->begins_unix_ms).text,
            tl_date_format(record->expires_unix_ms).text, tl_source_name(tl_source_of(record)),
            tl_status_name((tl_status)status), record->fresh_inputs, record->stale_inputs);
    double load_mw = 0, shed_mw = 0;
    for (size_t i = 0; record->flows && i < record->flows->n_buses; i++) {
        load_mw += record->flows->buses[i]->load_mw;
        shed_mw += record->flows->buses[i]->shed_mw;
    }
    write_number(out, load_mw);
    write_number(out, shed_mw);
}

static void write_step(FILE *out, const Tieline__StepRecord *record) {
    if (record->n_devices == 0) {
        write_area(out, record);
        fputs(",,,,,,,,\n", out);
    }
    for (size_t i = 0; i < record->n_devices; i++) {
        const Tieline__SetPoint *point = record->devices[i];
        write_area(out, record);
        fprintf(out, ",%s,%s,%d", tl_device_name_is_valid(point->name) ? point->name : "",
                tl_device_kind_name((tl_device_kind)point->kind), point->bus_id);
        write_number(out, point->p_mw);
        write_number(out, point->q_mvar);
        write_number(out, point->available_mw);
        write_number(out, point->kind == TIELINE__DEVICE__KIND__STORAGE ? point->soc : NAN);
        write_number(out, point->cost);
        fputc('\n', out);
    }
}

/* Returns how many steps it wrote. It leaves the agent's last answer in the client. */
static int write_agent(FILE *out, tl_client *client, int k, uint64_t job, double timeout_ms) {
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

/* Returns whether every agent that was asked gave all its steps. */
static bool write_fleet(FILE *out, const tl_arguments *arguments, tl_client *client, uint64_t job,
                        int *count) {
    bool is_whole = true;
    fputs(HEADER, out);
    for (int k = 0; k < client->fleet->count; k++) {
        if (arguments->area == 0 || arguments->area == k + 1) {
            *count += write_agent(out, client, k, job, arguments->timeout_s * 1000);
            is_whole &= tl_client_answer(client, k) != NULL;
            if (!tl_client_answer(client, k) && !arguments->out) {
                tl_print_error(tl_client_trouble(client, k).text);
            }
        }
    }
    return is_whole;
}

static tl_exit export(const tl_arguments *arguments, tl_client *client, tl_error *error) {
    uint64_t job = 0;
    int count = 0;
    if (arguments->job && !tl_job_parse(arguments->job, &job, error)) {
        return TL_EXIT_BAD_INPUT;
    }
    if (arguments->area > client->fleet->count) {
        tl_fail(error, "--area must be from 1 to %d", client->fleet->count);
        return TL_EXIT_BAD_INPUT;
    }
    if (!arguments->out) {
        if (arguments->json) {
            tl_fail(error, "--json needs --out, or the CSV would have nowhere to go");
            return TL_EXIT_BAD_INPUT;
        }
        return write_fleet(stdout, arguments, client, job, &count) ? TL_EXIT_DONE
                                                                   : TL_EXIT_OTHER_STATUS;
    }
    const char *inputs[] = {arguments->operand, NULL};
    if (!tl_out_prepare(arguments->out, inputs, error)) {
        return TL_EXIT_BAD_INPUT;
    }
    tl_draft draft;
    bool is_whole = write_fleet(tl_draft_begin(&draft), arguments, client, job, &count);
    /* An incomplete export must not replace an earlier complete one. */
    const char *name = is_whole ? "live.csv" : "live-partial.csv";
    if (!tl_draft_save(&draft, arguments->out, name, error)) {
        return TL_EXIT_BAD_INPUT;
    }
    json_t *document = tl_json_document();
    tl_json_put_integer(document, "steps", count);
    tl_json_put_text(document, "file", name);
    if (!arguments->json) {
        printf("Wrote %d steps to %s/%s\n", count, arguments->out, name);
    }
    return tl_remote_report(arguments, client, "exported", document);
}

static tl_exit run(const tl_arguments *arguments, tl_error *error) {
    return tl_with_fleet(arguments, export, error);
}

static const tl_option options[] = {
    {TL_OPTION("--out", TEXT, out), .value = "DIR",
     .help = "write live.csv there, and not to standard output"},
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
