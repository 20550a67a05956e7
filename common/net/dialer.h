/* An authenticated session with one agent's listener, which redials for as long as it is open. */
#ifndef TL_NET_DIALER_H
#define TL_NET_DIALER_H

#include "base/memory.h"
#include "net/counters.h"
#include "net/loop.h"
#include "net/security.h"

typedef struct tl_dialer tl_dialer;

/* What it points to must outlive the dialer. */
typedef struct {
    tl_address address;
    int own, remote;
    tl_key key;
    const tl_security *security;
    double timeout_ms; /* a session that is silent for this long is taken for half-open */
    size_t max_reply_bytes;
    tl_counters *counters;
    /* Both optional. Neither may close the dialer. */
    void (*changed)(void *context, bool up);
    void (*replied)(void *context, uint64_t request, tl_bytes reply);
    void *context;
} tl_dialer_options;

tl_dialer *tl_dialer_open(uv_loop_t *loop, const tl_dialer_options *options, tl_error *error);

/* Takes NULL. The memory goes at the loop's next turn. */
void tl_dialer_close(tl_dialer *dialer);

bool tl_dialer_is_up(const tl_dialer *dialer);

/* Why it is down, in words, as far as is known. */
const char *tl_dialer_trouble(const tl_dialer *dialer);

/* Sends a copy of a peer message. While the session is down, or the receiver does not keep up,
 * it waits in a slot that the next one overwrites. */
void tl_dialer_post(tl_dialer *dialer, tl_bytes message);

/* Sends a request and returns the number that its reply will bear, or 0 while down. A request
 * that is unanswered when the session ends stays so. */
uint64_t tl_dialer_request(tl_dialer *dialer, tl_bytes request);

#endif
