/* A fleet's status as JSON. `tieline status` prints its tables from it and the console serves it,
 * so that all say the same. */
#ifndef TL_CLI_STATUS_H
#define TL_CLI_STATUS_H

#include "cli/remote.h"

/* From the answers to a status request that every agent was sent. `reached` is how many answered.
 * The caller releases it. */
json_t *tl_status_json(tl_client *client, int *reached);

#endif
