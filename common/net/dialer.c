#include "net/dialer.h"

#include <math.h>

#include "net/attempt.h"
#include "net/connection.h"
#include "net/envelope.h"

enum {
    /* How much may be unacknowledged. Without a bound, a frozen receiver would wake to thousands
     * of stale messages in the kernel's buffers. */
    WINDOW_FRAMES = 32,
    WINDOW_BYTES = 256 << 10,
    PING_MS = 1000,
    FIRST_REDIAL_MS = 5,
    LAST_REDIAL_MS = 500,
    FIRST_PATIENCE_MS = 2000,
    HANDSHAKE_TIMEOUTS = 3,
    SLOWEST_BYTES_PER_MS = 8, /* 64 kbit/s: what is under way gets this long to arrive */
};

struct tl_dialer {
    tl_dialer_options options;
    uv_timer_t timer;
    tl_attempt *attempt;
    nng_stream_dialer *handle; /* NULL if it could not be made anew */
    bool dialling;
    double redial_ms;
    tl_connection *connection; /* NULL without one */
    uint64_t nonce, session;
    uint64_t sequence, acknowledged, last_asked;
    size_t bytes_in_flight, bytes_since_asked;
    tl_time heard;      /* the last sign of progress */
    double patience_ms; /* for a connection to be made */
    const char *trouble;
    tl_bytes slot;
};

static uint64_t send_frame(tl_dialer *dialer, Tieline__FrameKind kind, tl_bytes payload) {
    Tieline__Frame frame = TIELINE__FRAME__INIT;
    frame.kind = kind;
    frame.sender = dialer->options.own;
    frame.receiver = dialer->options.remote;
    frame.nonce = dialer->nonce;
    frame.session = dialer->session;
    frame.sequence = kind == TIELINE__FRAME_KIND__FRAME_KIND_HELLO ? 0 : ++dialer->sequence;
    frame.payload = (ProtobufCBinaryData){payload.size, payload.data};
    dialer->bytes_in_flight += payload.size;
    dialer->bytes_since_asked += payload.size;
    frame.ack_wanted = kind == TIELINE__FRAME_KIND__FRAME_KIND_PEER &&
                       (frame.sequence - dialer->last_asked >= WINDOW_FRAMES / 2 ||
                        dialer->bytes_since_asked >= WINDOW_BYTES / 2);
    if (frame.ack_wanted || kind == TIELINE__FRAME_KIND__FRAME_KIND_PING) {
        dialer->last_asked = frame.sequence;
        dialer->bytes_since_asked = 0;
    }
    tl_bytes message = tl_envelope_seal(&frame, &dialer->options.key);
    /* REP wants a request id, marked by its top bit. */
    tl_connection_send(dialer->connection, (uint32_t)frame.sequence | 0x80000000U, message);
    free(message.data);
    return frame.sequence;
}

static void flush(tl_dialer *dialer) {
    if (dialer->slot.data && dialer->session && dialer->bytes_in_flight < WINDOW_BYTES &&
        dialer->sequence - dialer->acknowledged < WINDOW_FRAMES) {
        send_frame(dialer, TIELINE__FRAME_KIND__FRAME_KIND_PEER, dialer->slot);
        free(dialer->slot.data);
        dialer->slot = (tl_bytes){0};
    }
}

void tl_dialer_post(tl_dialer *dialer, tl_bytes message) {
    dialer->options.counters->drops[TL_DROP_SUPERSEDED] += dialer->slot.data != NULL;
    free(dialer->slot.data);
    dialer->slot = (tl_bytes){TL_CLONE(uint8_t, message.data, message.size), message.size};
    flush(dialer);
}

uint64_t tl_dialer_request(tl_dialer *dialer, tl_bytes request) {
    return dialer->session ? send_frame(dialer, TIELINE__FRAME_KIND__FRAME_KIND_REQUEST, request)
                           : 0;
}

static void announce(const tl_dialer *dialer) {
    if (dialer->options.changed) {
        dialer->options.changed(dialer->options.context, dialer->session != 0);
    }
}

static void on_timer(uv_timer_t *timer);

static void set_tick(tl_dialer *dialer) {
    tl_timer_at(&dialer->timer, on_timer, tl_now() + fmin(dialer->options.timeout_ms / 4, PING_MS));
}

static void redial_later(tl_dialer *dialer, const char *trouble) {
    bool was_up = dialer->session != 0;
    tl_connection_close(dialer->connection);
    dialer->connection = NULL;
    dialer->session = dialer->sequence = dialer->acknowledged = dialer->last_asked = 0;
    dialer->bytes_in_flight = dialer->bytes_since_asked = 0;
    dialer->trouble = trouble;
    tl_timer_at(&dialer->timer, on_timer, tl_now() + dialer->redial_ms);
    dialer->redial_ms = fmin(2 * dialer->redial_ms, LAST_REDIAL_MS);
    if (was_up) {
        announce(dialer);
    }
}

static void on_broken(void *context, int code) {
    tl_dialer *dialer = context;
    dialer->options.counters->drops[TL_DROP_OVERSIZE] += code == NNG_EMSGSIZE;
    if (code == NNG_ECRYPTO || code == NNG_EPEERAUTH) {
        dialer->redial_ms =
            LAST_REDIAL_MS; /* handshakes are expensive, and this will not pass soon */
        redial_later(dialer,
                     "the TLS handshake fails: it is another area, or has another fleet's keys");
    } else {
        redial_later(dialer, code == NNG_EPROTO ? "what answers is not tielined"
                                                : "it closed the connection");
    }
}

static void take_answer(tl_dialer *dialer, const Tieline__Frame *frame) {
    if (frame->sequence > dialer->acknowledged) {
        dialer->acknowledged = frame->sequence;
        dialer->heard = tl_now();
        if (frame->sequence >= dialer->last_asked) {
            dialer->bytes_in_flight = dialer->bytes_since_asked;
        }
    }
    if (frame->kind == TIELINE__FRAME_KIND__FRAME_KIND_REPLY && dialer->options.replied) {
        dialer->options.replied(dialer->options.context, frame->sequence,
                                (tl_bytes){frame->payload.data, frame->payload.len});
    }
}

static const tl_key *key_of(void *context, int sender) {
    const tl_dialer *dialer = context;
    return sender == dialer->options.remote ? &dialer->options.key : NULL;
}

static void on_received(void *context, uint32_t request_id, tl_bytes bytes) {
    (void)request_id;
    tl_dialer *dialer = context;
    tl_drop reason;
    Tieline__Frame *frame = tl_envelope_open(bytes, dialer->options.own, key_of, dialer, &reason);
    if (!frame) {
        dialer->options.counters->drops[reason]++;
        return;
    }
    bool ours = frame->nonce == dialer->nonce && frame->session != 0;
    if (ours && !dialer->session && frame->kind == TIELINE__FRAME_KIND__FRAME_KIND_WELCOME) {
        dialer->session = frame->session;
        dialer->heard = tl_now();
        dialer->patience_ms = FIRST_PATIENCE_MS;
        dialer->redial_ms = FIRST_REDIAL_MS;
        announce(dialer);
    } else if (ours && frame->session == dialer->session && frame->sequence <= dialer->sequence) {
        take_answer(dialer, frame);
    } else {
        dialer->options.counters->drops[TL_DROP_REPLAYED]++;
    }
    tieline__frame__free_unpacked(frame, NULL);
    flush(dialer);
}

static void on_dialled(void *context, nng_stream *stream, int code) {
    tl_dialer *dialer = context;
    dialer->dialling = false;
    if (code != 0) {
        redial_later(dialer, code == NNG_EADDRINVAL ? "its name is not known" : nng_strerror(code));
        return;
    }
    tl_connection_events events = {on_received, on_broken, dialer};
    dialer->connection = tl_connection_open(dialer->timer.loop, stream, false,
                                            dialer->options.max_reply_bytes, events);
    dialer->nonce = tl_secret_number();
    dialer->heard = tl_now();
    send_frame(dialer, TIELINE__FRAME_KIND__FRAME_KIND_HELLO, (tl_bytes){0});
}

static void drop_handle(tl_dialer *dialer) {
    if (dialer->handle) {
        nng_stream_dialer_close(dialer->handle);
        tl_attempt_abandon(dialer->attempt);
        nng_stream_dialer_free(dialer->handle);
    }
    dialer->handle = NULL;
    dialer->dialling = false;
}

/* nng resolves the host's name anew at each attempt. */
static int dial(tl_dialer *dialer) {
    const tl_dialer_options *options = &dialer->options;
    int code = dialer->handle ? 0
                              : tl_security_dialer(options->security, &options->address,
                                                   options->remote, &dialer->handle);
    set_tick(dialer);
    if (code != 0) {
        drop_handle(dialer);
        return code;
    }
    dialer->heard = tl_now();
    dialer->dialling = true;
    nng_stream_dialer_dial(dialer->handle, tl_attempt_begin(dialer->attempt));
    return 0;
}

const char *tl_dialer_trouble(const tl_dialer *dialer) {
    bool greeted = dialer->connection && tl_connection_is_greeted(dialer->connection);
    return greeted ? "it accepts a connection but does not answer: it is stalled, is another area, "
                     "or has other keys"
                   : dialer->trouble;
}

/* The watchdog: it cures a half-open connection, and a dial or a handshake that hangs. */
static void on_timer(uv_timer_t *timer) {
    tl_dialer *dialer = timer->data;
    double timeout_ms = dialer->options.timeout_ms;
    double allowed_ms = dialer->patience_ms;
    if (dialer->session) {
        allowed_ms = timeout_ms + (double)dialer->bytes_in_flight / SLOWEST_BYTES_PER_MS;
    } else if (dialer->connection) {
        /* A slow handshake means a busy host, and starting over would only give it more to do. */
        allowed_ms = HANDSHAKE_TIMEOUTS * timeout_ms;
    }
    if (!dialer->connection && !dialer->dialling) {
        dial(dialer);
    } else if (tl_now() - dialer->heard > allowed_ms) {
        dialer->patience_ms = fmax(fmin(2 * dialer->patience_ms, timeout_ms), FIRST_PATIENCE_MS);
        dialer->options.counters->dialer_restarts++;
        drop_handle(dialer);
        redial_later(dialer, dialer->session ? "it stopped answering" : tl_dialer_trouble(dialer));
    } else {
        set_tick(dialer);
        if (dialer->session) {
            send_frame(dialer, TIELINE__FRAME_KIND__FRAME_KIND_PING, (tl_bytes){0});
        }
    }
}

tl_dialer *tl_dialer_open(uv_loop_t *loop, const tl_dialer_options *options, tl_error *error) {
    if (!tl_security_permits(options->security, &options->address, error)) {
        return NULL;
    }
    tl_dialer *dialer = TL_NEW(tl_dialer, 1);
    dialer->options = *options;
    dialer->patience_ms = FIRST_PATIENCE_MS;
    dialer->redial_ms = FIRST_REDIAL_MS;
    dialer->trouble = "no answer";
    dialer->attempt = tl_attempt_new(loop, on_dialled, dialer);
    uv_timer_init(loop, &dialer->timer);
    dialer->timer.data = dialer;
    int code = dial(dialer);
    if (code != 0) {
        tl_fail(error, "cannot dial %s: %s", tl_address_format(&options->address, "").text,
                nng_strerror(code));
        tl_dialer_close(dialer);
        return NULL;
    }
    return dialer;
}

void tl_dialer_close(tl_dialer *dialer) {
    if (dialer) {
        tl_connection_close(dialer->connection);
        drop_handle(dialer);
        tl_attempt_free(dialer->attempt);
        free(dialer->slot.data);
        tl_close_and_free(&dialer->timer);
    }
}

bool tl_dialer_is_up(const tl_dialer *dialer) {
    return dialer && dialer->session != 0;
}
