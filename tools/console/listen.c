/* Opens the console's port. The library could, but would not say why it failed. */
#include "console/http_library.h"
#include "console/server.h"

#include <errno.h>
#include <netdb.h>
#include <netinet/in.h>
#include <unistd.h>

/* Returns the descriptor, or -1 with errno. */
static int open_socket(const struct addrinfo *address) {
    int descriptor = socket(address->ai_family, SOCK_STREAM | SOCK_CLOEXEC | SOCK_NONBLOCK, 0);
    const int yes = 1;
    if (descriptor >= 0 &&
        (setsockopt(descriptor, SOL_SOCKET, SO_REUSEADDR, &yes, sizeof yes) != 0 ||
         bind(descriptor, address->ai_addr, address->ai_addrlen) != 0 ||
         listen(descriptor, SOMAXCONN) != 0)) {
        int cause = errno;
        close(descriptor);
        errno = cause;
        return -1;
    }
    return descriptor;
}

/* The address of a console that listens everywhere is given as that on loopback. */
static void describe(const char *host, tl_listening *listening) {
    union {
        struct sockaddr any;
        struct sockaddr_in v4;
        struct sockaddr_in6 v6;
    } bound = {.v6 = {0}};
    socklen_t size = sizeof bound;
    getsockname(listening->descriptor, &bound.any, &size);
    bool is_v6 = bound.any.sa_family == AF_INET6;
    if (is_v6) {
        listening->is_loopback = IN6_IS_ADDR_LOOPBACK(&bound.v6.sin6_addr);
        host = IN6_IS_ADDR_UNSPECIFIED(&bound.v6.sin6_addr) ? "::1" : host;
    } else {
        uint32_t address = ntohl(bound.v4.sin_addr.s_addr);
        listening->is_loopback = address >> IN_CLASSA_NSHIFT == IN_LOOPBACKNET;
        host = address == INADDR_ANY ? "127.0.0.1" : host;
    }
    bool needs_brackets = strchr(host, ':') != NULL;
    tl_text_append(listening->url, "http://%s%s%s:%d/", needs_brackets ? "[" : "", host,
                   needs_brackets ? "]" : "",
                   ntohs(is_v6 ? bound.v6.sin6_port : bound.v4.sin_port));
}

bool tl_server_listen(const char *host, int port, tl_listening *listening, tl_error *error) {
    if (!tl_mhd_load(error)) {
        return false;
    }
    char service[16];
    snprintf(service, sizeof service, "%d", port);
    const struct addrinfo wanted = {.ai_socktype = SOCK_STREAM, .ai_flags = AI_NUMERICSERV};
    struct addrinfo *found = NULL;
    int code = getaddrinfo(host, service, &wanted, &found);
    if (code != 0) {
        return tl_fail(error, "cannot listen on %s: %s", host, gai_strerror(code));
    }
    *listening = (tl_listening){.descriptor = -1};
    int cause = 0;
    for (const struct addrinfo *at = found; at && listening->descriptor < 0; at = at->ai_next) {
        listening->descriptor = open_socket(at);
        cause = errno;
    }
    freeaddrinfo(found);
    if (listening->descriptor < 0) {
        return tl_fail(error, "cannot listen on port %d of %s: %s%s", port, host, strerror(cause),
                       cause == EADDRINUSE ? "; choose another with --port" : "");
    }
    describe(host, listening);
    return true;
}
