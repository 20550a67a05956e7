#include "net/address.h"

#include <arpa/inet.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>

enum {
    MAX_SOCKET_PATH = 107 /* what struct sockaddr_un holds */
};

static const char *after(const char *text, const char *prefix) {
    return strncmp(text, prefix, strlen(prefix)) == 0 ? text + strlen(prefix) : NULL;
}

static bool is_ipv6(const char *host) {
    struct in6_addr binary;
    return inet_pton(AF_INET6, host, &binary) == 1;
}

static bool is_host(const char *host) {
    struct in_addr binary;
    if (!host[strspn(host, "0123456789.")]) {
        return inet_pton(AF_INET, host, &binary) == 1;
    }
    const char *allowed = "abcdefghijklmnopqrstuvwxyzABCDEFGHIJKLMNOPQRSTUVWXYZ0123456789.-_";
    return is_ipv6(host) || !host[strspn(host, allowed)];
}

static bool parse_host_and_port(const char *text, int default_port, tl_address *address,
                                tl_error *error) {
    bool bracketed = *text == '[' && strchr(text, ']');
    const char *host = text + bracketed;
    size_t length = is_ipv6(text) ? strlen(text) : strcspn(host, bracketed ? "]" : ":");
    const char *rest = host + length + bracketed;
    snprintf(address->host, sizeof address->host, "%.*s", (int)length, host);
    if (length >= sizeof address->host || !is_host(address->host)) {
        return tl_fail(error, "`%s` is not an address such as host:7400 or [::1]:7400", text);
    }
    if (!*rest) {
        address->port = default_port;
        return default_port >= 0 || tl_fail(error, "the address `%s` needs a port", text);
    }
    char *end = NULL;
    long port = strtol(rest + 1, &end, 10);
    if (*rest != ':' || rest[1] < '0' || rest[1] > '9' || *end || port > 65535) {
        return tl_fail(error, "the port in `%s` must be a number up to 65535", text);
    }
    address->port = (int)port;
    return true;
}

bool tl_address_parse(const char *text, int default_port, tl_address *address, tl_error *error) {
    *address = (tl_address){.port = -1};
    const char *path = after(text, "ipc://") ? after(text, "ipc://") : after(text, "abstract://");
    if (!path) {
        const char *rest = after(text, "tcp://");
        return parse_host_and_port(rest ? rest : text, default_port, address, error);
    }
    if (!*path || strlen(path) > MAX_SOCKET_PATH) {
        return tl_fail(error, "a socket's path must have 1 to %d bytes: `%s`", MAX_SOCKET_PATH,
                       text);
    }
    snprintf(address->host, sizeof address->host, "%s", text);
    return true;
}

tl_address_text tl_address_format(const tl_address *address, const char *scheme) {
    tl_address_text out;
    if (address->port < 0) {
        snprintf(out.text, sizeof out.text, "%s", address->host);
    } else {
        bool brackets = strchr(address->host, ':');
        snprintf(out.text, sizeof out.text, "%s%s%s%s:%d", scheme, brackets ? "[" : "",
                 address->host, brackets ? "]" : "", address->port);
    }
    return out;
}

bool tl_address_is_local(const tl_address *address) {
    struct in_addr binary;
    return address->port < 0 || strcmp(address->host, "localhost") == 0 ||
           strcmp(address->host, "::1") == 0 ||
           (inet_pton(AF_INET, address->host, &binary) == 1 && ntohl(binary.s_addr) >> 24 == 127);
}

tl_address tl_address_of_self(const tl_address *listen) {
    tl_address self = *listen;
    if (strcmp(self.host, "0.0.0.0") == 0) {
        snprintf(self.host, sizeof self.host, "127.0.0.1");
    } else if (strcmp(self.host, "::") == 0) {
        snprintf(self.host, sizeof self.host, "::1");
    }
    return self;
}
