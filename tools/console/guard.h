/* Which requests the console takes. Any thread may ask. A header that is absent is NULL. */
#ifndef TL_CONSOLE_GUARD_H
#define TL_CONSOLE_GUARD_H

#include <pthread.h>

#include "console/console.h"

enum {
    TL_SHORTEST_TOKEN = 16,
    TL_LONGEST_TOKEN = 128,
    /* An open page makes up to seven a second. This bounds what the console can take of its host.
     */
    TL_REQUESTS_PER_S = 500,
};

typedef struct {
    const tl_console_options *options;
    char token[TL_LONGEST_TOKEN + 1]; /* padded with zeros; empty if the console is read-only */
    pthread_mutex_t lock;             /* guards the rest */
    double allowance;                 /* how many requests may come at once */
    tl_time counted;
} tl_guard;

/* Reads or draws the token. `options` must outlive the guard, which needs no clearing. */
bool tl_guard_init(tl_guard *guard, const tl_console_options *options, tl_error *error);

/* Counts a request, and returns whether it is within the rate. */
bool tl_guard_admits(tl_guard *guard);

/* A foreign site can point its own name at this address (DNS rebinding), and its script could then
 * read the page. So only known names pass. Any port does, since a tunnel may change it. */
bool tl_guard_knows_host(const tl_guard *guard, const char *host);

/* Whether the request comes from the console's own page, or from no page at all. */
bool tl_guard_is_own_origin(const char *origin, const char *host);

/* Whether it is "Bearer" and the token. The time that this takes tells nothing of the token. */
bool tl_guard_has_token(const tl_guard *guard, const char *authorization);

#endif
