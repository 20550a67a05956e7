/* tieline stop: shut a fleet's agents down, or end their job. */
#include "cli/remote.h"
#include "commands/commands.h"
#include "options/groups.h"

/* Waits until the agents have gone, so that they can be started again at once. */
static void await_shutdown(tl_client *client, tl_time deadline) {
    for (int k = 0; k < client->fleet->count; k++) {
        while (tl_client_answer(client, k) && client->contacts[k].current && tl_now() < deadline) {
            tl_client_step(client, deadline);
        }
    }
}

static tl_exit stop(const tl_arguments *arguments, tl_client *client, tl_error *error) {
    Tieline__Stop wanted = TIELINE__STOP__INIT;
    wanted.job_only = arguments->job_only;
    Tieline__Request request = TIELINE__REQUEST__INIT;
    request.kind_case = TIELINE__REQUEST__KIND_STOP;
    request.stop = &wanted;
    if (!tl_remote_ask(arguments, client, &request, error)) {
        return TL_EXIT_BAD_INPUT;
    }
    if (!wanted.job_only) {
        await_shutdown(client, tl_now() + arguments->timeout_s * 1000);
    }
    return tl_remote_report(arguments, client, wanted.job_only ? "idle" : "stopped",
                            tl_json_document());
}

static tl_exit run(const tl_arguments *arguments, tl_error *error) {
    return tl_with_fleet(arguments, stop, error);
}

static const tl_option options[] = {
    {TL_OPTION("--job-only", FLAG, job_only),
     .help = "end the job, and leave the agents up for the next"},
    {TL_OPTION("--area", INTEGER, area), .value = "K", .min = 1, .max = 1e9,
     .help = "this area's agent alone"},
    {TL_REPLY_TIMEOUT("10")},
    {0},
};

static const tl_option_group own_group = {"Stopping", options};
static const tl_option_group *const groups[] = {&own_group, &tl_general_group, NULL};

const tl_command tl_stop_command = {"stop", "FLEET", "Shut a fleet's agents down", groups, run};
