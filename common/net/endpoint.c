#include "net/endpoint.h"

#include "net/port.h"

enum {
    PROBE_PERIOD_MS = 30000, /* a TLS handshake with itself costs an idle agent some 50 ms */
    PROBE_PATIENCE_MS = 1900,
};

bool tl_endpoint_start(tl_endpoint *endpoint, tl_error *error) {
    tl_address *address = &endpoint->self.address;
    endpoint->seen_tls_errors = endpoint->seen_other_errors = endpoint->closed_connections = 0;
    endpoint->probed = tl_now();
    int code = tl_security_listener(endpoint->self.security, endpoint->socket, address,
                                    &endpoint->listener);
    code = code ? code : nng_listener_start(endpoint->listener, 0);
    if (code == 0 && address->port == 0) {
        code = nng_listener_get_int(endpoint->listener, NNG_OPT_TCP_BOUND_PORT, &address->port);
    }
    endpoint->listening = code == 0;
    if (code != 0) {
        nng_listener_close(endpoint->listener);
        return tl_fail(error, "cannot listen on %s: %s", tl_address_format(address, "").text,
                       nng_strerror(code));
    }
    return true;
}

/* nng counts the end of a connection among the same errors as a failed handshake. */
static void count_failures(tl_endpoint *endpoint) {
    nng_stat *all = NULL;
    if (nng_stats_get(&all) != 0) {
        return;
    }
    nng_stat *listener = nng_stat_find_listener(all, endpoint->listener);
    uint64_t tls = tl_port_statistic(listener, "auth");
    uint64_t other = tl_port_statistic(listener, "other") + tl_port_statistic(listener, "proto") +
                     tl_port_statistic(listener, "timeout") +
                     tl_port_statistic(listener, "disconnect");
    nng_stats_free(all);
    uint64_t *drops = endpoint->self.counters->drops;
    drops[TL_DROP_TLS] += tls - endpoint->seen_tls_errors;
    if (other - endpoint->seen_other_errors > endpoint->closed_connections) {
        drops[TL_DROP_HANDSHAKE] +=
            other - endpoint->seen_other_errors - endpoint->closed_connections;
        endpoint->suspect = true;
    }
    endpoint->seen_tls_errors = tls;
    endpoint->seen_other_errors = other;
    endpoint->closed_connections = 0;
}

static void start_probe(tl_endpoint *endpoint) {
    tl_dialer_options options = endpoint->self;
    options.address = tl_address_of_self(&options.address);
    tl_error ignored;
    endpoint->probe = tl_dialer_open(endpoint->loop, &options, &ignored);
    endpoint->probed = tl_now();
    endpoint->suspect = false;
}

void tl_endpoint_watch(tl_endpoint *endpoint) {
    tl_error ignored;
    if (!endpoint->listening) {
        tl_endpoint_start(endpoint, &ignored);
        return;
    }
    count_failures(endpoint);
    double waited_ms = tl_now() - endpoint->probed;
    if (tl_dialer_is_up(endpoint->probe)) {
        tl_endpoint_stop(endpoint);
    } else if (endpoint->probe && waited_ms > PROBE_PATIENCE_MS) {
        tl_endpoint_stop(endpoint);
        nng_listener_close(endpoint->listener);
        endpoint->self.counters->listener_restarts++;
        tl_endpoint_start(endpoint, &ignored);
    } else if (!endpoint->probe && (endpoint->suspect || waited_ms > PROBE_PERIOD_MS)) {
        start_probe(endpoint);
    }
}

void tl_endpoint_stop(tl_endpoint *endpoint) {
    tl_dialer_close(endpoint->probe);
    endpoint->probe = NULL;
}
