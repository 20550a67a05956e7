/* Messages over one nng stream (TCP, TLS or IPC), on a libuv loop, framed as nng's REQ and REP
 * sockets frame them, so that those can be the other end.
 *
 * The sockets themselves are not used. In nng 1.5, a pipe that closes between the two reads of a
 * message leaves the process's one reaper thread waiting for ever, and then no socket can be closed
 * or redialled. A client that leaves in mid-handshake can also leave a listener deaf. Here every
 * operation starts on the loop's thread, and ends by the closing of its stream alone. */
#ifndef TL_NET_CONNECTION_H
#define TL_NET_CONNECTION_H

#include <nng/nng.h>

#include "base/memory.h"
#include "net/loop.h"

typedef struct tl_connection tl_connection;

/* Either may close the connection. */
typedef struct {
    /* The bytes last for the call. */
    void (*received)(void *context, uint32_t request_id, tl_bytes message);
    /* With an nng error: NNG_EMSGSIZE for a message over the limit. It must close the connection.
     */
    void (*broken)(void *context, int code);
    void *context;
} tl_connection_events;

/* Takes the stream. */
tl_connection *tl_connection_open(uv_loop_t *loop, nng_stream *stream, bool listening,
                                  size_t max_bytes, tl_connection_events events);

/* No event follows. Takes NULL. The memory goes at the loop's next turn. */
void tl_connection_close(tl_connection *connection);

void tl_connection_set_limit(tl_connection *connection, size_t max_bytes);

/* Whether the far end has said that it speaks the protocol. */
bool tl_connection_is_greeted(const tl_connection *connection);

/* Copies the message and never blocks. The connection breaks if the far end leaves much unread. */
void tl_connection_send(tl_connection *connection, uint32_t request_id, tl_bytes message);

#endif
