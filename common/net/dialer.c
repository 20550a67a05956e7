#include "net/dialer.h"

#include <math.h>

#include "net/envelope.h"
#include "net/port.h"

enum {
    /* How much may be unacknowledged. Without a bound, a frozen receiver would wake to thousands
     * of stale messages in the kernel's buffers. */
    WINDOW_FRAMES = 32,
    WINDOW_BYTES = 256 << 10,
    FIRST_REDIAL_MS = 5,
    LAST_REDIAL_MS = 500,
    FIRST_PATIENCE_MS = 2000,
    SLOWEST_BYTES_PER_MS = 8, /* 64 kbit/s: what is under way gets this long to arrive */
};

struct tl_dialer {
    tl_dialer_options options;
    tl_port *port;
    uv_timer_t tick;
    nng_dialer handle;
    int pipe; /* 0 without a connection */
    uint64_t nonce, session;
    uint64_t sequence, acknowledged, last_asked;
    size_t bytes_in_flight, bytes_since_asked;
    tl_time heard;      /* the last sign of progress */
    double patience_ms; /* for a session to come up */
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
    nng_msg *message = tl_envelope_seal(&frame, &dialer->options.key);
    /* REP wants a request id, marked by its top bit. */
    nng_msg_header_append_u32(message, (uint32_t)frame.sequence | 0x80000000U);
    tl_port_send(dialer->port, message);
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

static void end_session(tl_dialer *dialer) {
    bool was_up = dialer->session != 0;
    dialer->pipe = 0;
    dialer->session = dialer->sequence = dialer->acknowledged = dialer->last_asked = 0;
    dialer->bytes_in_flight = dialer->bytes_since_asked = 0;
    tl_port_discard(dialer->port);
    if (was_up) {
        dialer->heard = tl_now();
        announce(dialer);
    }
}

static void on_connected(void *context, nng_pipe pipe) {
    tl_dialer *dialer = context;
    if (nng_dialer_id(nng_pipe_dialer(pipe)) != nng_dialer_id(dialer->handle)) {
        return; /* closed already */
    }
    end_session(dialer);
    dialer->pipe = nng_pipe_id(pipe);
    dialer->nonce = tl_secret_number();
    dialer->heard = tl_now();
    dialer->trouble = "it accepts a connection but does not answer: it is stalled, is another "
                      "area, or has other keys";
    send_frame(dialer, TIELINE__FRAME_KIND__FRAME_KIND_HELLO, (tl_bytes){0});
}

static void on_disconnected(void *context, nng_pipe pipe) {
    tl_dialer *dialer = context;
    if (nng_pipe_id(pipe) == dialer->pipe) {
        dialer->trouble = "it closed the connection";
        end_session(dialer);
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

static void on_received(void *context, nng_msg *message) {
    tl_dialer *dialer = context;
    tl_drop reason;
    tl_bytes bytes = {nng_msg_body(message), nng_msg_len(message)};
    Tieline__Frame *frame = tl_envelope_open(bytes, dialer->options.own, key_of, dialer, &reason);
    if (!frame) {
        dialer->options.counters->drops[reason]++;
        return;
    }
    bool ours = dialer->pipe && frame->nonce == dialer->nonce && frame->session != 0;
    if (ours && !dialer->session && frame->kind == TIELINE__FRAME_KIND__FRAME_KIND_WELCOME) {
        dialer->session = frame->session;
        dialer->heard = tl_now();
        dialer->patience_ms = FIRST_PATIENCE_MS;
        announce(dialer);
    } else if (ours && frame->session == dialer->session && frame->sequence <= dialer->sequence) {
        take_answer(dialer, frame);
    } else if (nng_pipe_id(nng_msg_get_pipe(message)) == dialer->pipe) {
        dialer->options.counters->drops[TL_DROP_REPLAYED]++;
    }
    tieline__frame__free_unpacked(frame, NULL);
    flush(dialer);
}

/* nng resolves the host's name anew at each attempt. */
static int dial(tl_dialer *dialer) {
    const tl_dialer_options *options = &dialer->options;
    dialer->heard = tl_now();
    int code = tl_security_dialer(options->security, tl_port_socket(dialer->port),
                                  &options->address, options->remote, &dialer->handle);
    code = code ? code : nng_dialer_set_ms(dialer->handle, NNG_OPT_RECONNMINT, FIRST_REDIAL_MS);
    code = code ? code : nng_dialer_set_ms(dialer->handle, NNG_OPT_RECONNMAXT, LAST_REDIAL_MS);
    return code ? code : nng_dialer_start(dialer->handle, NNG_FLAG_NONBLOCK);
}

const char *tl_dialer_trouble(const tl_dialer *dialer) {
    const char *trouble = dialer->trouble;
    nng_stat *all = NULL;
    if (!dialer->pipe && nng_stats_get(&all) == 0) {
        nng_stat *own = nng_stat_find_dialer(all, dialer->handle);
        if (tl_port_statistic(own, "auth") > 0) {
            trouble = "the TLS handshake fails: it is another area, or has another fleet's keys";
        } else if (tl_port_statistic(own, "refused") > 0) {
            trouble = "connection refused";
        }
        nng_stats_free(all);
    }
    return trouble;
}

/* A new nng dialer cures both a half-open connection and one that has given up, which nng 1.5
 * does without a word when the far end leaves in mid-handshake. */
static void on_tick(uv_timer_t *tick) {
    tl_dialer *dialer = tick->data;
    double timeout_ms = dialer->options.timeout_ms;
    double allowed_ms = dialer->session
                            ? timeout_ms + (double)dialer->bytes_in_flight / SLOWEST_BYTES_PER_MS
                            : dialer->patience_ms;
    if (tl_now() - dialer->heard > allowed_ms) {
        dialer->trouble = dialer->session ? "it stopped answering" : tl_dialer_trouble(dialer);
        dialer->patience_ms = fmax(fmin(2 * dialer->patience_ms, timeout_ms), FIRST_PATIENCE_MS);
        dialer->options.counters->dialer_restarts++;
        nng_dialer_close(dialer->handle);
        end_session(dialer);
        dial(dialer); /* a failure is tried again when patience runs out */
    } else if (dialer->session) {
        send_frame(dialer, TIELINE__FRAME_KIND__FRAME_KIND_PING, (tl_bytes){0});
    }
}

tl_dialer *tl_dialer_open(uv_loop_t *loop, const tl_dialer_options *options, tl_error *error) {
    if (!tl_security_permits(options->security, &options->address, error)) {
        return NULL;
    }
    tl_dialer *dialer = TL_NEW(tl_dialer, 1);
    dialer->options = *options;
    dialer->patience_ms = FIRST_PATIENCE_MS;
    dialer->trouble = "no connection could be made";
    tl_port_events events = {on_connected, on_disconnected, on_received, dialer};
    dialer->port = tl_port_open(loop, false, options->max_reply_bytes, events, error);
    if (!dialer->port) {
        free(dialer);
        return NULL;
    }
    uv_timer_init(loop, &dialer->tick);
    dialer->tick.data = dialer;
    uint64_t period_ms = (uint64_t)fmin(options->timeout_ms / 4, 1000);
    uv_timer_start(&dialer->tick, on_tick, period_ms, period_ms);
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
        tl_port_close(dialer->port);
        free(dialer->slot.data);
        tl_close_and_free(&dialer->tick);
    }
}

bool tl_dialer_is_up(const tl_dialer *dialer) {
    return dialer && dialer->session != 0;
}
