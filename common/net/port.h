/* An nng socket whose events arrive, in order, on a libuv loop rather than on nng's threads.
 * It is a raw REQ or REP socket: those put no order on questions and answers, so one listener
 * serves neighbours' one-way messages and the coordinator's requests alike. */
#ifndef TL_NET_PORT_H
#define TL_NET_PORT_H

#include <nng/nng.h>

#include "base/error.h"
#include "net/loop.h"

typedef struct tl_port tl_port;

typedef struct {
    void (*connected)(void *context, nng_pipe pipe);
    void (*disconnected)(void *context, nng_pipe pipe);
    void (*received)(void *context, nng_msg *message); /* the port frees the message */
    void *context;
} tl_port_events;

/* A message of more than `max_bytes` closes its connection unread. NULL on failure. */
tl_port *tl_port_open(uv_loop_t *loop, bool listening, size_t max_bytes, tl_port_events events,
                      tl_error *error);

/* No event follows. The memory goes at the loop's next turn. */
void tl_port_close(tl_port *port);

nng_socket tl_port_socket(const tl_port *port);

/* Takes the message. It never blocks; the caller bounds how much it leaves waiting. */
void tl_port_send(tl_port *port, nng_msg *message);

/* Forgets what has not been sent. */
void tl_port_discard(tl_port *port);

/* One of nng's counters of an endpoint, from a snapshot; 0 if it is not there. */
uint64_t tl_port_statistic(nng_stat *endpoint, const char *name);

#endif
