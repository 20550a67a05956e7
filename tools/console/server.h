/* The console's HTTP side. docs/console.md lists its routes and limits. */
#ifndef TL_CONSOLE_SERVER_H
#define TL_CONSOLE_SERVER_H

#include "console/board.h"
#include "console/faults.h"
#include "console/guard.h"
#include "console/history.h"

/* What the server and the poller share. */
typedef struct {
    tl_guard *guard;
    tl_board *board;
    tl_history *history;
    tl_faults *faults;
} tl_site;

typedef struct {
    int descriptor;
    bool is_loopback;
    char url[TL_TEXT_SIZE];
} tl_listening;

typedef struct MHD_Daemon tl_server;

/* listen.c. Loads the library and opens the port. Requests wait until the server starts. */
bool tl_server_listen(const char *host, int port, tl_listening *listening, tl_error *error);

/* Takes the descriptor, and borrows the site. NULL on failure. */
tl_server *tl_server_start(const tl_listening *listening, tl_site *site, tl_error *error);

/* Waits for the requests that are under way. Takes NULL. */
void tl_server_stop(tl_server *server);

#endif
