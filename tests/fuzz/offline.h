/* A listener and a dialer with no sockets. Linked ahead of libtieline they take the place of its
 * own, so that no address in an input is ever dialled. */
#ifndef TL_FUZZ_OFFLINE_H
#define TL_FUZZ_OFFLINE_H

#include "net/listener.h"

/* The target defines these two: an agent has begun to listen, and it replies to a request. */
void on_listening(uv_loop_t *loop, const tl_listener_options *options);
void on_reply(tl_ticket ticket, tl_bytes bytes);

#endif
