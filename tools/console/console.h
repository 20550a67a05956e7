/* The console: a fleet as a live page. docs/console.md describes it.
 *
 *     agents <- poller ------> board, history <- server <- browsers
 *     plant  <- plant_watch -> board
 *
 * The poller runs on the caller's thread, the plant's watch on its own, and each connection of the
 * server on its own. A request for a page only copies finished text, so it waits for no agent, and
 * the agents are asked equally often however many pages are open. */
#ifndef TL_CONSOLE_CONSOLE_H
#define TL_CONSOLE_CONSOLE_H

#include "fleet/client.h"
#include "formats/case.h"
#include "options/arguments.h"

typedef struct {
    const char *host;
    int port; /* 0 for any that is free */
    tl_words allowed_hosts;
    bool allows_faults;
    /* These three may be NULL. */
    const char *token_file, *plant_socket;
    const tl_case *source;
    double timeout_ms; /* for an agent's status */
    bool prints_json;
} tl_console_options;

/* Prints the page's address, and serves until SIGINT or SIGTERM. Fails only while it starts. */
bool tl_console_run(const tl_console_options *options, tl_client *client, tl_error *error);

#endif
