/* A listening socket with a watchdog. One can go deaf without a word, as when its file is deleted,
 * so now and then the endpoint dials itself, and listens anew if it gets no answer. */
#ifndef TL_NET_ENDPOINT_H
#define TL_NET_ENDPOINT_H

#include "net/attempt.h"
#include "net/dialer.h"

typedef struct {
    /* Set by the owner. Its `address` is where to listen; port 0 is replaced by the one taken. */
    tl_dialer_options self;
    uv_loop_t *loop;
    void (*accepted)(void *context, nng_stream *stream); /* it owns the stream */
    void *context;
    /* The endpoint's own. */
    nng_stream_listener *listener; /* NULL while it does not listen */
    tl_attempt *attempt;
    bool accepting;
    tl_dialer *probe;
    tl_time probed;
} tl_endpoint;

/* Stop it, also on failure. */
bool tl_endpoint_start(tl_endpoint *endpoint, tl_error *error);

/* Runs the watchdog. Call it about twice a second. */
void tl_endpoint_watch(tl_endpoint *endpoint);

void tl_endpoint_stop(tl_endpoint *endpoint);

#endif
