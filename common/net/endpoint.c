#include "net/endpoint.h"

enum {
    PROBE_TIMEOUTS = 3, /* between probes: a TLS handshake with itself costs some 50 ms */
};

static void accept_next(tl_endpoint *endpoint) {
    endpoint->accepting = true;
    nng_stream_listener_accept(endpoint->listener, tl_attempt_begin(endpoint->attempt));
}

/* After a failure, such as a want of descriptors, the watchdog accepts again. */
static void on_accepted(void *context, nng_stream *stream, int code) {
    tl_endpoint *endpoint = context;
    endpoint->accepting = false;
    if (code == 0) {
        accept_next(endpoint);
        endpoint->accepted(endpoint->context, stream);
    }
}

static void stop_listening(tl_endpoint *endpoint) {
    if (endpoint->listener) {
        nng_stream_listener_close(endpoint->listener);
        tl_attempt_abandon(endpoint->attempt);
        nng_stream_listener_free(endpoint->listener);
        endpoint->listener = NULL;
    }
}

static int start_listening(tl_endpoint *endpoint) {
    tl_address *address = &endpoint->self.address;
    endpoint->probed = tl_now();
    int code = tl_security_listener(endpoint->self.security, address, &endpoint->listener);
    code = code ? code : nng_stream_listener_listen(endpoint->listener);
    if (code == 0 && address->port == 0) {
        code =
            nng_stream_listener_get_int(endpoint->listener, NNG_OPT_TCP_BOUND_PORT, &address->port);
    }
    if (code == 0) {
        accept_next(endpoint);
    } else {
        stop_listening(endpoint);
    }
    return code;
}

bool tl_endpoint_start(tl_endpoint *endpoint, tl_error *error) {
    endpoint->attempt = tl_attempt_new(endpoint->loop, on_accepted, endpoint);
    int code = start_listening(endpoint);
    return code == 0 ||
           tl_fail(error, "cannot listen on %s: %s",
                   tl_address_format(&endpoint->self.address, "").text, nng_strerror(code));
}

static void start_probe(tl_endpoint *endpoint) {
    tl_dialer_options options = endpoint->self;
    options.address = tl_address_of_self(&options.address);
    tl_error ignored;
    endpoint->probe = tl_dialer_open(endpoint->loop, &options, &ignored);
    endpoint->probed = tl_now();
}

static void end_probe(tl_endpoint *endpoint) {
    tl_dialer_close(endpoint->probe);
    endpoint->probe = NULL;
}

void tl_endpoint_watch(tl_endpoint *endpoint) {
    double waited_ms = tl_now() - endpoint->probed;
    if (!endpoint->listener) {
        start_listening(endpoint);
    } else if (!endpoint->accepting) {
        accept_next(endpoint);
    }
    if (tl_dialer_is_up(endpoint->probe)) {
        end_probe(endpoint);
    } else if (endpoint->probe && waited_ms > endpoint->self.timeout_ms) {
        end_probe(endpoint);
        stop_listening(endpoint);
        endpoint->self.counters->listener_restarts++;
        start_listening(endpoint);
    } else if (!endpoint->probe && waited_ms > PROBE_TIMEOUTS * endpoint->self.timeout_ms) {
        start_probe(endpoint);
    }
}

void tl_endpoint_stop(tl_endpoint *endpoint) {
    end_probe(endpoint);
    stop_listening(endpoint);
    tl_attempt_free(endpoint->attempt);
}
