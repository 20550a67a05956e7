/* An agent's one listener. It hands on only what is authentic, fresh and within the limits. */
#ifndef TL_NET_LISTENER_H
#define TL_NET_LISTENER_H

#include "net/envelope.h"
#include "net/loop.h"

typedef struct tl_listener tl_listener;

/* Where a reply goes. It stays safe to use after the connection has gone. */
typedef struct {
    uint64_t connection;
    uint32_t request_id;
    uint64_t sequence;
} tl_ticket;

/* What it points to must outlive the listener. Bytes given to a handler last for the call. */
typedef struct {
    tl_address address;
    int own;
    const tl_security *security;
    size_t max_message_bytes;
    double max_messages_per_s; /* from each sender */
    double timeout_ms;         /* a connection that is silent for a few times this is closed */
    tl_counters *counters;
    tl_key_lookup *key_of;
    void (*message)(void *context, int sender, tl_bytes message);
    void (*request)(void *context, tl_ticket ticket, tl_bytes request);
    void *context;
} tl_listener_options;

tl_listener *tl_listener_open(uv_loop_t *loop, const tl_listener_options *options, tl_error *error);

/* Takes NULL. The memory goes at the loop's next turn. */
void tl_listener_close(tl_listener *listener);

/* With the port that was taken, if the options left it open. */
const tl_address *tl_listener_address(const tl_listener *listener);

bool tl_listener_is_listening(const tl_listener *listener);

/* Whether the connection that the ticket belongs to is still there. */
bool tl_listener_can_reply(tl_listener *listener, tl_ticket ticket);

void tl_listener_reply(tl_listener *listener, tl_ticket ticket, tl_bytes reply);

#endif
