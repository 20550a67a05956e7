#include "net/listener.h"

#include <math.h>
#include <unistd.h>

#include "net/connection.h"
#include "net/endpoint.h"

enum {
    UNKNOWN = -1,
    MAX_UNPROVEN_CONNECTIONS = 64, /* beyond one for each sender seen */
    MAX_CONNECTIONS_PER_SENDER = 16,
    MAX_REFUSALS = 16, /* on one connection */
    MAX_HELLO_BYTES = 1024,
    PROOF_TIMEOUT_MS = 30000,
    IDLE_TIMEOUTS = 6,
    TICK_MS = 500,
};

/* A session lives and dies with its connection and is named by a fresh random number. So nothing
 * recorded on one is good on another, across restarts too, with no clock and nothing stored. */
typedef struct connection {
    tl_listener *listener;
    struct connection *older;
    tl_connection *stream;
    uint64_t id;
    int sender;  /* UNKNOWN before HELLO */
    bool proven; /* it has sent a frame of this session; a HELLO could be a recording */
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
    tl_endpoint endpoint;
    uv_timer_t tick;
    connection *newest;
    uint64_t last_id;
    allowance *allowances;
    int allowance_count;
};

static connection *find(const tl_listener *listener, uint64_t id) {
    connection *link = listener->newest;
    while (link && link->id != id) {
        link = link->older;
    }
    return link;
}

static void hang_up(tl_listener *listener, connection *link) {
    connection **place = &listener->newest;
    while (*place != link) {
        place = &(*place)->older;
    }
    *place = link->older;
    tl_connection_close(link->stream);
    free(link);
}

/* The oldest makes way, since the newest is the likelier to be alive. */
static void make_room(tl_listener *listener, int sender, int most) {
    connection *oldest = NULL;
    for (connection *link = listener->newest; link; link = link->older) {
        if ((link->proven ? link->sender : UNKNOWN) == sender) {
            oldest = link;
            most--;
        }
    }
    if (oldest && most <= 0) {
        listener->options.counters->drops[TL_DROP_CROWDED]++;
        hang_up(listener, oldest);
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
    tl_bytes message = tl_envelope_seal(&frame, key_of(listener, link->sender));
    tl_connection_send(link->stream, ticket.request_id, message);
    free(message.data);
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
    if (++link->refusals >= MAX_REFUSALS) {
        hang_up(listener, link);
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
        tl_connection_set_limit(link->stream, listener->options.max_message_bytes);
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
        make_room(listener, link->sender, MAX_CONNECTIONS_PER_SENDER);
        link->proven = true;
    }
    if (within_rate(listener, link->sender, link->heard)) {
        dispatch(listener, link, frame, ticket);
    } else {
        listener->options.counters->drops[TL_DROP_RATE]++;
    }
}

static void on_received(void *context, uint32_t request_id, tl_bytes bytes) {
    connection *link = context;
    tl_listener *listener = link->listener;
    tl_drop reason;
    Tieline__Frame *frame =
        tl_envelope_open(bytes, listener->options.own, key_of, listener, &reason);
    if (frame) {
        take_frame(listener, link, frame, (tl_ticket){link->id, request_id, frame->sequence});
        tieline__frame__free_unpacked(frame, NULL);
    } else {
        refuse(listener, link, reason);
    }
}

static void on_broken(void *context, int code) {
    connection *link = context;
    uint64_t *drops = link->listener->options.counters->drops;
    if (code == NNG_ECRYPTO || code == NNG_EPEERAUTH) {
        drops[TL_DROP_TLS]++;
    } else if (!tl_connection_is_greeted(link->stream)) {
        drops[TL_DROP_HANDSHAKE]++;
    } else if (code == NNG_EMSGSIZE || code == NNG_EPROTO) {
        drops[code == NNG_EMSGSIZE ? TL_DROP_OVERSIZE : TL_DROP_MALFORMED]++;
    } else if (link->sender == UNKNOWN) {
        drops[TL_DROP_UNAUTHENTICATED]++;
    }
    hang_up(link->listener, link);
}

/* An abstract socket has no file whose mode could keep other users out. */
static bool is_of_another_user(const tl_listener *listener, nng_stream *stream) {
    uint64_t user = 0;
    return strncmp(listener->options.address.host, "abstract:", strlen("abstract:")) == 0 &&
           (nng_stream_get_uint64(stream, NNG_OPT_IPC_PEER_UID, &user) != 0 || user != geteuid());
}

static void on_accepted(void *context, nng_stream *stream) {
    tl_listener *listener = context;
    if (is_of_another_user(listener, stream)) {
        listener->options.counters->drops[TL_DROP_UNAUTHENTICATED]++;
        nng_stream_free(stream);
        return;
    }
    make_room(listener, UNKNOWN, MAX_UNPROVEN_CONNECTIONS + listener->allowance_count);
    connection *link = TL_NEW(connection, 1);
    *link = (connection){listener, listener->newest, .id = ++listener->last_id, .sender = UNKNOWN,
                         .heard = tl_now()};
    tl_connection_events events = {on_received, on_broken, link};
    link->stream = tl_connection_open(listener->tick.loop, stream, true, MAX_HELLO_BYTES, events);
    listener->newest = link;
}

static void on_tick(uv_timer_t *tick) {
    tl_listener *listener = tick->data;
    tl_time now = tl_now();
    double idle_ms = IDLE_TIMEOUTS * listener->options.timeout_ms;
    for (connection *link = listener->newest, *older; link; link = older) {
        older = link->older;
        /* After HELLO may come a large seed on a slow line. */
        if (now - link->heard > (link->sender == UNKNOWN ? PROOF_TIMEOUT_MS : idle_ms)) {
            listener->options.counters->idle_connections++;
            on_broken(link, NNG_ETIMEDOUT);
        }
    }
    tl_endpoint_watch(&listener->endpoint);
}

tl_listener *tl_listener_open(uv_loop_t *loop, const tl_listener_options *options,
                              tl_error *error) {
    tl_listener *listener = TL_NEW(tl_listener, 1);
    listener->options = *options;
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
        .accepted = on_accepted,
        .context = listener,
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
        while (listener->newest) {
            hang_up(listener, listener->newest);
        }
        free(listener->allowances);
        tl_close_and_free(&listener->tick);
    }
}

const tl_address *tl_listener_address(const tl_listener *listener) {
    return &listener->endpoint.self.address;
}

bool tl_listener_is_listening(const tl_listener *listener) {
    return listener->endpoint.listener != NULL;
}
