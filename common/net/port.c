#include "net/port.h"

#include <nng/protocol/reqrep0/rep.h>
#include <nng/protocol/reqrep0/req.h>

#include "base/memory.h"

/* Past either bound the port stops reading until the loop has caught up. */
enum {
    MAX_WAITING_EVENTS = 256,
    MAX_WAITING_BYTES = 4 << 20,
};

typedef struct {
    nng_msg *message; /* NULL for a change of connection */
    nng_pipe pipe;
    bool connected;
} event;

struct tl_port {
    nng_socket socket;
    nng_aio *receiver, *sender;
    tl_port_events handlers;
    uv_async_t wake;
    uv_mutex_t lock; /* guards all below */
    event *events;
    int event_count;
    size_t waiting_bytes;
    nng_msg **outbox;
    int outbox_count, outbox_next;
    bool paused, sending;
};

static void on_pipe(nng_pipe pipe, nng_pipe_ev change, void *argument) {
    tl_port *port = argument;
    uv_mutex_lock(&port->lock);
    *TL_APPEND(port->events, port->event_count) =
        (event){NULL, pipe, change == NNG_PIPE_EV_ADD_PRE};
    uv_mutex_unlock(&port->lock);
    uv_async_send(&port->wake);
}

static void on_received(void *argument) {
    tl_port *port = argument;
    if (nng_aio_result(port->receiver) != 0) {
        return; /* only closing fails a receive */
    }
    nng_msg *message = nng_aio_get_msg(port->receiver);
    uv_mutex_lock(&port->lock);
    TL_APPEND(port->events, port->event_count)->message = message;
    port->waiting_bytes += nng_msg_len(message);
    bool full = port->event_count >= MAX_WAITING_EVENTS || port->waiting_bytes >= MAX_WAITING_BYTES;
    port->paused = full;
    uv_mutex_unlock(&port->lock);
    uv_async_send(&port->wake);
    if (!full) {
        nng_recv_aio(port->socket, port->receiver);
    }
}

static void on_wake(uv_async_t *wake) {
    tl_port *port = wake->data;
    uv_mutex_lock(&port->lock);
    event *events = port->events;
    int count = port->event_count;
    bool resume = port->paused;
    port->events = NULL;
    port->event_count = 0;
    port->waiting_bytes = 0;
    port->paused = false;
    uv_mutex_unlock(&port->lock);
    if (resume) {
        nng_recv_aio(port->socket, port->receiver);
    }
    const tl_port_events *to = &port->handlers;
    for (int i = 0; i < count; i++) {
        bool open = !uv_is_closing((uv_handle_t *)wake);
        if (open && events[i].message) {
            to->received(to->context, events[i].message);
        } else if (open) {
            (events[i].connected ? to->connected : to->disconnected)(to->context, events[i].pipe);
        }
        nng_msg_free(events[i].message);
    }
    free(events);
}

/* With the lock held. */
static void empty_outbox(tl_port *port) {
    for (int i = port->outbox_next; i < port->outbox_count; i++) {
        nng_msg_free(port->outbox[i]);
    }
    free(port->outbox);
    port->outbox = NULL;
    port->outbox_count = port->outbox_next = 0;
}

static void start_sending(tl_port *port, nng_msg *message) {
    nng_aio_set_msg(port->sender, message);
    nng_send_aio(port->socket, port->sender);
}

static void on_sent(void *argument) {
    tl_port *port = argument;
    if (nng_aio_result(port->sender) != 0) {
        nng_msg_free(nng_aio_get_msg(port->sender));
    }
    uv_mutex_lock(&port->lock);
    nng_msg *next =
        port->outbox_next < port->outbox_count ? port->outbox[port->outbox_next++] : NULL;
    if (port->outbox_next == port->outbox_count) {
        empty_outbox(port);
    }
    port->sending = next != NULL;
    uv_mutex_unlock(&port->lock);
    if (next) {
        start_sending(port, next);
    }
}

void tl_port_send(tl_port *port, nng_msg *message) {
    uv_mutex_lock(&port->lock);
    bool busy = port->sending;
    if (busy) {
        // NOLINTNEXTLINE(bugprone-sizeof-expression): the items are pointers
        *TL_APPEND(port->outbox, port->outbox_count) = message;
    }
    port->sending = true;
    uv_mutex_unlock(&port->lock);
    if (!busy) {
        start_sending(port, message);
    }
}

void tl_port_discard(tl_port *port) {
    uv_mutex_lock(&port->lock);
    empty_outbox(port);
    uv_mutex_unlock(&port->lock);
    nng_aio_cancel(port->sender);
}

tl_port *tl_port_open(uv_loop_t *loop, bool listening, size_t max_bytes, tl_port_events events,
                      tl_error *error) {
    nng_socket socket;
    int code = listening ? nng_rep0_open_raw(&socket) : nng_req0_open_raw(&socket);
    if (code != 0) {
        tl_fail(error, "cannot open a socket: %s", nng_strerror(code));
        return NULL;
    }
    tl_port *port = TL_NEW(tl_port, 1);
    port->socket = socket;
    port->handlers = events;
    port->wake.data = port;
    if (uv_mutex_init(&port->lock) != 0 || uv_async_init(loop, &port->wake, on_wake) != 0 ||
        nng_aio_alloc(&port->receiver, on_received, port) != 0 ||
        nng_aio_alloc(&port->sender, on_sent, port) != 0) {
        abort(); /* out of memory */
    }
    nng_socket_set_size(socket, NNG_OPT_RECVMAXSZ, max_bytes);
    nng_socket_set_int(socket, NNG_OPT_SENDBUF, 0);
    nng_socket_set_bool(socket, NNG_OPT_TCP_KEEPALIVE, true);
    /* Before the pipe starts, so that no message comes ahead of its connection. */
    nng_pipe_notify(socket, NNG_PIPE_EV_ADD_PRE, on_pipe, port);
    nng_pipe_notify(socket, NNG_PIPE_EV_REM_POST, on_pipe, port);
    nng_recv_aio(socket, port->receiver);
    return port;
}

void tl_port_close(tl_port *port) {
    tl_port_discard(port);
    nng_close(port->socket);
    nng_aio_wait(port->sender); /* stopping it instead could strand a message */
    nng_aio_stop(port->receiver);
    nng_aio_free(port->receiver);
    nng_aio_free(port->sender);
    for (int i = 0; i < port->event_count; i++) {
        nng_msg_free(port->events[i].message);
    }
    free(port->events);
    uv_mutex_destroy(&port->lock);
    tl_close_and_free(&port->wake);
}

nng_socket tl_port_socket(const tl_port *port) {
    return port->socket;
}

uint64_t tl_port_statistic(nng_stat *endpoint, const char *name) {
    nng_stat *found = endpoint ? nng_stat_find(endpoint, name) : NULL;
    return found ? nng_stat_value(found) : 0;
}
