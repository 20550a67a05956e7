/* What the subcommands that drive a running fleet share. */
#ifndef TL_CLI_REMOTE_H
#define TL_CLI_REMOTE_H

#include "cli/command.h"
#include "fleet/client.h"
#include "result/job_id.h"

#define TL_REPLY_TIMEOUT(seconds)                                                                  \
    TL_OPTION("--timeout", NUMBER, timeout_s), .value = "S", .preset = (seconds), .min = 1e-3,     \
                                               .max = 1e9,                                         \
                                               .help = "seconds to wait for an agent to answer"

/* Reads the operand as fleet.yaml, starts dialling its agents, and calls `use`. */
tl_exit tl_with_fleet(const tl_arguments *arguments,
                      tl_exit (*use)(const tl_arguments *, tl_client *, tl_error *),
                      tl_error *error);

/* Sends the request to the agent of --area, or to all, and waits for up to --timeout. */
bool tl_remote_ask(const tl_arguments *arguments, tl_client *client,
                   const Tieline__Request *request, tl_error *error);

/* Says which agents did as asked ("seeded", "stopped"), names the others, and returns the exit
 * code. With --json that is added to `document` and printed. It releases `document`.
 * `done` is NULL if the work was called off. */
tl_exit tl_remote_report(const tl_arguments *arguments, const tl_client *client, const char *done,
                         json_t *document);

/* Appends to `reason` the agents that answer but do not run `job`. Their neighbours see them as
 * silent, and only a new seed helps. */
void tl_remote_name_unseeded(const tl_client *client, uint64_t job, char *reason);

#endif
