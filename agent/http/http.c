#include "http/http.h"

#include <unistd.h>

#include "base/memory.h"

enum {
    MAX_VISITS = 16, /* the oldest makes way */
    MAX_REQUEST_BYTES = 8192,
    CHECK_TIMEOUT_S = 5,
};

/* One connection, which gets one response. */
typedef struct visit {
    uv_tcp_t stream;
    uv_write_t write;
    tl_http *http;
    int place;
    char request[MAX_REQUEST_BYTES + 1];
    size_t size;
    char *response;
} visit;

struct tl_http {
    uv_tcp_t server;
    tl_http_pages pages;
    visit *visits[MAX_VISITS];
    int next_place;
};

static void free_visit(uv_handle_t *stream) {
    visit *guest = stream->data;
    TL_FREE(guest->response, guest);
}

static void end_visit(visit *guest) {
    if (guest && !uv_is_closing((uv_handle_t *)&guest->stream)) {
        guest->http->visits[guest->place] = NULL;
        uv_close((uv_handle_t *)&guest->stream, free_visit);
    }
}

static void on_written(uv_write_t *write, int status) {
    (void)status;
    end_visit(write->handle->data);
}

/* With no room left, libuv fails the read. */
static void give_room(uv_handle_t *stream, size_t wanted, uv_buf_t *room) {
    (void)wanted;
    visit *guest = stream->data;
    *room = (uv_buf_t){guest->request + guest->size, MAX_REQUEST_BYTES - guest->size};
}

static void on_read(uv_stream_t *stream, ssize_t count, const uv_buf_t *room) {
    (void)room;
    visit *guest = stream->data;
    if (count < 0) {
        end_visit(guest);
        return;
    }
    guest->size += (size_t)count;
    guest->response = tl_pages_answer(&guest->http->pages, guest->request);
    if (guest->response) {
        uv_read_stop(stream);
        uv_buf_t bytes = {guest->response, strlen(guest->response)};
        if (uv_write(&guest->write, stream, &bytes, 1, on_written) != 0) {
            end_visit(guest);
        }
    }
}

static void on_connection(uv_stream_t *server, int status) {
    tl_http *http = server->data;
    if (status != 0) {
        return;
    }
    visit *guest = TL_NEW(visit, 1);
    guest->http = http;
    guest->place = http->next_place;
    http->next_place = (http->next_place + 1) % MAX_VISITS;
    end_visit(http->visits[guest->place]);
    http->visits[guest->place] = guest;
    uv_tcp_init(server->loop, &guest->stream);
    guest->stream.data = guest;
    if (uv_accept(server, (uv_stream_t *)&guest->stream) != 0 ||
        uv_read_start((uv_stream_t *)&guest->stream, give_room, on_read) != 0) {
        end_visit(guest);
    }
}

/* NULL if the name is not known; else the caller frees it with freeaddrinfo. */
static struct addrinfo *resolve(const tl_address *address) {
    char port[16];
    snprintf(port, sizeof port, "%d", address->port);
    const struct addrinfo hints = {.ai_socktype = SOCK_STREAM};
    struct addrinfo *found = NULL;
    return getaddrinfo(address->host, port, &hints, &found) == 0 ? found : NULL;
}

tl_http *tl_http_open(uv_loop_t *loop, const tl_address *address, tl_http_pages pages,
                      tl_error *error) {
    tl_http *http = TL_NEW(tl_http, 1);
    http->pages = pages;
    uv_tcp_init(loop, &http->server);
    http->server.data = http;
    struct addrinfo *found = resolve(address);
    int code = found ? uv_tcp_bind(&http->server, found->ai_addr, 0) : UV_EAI_NONAME;
    code = code ? code : uv_listen((uv_stream_t *)&http->server, MAX_VISITS, on_connection);
    uv_freeaddrinfo(found);
    if (code != 0) {
        tl_fail(error, "cannot serve metrics on %s: %s", tl_address_format(address, "").text,
                uv_strerror(code));
        tl_http_close(http);
        return NULL;
    }
    return http;
}

void tl_http_close(tl_http *http) {
    if (http) {
        for (int i = 0; i < MAX_VISITS; i++) {
            end_visit(http->visits[i]);
        }
        tl_close_and_free(&http->server);
    }
}

/* Fills in as much of the response as fits. */
static bool fetch_health(const struct addrinfo *place, char *response, size_t size) {
    static const char request[] = "GET /healthz HTTP/1.0\r\n\r\n";
    const struct timeval timeout = {CHECK_TIMEOUT_S, 0};
    int stream = socket(place->ai_family, SOCK_STREAM | SOCK_CLOEXEC, 0);
    bool ok = stream >= 0 &&
              setsockopt(stream, SOL_SOCKET, SO_SNDTIMEO, &timeout, sizeof timeout) == 0 &&
              setsockopt(stream, SOL_SOCKET, SO_RCVTIMEO, &timeout, sizeof timeout) == 0 &&
              connect(stream, place->ai_addr, place->ai_addrlen) == 0 &&
              send(stream, request, strlen(request), MSG_NOSIGNAL) > 0 &&
              recv(stream, response, size, MSG_WAITALL) > 0;
    if (stream >= 0) {
        close(stream);
    }
    return ok;
}

bool tl_http_check_health(const tl_address *address, tl_error *error) {
    tl_address self = tl_address_of_self(address);
    struct addrinfo *found = resolve(&self);
    char response[2 * TL_TEXT_SIZE] = "";
    bool answered = found && fetch_health(found, response, sizeof response - 1);
    uv_freeaddrinfo(found);
    const char *body = strstr(response, "\r\n\r\n");
    if (!answered || !body) {
        return tl_fail(error, "no answer from http://%s/healthz",
                       tl_address_format(&self, "").text);
    }
    body += strlen("\r\n\r\n");
    return strncmp(response, "HTTP/1.1 200 ", strlen("HTTP/1.1 200 ")) == 0 ||
           tl_fail(error, "unhealthy: %.*s", (int)strcspn(body, "\n"), body);
}
