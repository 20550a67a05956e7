/* The one part of the console that speaks to the agents. */
#ifndef TL_CONSOLE_POLLER_H
#define TL_CONSOLE_POLLER_H

#include <stdatomic.h>

#include "console/server.h"

typedef struct tl_poller tl_poller;

/* It borrows all three. */
tl_poller *tl_poller_new(const tl_console_options *options, tl_client *client, const tl_site *site);
void tl_poller_free(tl_poller *poller);

/* One round: asks for the agents' status and their new steps, and publishes both. */
void tl_poller_ask(tl_poller *poller);

/* Repeats that, and passes on impairments between the rounds. */
void tl_poller_run(tl_poller *poller, const atomic_bool *is_stopping);

#endif
