/* What `seed`, `status` and `export` have for a live job. */
#ifndef TL_CLI_LIVE_H
#define TL_CLI_LIVE_H

#include "cli/remote.h"
#include "roll.pb-c.h"

extern const tl_option_group tl_live_group;

/* With --live, makes the options those of a live job. Without it, fails if the seed would end a
 * live job unasked. It may ask the fleet for its present job. */
bool tl_live_options(const tl_arguments *arguments, tl_client *client, tl_options *options,
                     tl_error *error);

/* What --new and --reset-state ask for. */
Tieline__Seed__Carry tl_live_carry_option(const tl_arguments *arguments);

/* Adds `live` and `connections` to an agent of the status. */
void tl_live_put_status(json_t *agent, const Tieline__AgentStatus *status);
void tl_live_print_status(const json_t *agents);

/* A step's inputs, violations, lost load and open branches. The caller releases it. */
json_t *tl_live_step_json(const Tieline__StepRecord *record);
/* The tables of each agent's `live.last_step`. */
void tl_live_print_last_steps(const json_t *agents);

#endif
