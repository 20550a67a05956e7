/* What the subcommands that drive a running fleet share. */
#ifndef TL_CLI_REMOTE_H
#define TL_CLI_REMOTE_H

#include "cli/command.h"
#include "cli/json.h"
#include "fleet/client.h"

extern const tl_command tl_split_command, tl_seed_command, tl_status_command, tl_collect_command,
    tl_stop_command, tl_impair_command, tl_rekey_command, tl_export_command;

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

/* A job's id as users see it. */
tl_short_text tl_job_text(uint64_t job);

/* Reads the value of --job. */
bool tl_job_parse(const char *text, uint64_t *job, tl_error *error);

/* Adds it as "job", or null for 0. */
void tl_json_put_job(json_t *object, uint64_t job);

#endif
