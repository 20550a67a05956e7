#include "net/listener.h"

#include <math.h>
#include <unistd.h>

#include "net/endpoint.h"
#include "net/port.h"

enum {
    UNKNOWN = -1,
    MAX_UNPROVEN_CONNECTIONS = 64, /* beyond one for each sender seen */
    MAX_CONNECTIONS_PER_SENDER = 16,
    MAX_REFUSALS = 16, /* on one connection */
    PROOF_TIMEOUT_MS = 10000,
    IDLE_TIMEOUTS = 6,
    TICK_MS = 500,
};

/* A session lives and dies with its connection and is named by a fresh random number. So nothing
 * recorded on one is good on another, across restarts too, with no clock and nothing stored. */
typedef struct {
    nng_pipe pipe;
    int sender;  /* UNKNOWN before HELLO */
    bool proven; /* it has sent a frame of this session; a HELLO could be a recording */
    bool closing;
    int refusals;
    uint64_t nonce, session, sequence;
    tl_time heard;
} connection;

/* A token bucket that holds one second's worth. */
typedef struct {
    int sender;
    double tokens;
    tl_time filled;
} allowance;

struct tl_listener {
    tl_listener_options options;
    tl_port *port;
    tl_endpoint endpoint;
    uv_timer_t tick;
    connection *connections; /* oldest first */
    allowance *allowances;
    int connection_count, allowance_count;
};

static connection *find(tl_listener *listener, int id) {
    for (int i = 0; i < listener->connection_count; i++) {
        if (nng_pipe_id(listener->connections[i].pipe) == id) {
            return &listener->connections[i];
        }
    }
    return NULL;
}

static void hang_up(connection *link) {
    link->closing = true;
    nng_pipe_close(link->pipe);
}

/* The oldest makes way, since the newest is the likelier to be alive. */
static void limit_connections(tl_listener *listener, int sender, int most) {
    for (int i = listener->connection_count - 1; i >= 0; i--) {
        connection *link = &listener->connections[i];
        if (!link->closing && (link->proven ? link->sender : UNKNOWN) == sender && --most < 0) {
            listener->options.counters->drops[TL_DROP_CROWDED]++;
            hang_up(link);
        }
    }
}

/* An abstract socket has no file whose mode could keep other users out. */
static bool is_of_another_user(const tl_listener *listener, nng_pipe pipe) {
    uint64_t user = 0;
    return strncmp(listener->options.address.host, "abstract:", strlen("abstract:")) == 0 &&
           nng_pipe_get_uint64(pipe, NNG_OPT_IPC_PEER_UID, &user) == 0 && user != geteuid();
}

static void on_connected(void *context, nng_pipe pipe) {
    tl_listener *listener = context;
    connection *link = TL_APPEND(listener->connections, listener->connection_count);
    *link = (connection){.pipe = pipe, .sender = UNKNOWN, .heard = tl_now()};
    if (is_of_another_user(listener, pipe)) {
        hang_up(link);
    }
    limit_connections(listener, UNKNOWN, MAX_UNPROVEN_CONNECTIONS + listener->allowance_count);
}

static void on_disconnected(void *context, nng_pipe pipe) {
    tl_listener *listener = context;
    connection *link = find(listener, nng_pipe_id(pipe));
    listener->endpoint.closed_connections++;
    if (link) {
        listener->options.counters->drops[TL_DROP_UNAUTHENTICATED] += link->sender == UNKNOWN;
        const connection *end = listener->connections + --listener->connection_count;
        memmove(link, link + 1, (size_t)(end - link) * sizeof *link);
    }
}

/* The watchdog's probe comes in the agent's own name, with a key that never leaves the process. */
static const tl_key *key_of(void *context, int sender) {
    const tl_listener *listener = context;
    return sender == listener->options.own
               ? &listener->endpoint.self.key
               : listener->options.key_of(listener->options.context, sender);
}

static void answer(tl_listener *listener, tl_ticket ticket, Tieline__FrameKind kind,
                   tl_bytes payload) {
    const connection *link = find(listener, ticket.connection);
    if (!link) {
        return;
    }
    Tieline__Frame frame = TIELINE__FRAME__INIT;
    frame.kind = kind;
    frame.sender = listener->options.own;
    frame.receiver = link->sender;
    frame.nonce = link->nonce;
    frame.session = link->session;
    frame.sequence = ticket.sequence;
    frame.payload = (ProtobufCBinaryData){payload.size, payload.data};
    nng_msg *message = tl_envelope_seal(&frame, key_of(listener, link->sender));
    nng_msg_header_append_u32(message, (uint32_t)ticket.connection);
    nng_msg_header_append_u32(message, ticket.request_id);
    tl_port_send(listener->port, message);
}

void tl_listener_reply(tl_listener *listener, tl_ticket ticket, tl_bytes reply) {
    answer(listener, ticket, TIELINE__FRAME_KIND__FRAME_KIND_REPLY, reply);
}

bool tl_listener_can_reply(tl_listener *listener, tl_ticket ticket) {
    return find(listener, ticket.connection) != NULL;
}

static allowance *allowance_of(tl_listener *listener, int sender) {
    for (int i = 0; i < listener->allowance_count; i++) {
        if (listener->allowances[i].sender == sender) {
            return &listener->allowances[i];
        }
    }
    allowance *added = TL_APPEND(listener->allowances, listener->allowance_count);
    *added = (allowance){sender, listener->options.max_messages_per_s, tl_now()};
    return added;
}

static bool within_rate(tl_listener *listener, int sender, tl_time now) {
    allowance *bucket = allowance_of(listener, sender);
    double rate = listener->options.max_messages_per_s;
    bucket->tokens = fmin(bucket->tokens + (now - bucket->filled) * rate / 1000, rate);
    bucket->filled = now;
    bool allowed = bucket->tokens >= 1;
    bucket->tokens -= allowed;
    return allowed;
}

static void refuse(tl_listener *listener, connection *link, tl_drop reason) {
    listener->options.counters->drops[reason]++;
    if (++link->refusals >= MAX_REFUSALS || reason == TL_DROP_OVERSIZE) {
        hang_up(link);
    }
}

static void dispatch(tl_listener *listener, connection *link, const Tieline__Frame *frame,
                     tl_ticket ticket) {
    const tl_listener_options *options = &listener->options;
    tl_bytes payload = {frame->payload.data, frame->payload.len};
    bool from_coordinator = link->sender == TL_COORDINATOR;
    if (frame->kind == TIELINE__FRAME_KIND__FRAME_KIND_PING || frame->ack_wanted) {
        answer(listener, ticket, TIELINE__FRAME_KIND__FRAME_KIND_PONG, (tl_bytes){0});
    }
    if (frame->kind == TIELINE__FRAME_KIND__FRAME_KIND_PEER && !from_coordinator) {
        options->message(options->context, link->sender, payload);
    } else if (frame->kind == TIELINE__FRAME_KIND__FRAME_KIND_REQUEST && from_coordinator) {
        options->request(options->context, ticket, payload);
    } else if (frame->kind != TIELINE__FRAME_KIND__FRAME_KIND_PING) {
        refuse(listener, link, TL_DROP_FORBIDDEN);
    }
}

static void take_frame(tl_listener *listener, connection *link, const Tieline__Frame *frame,
                       tl_ticket ticket) {
    if (frame->kind == TIELINE__FRAME_KIND__FRAME_KIND_HELLO && link->sender == UNKNOWN) {
        link->sender = frame->sender;
        link->nonce = frame->nonce;
        link->session = tl_secret_number();
        allowance_of(listener, link->sender);
        answer(listener, ticket, TIELINE__FRAME_KIND__FRAME_KIND_WELCOME, (tl_bytes){0});
        return;
    }
    if (frame->sender != link->sender || frame->session != link->session ||
        frame->sequence <= link->sequence) {
        refuse(listener, link, TL_DROP_REPLAYED);
        return;
    }
    link->sequence = frame->sequence;
    link->heard = tl_now();
    if (!link->proven) {
        link->proven = true;
        limit_connections(listener, link->sender, MAX_CONNECTIONS_PER_SENDER);
    }
    if (within_rate(listener, link->sender, link->heard)) {
        dispatch(listener, link, frame, ticket);
    } else {
        listener->options.counters->drops[TL_DROP_RATE]++;
    }
}

static void on_received(void *context, nng_msg *message) {
    tl_listener *listener = context;
    connection *link = find(listener, nng_pipe_id(nng_msg_get_pipe(message)));
    if (!link || link->closing) {
        return;
    }
    tl_bytes bytes = {nng_msg_body(message), nng_msg_len(message)};
    tl_drop reason = TL_DROP_OVERSIZE;
    Tieline__Frame *frame = NULL;
    if (bytes.size <= listener->options.max_message_bytes) {
        frame = tl_envelope_open(bytes, listener->options.own, key_of, listener, &reason);
    }
    if (!frame) {
        refuse(listener, link, reason);
        return;
    }
    tl_ticket ticket = {nng_pipe_id(link->pipe), 0, frame->sequence};
    nng_msg_header_chop_u32(message, &ticket.request_id);
    take_frame(listener, link, frame, ticket);
    tieline__frame__free_unpacked(frame, NULL);
}

static void on_tick(uv_timer_t *tick) {
    tl_listener *listener = tick->data;
    tl_time now = tl_now();
    double idle_ms = IDLE_TIMEOUTS * listener->options.timeout_ms;
    for (int i = 0; i < listener->connection_count; i++) {
        connection *link = &listener->connections[i];
        /* After HELLO may come a large seed on a slow line. */
        double allowed_ms = link->sender == UNKNOWN ? fmin(idle_ms, PROOF_TIMEOUT_MS) : idle_ms;
        if (!link->closing && now - link->heard > allowed_ms) {
            listener->options.counters->idle_connections++;
            hang_up(link);
        }
    }
    tl_endpoint_watch(&listener->endpoint);
}

tl_listener *tl_listener_open(uv_loop_t *loop, const tl_listener_options *options,
                              tl_error *error) {
    tl_listener *listener = TL_NEW(tl_listener, 1);
    listener->options = *options;
    tl_port_events events = {on_connected, on_disconnected, on_received, listener};
    /* nng does not say why it closed a connection, so its own limit is only the backstop. */
    listener->port = tl_port_open(loop, true, 2 * options->max_message_bytes, events, error);
    if (!listener->port) {
        free(listener);
        return NULL;
    }
    listener->endpoint = (tl_endpoint){
        .self = {.address = options->address,
                 .own = options->own,
                 .remote = options->own,
                 .key = tl_key_new(),
                 .security = options->security,
                 .timeout_ms = options->timeout_ms,
                 .max_reply_bytes = options->max_message_bytes,
                 .counters = options->counters},
        .loop = loop,
        .socket = tl_port_socket(listener->port),
    };
    uv_timer_init(loop, &listener->tick);
    listener->tick.data = listener;
    uv_timer_start(&listener->tick, on_tick, TICK_MS, TICK_MS);
    if (!tl_endpoint_start(&listener->endpoint, error)) {
        tl_listener_close(listener);
        return NULL;
    }
    return listener;
}

void tl_listener_close(tl_listener *listener) {
    if (listener) {
        tl_endpoint_stop(&listener->endpoint);
        tl_port_close(listener->port);
        free(listener->connections);
        free(listener->allowances);
        tl_close_and_free(&listener->tick);
    }
}

const tl_address *tl_listener_address(const tl_listener *listener) {
    return &listener->endpoint.self.address;
}

bool tl_listener_is_listening(const tl_listener *listener) {
    return listener->endpoint.listening;
}
