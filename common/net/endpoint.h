/* An nng listener with a watchdog. In nng 1.5 a client that leaves in mid-handshake can leave the
 * listener deaf: dials succeed, but nothing is ever read. So the endpoint dials itself after any
 * failed handshake, and now and then besides, and listens anew if it gets no answer. */
#ifndef TL_NET_ENDPOINT_H
#define TL_NET_ENDPOINT_H

#include "net/dialer.h"

typedef struct {
    /* Set by the owner. Its `address` is where to listen; port 0 is replaced by the one taken. */
    tl_dialer_options self;
    uv_loop_t *loop;
    nng_socket socket;
    uint64_t closed_connections; /* the owner counts them here */
    /* The endpoint's own. */
    nng_listener listener;
    bool listening, suspect;
    uint64_t seen_tls_errors, seen_other_errors;
    tl_dialer *probe;
    tl_time probed;
} tl_endpoint;

bool tl_endpoint_start(tl_endpoint *endpoint, tl_error *error);

/* Runs the watchdog and counts failed handshakes. Call it about twice a second. */
void tl_endpoint_watch(tl_endpoint *endpoint);

/* The listener itself closes with its socket. */
void tl_endpoint_stop(tl_endpoint *endpoint);

#endif
