/* What `seed` and `status` add for a live job. */
#ifndef TL_CLI_LIVE_H
#define TL_CLI_LIVE_H

#include "cli/remote.h"

extern const tl_option_group tl_live_group;

/* With --live, makes the options those of a live job. Without it, fails if the seed would end a
 * live job unasked. It may ask the fleet for its present job. */
bool tl_live_options(const tl_arguments *arguments, tl_client *client, tl_options *options,
                     tl_error *error);

/* Adds `live` and `connections` to an agent of the status. */
void tl_live_put_status(json_t *agent, const Tieline__AgentStatus *status);
void tl_live_print_status(const json_t *agents);

#endif
