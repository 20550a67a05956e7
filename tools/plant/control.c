#include "plant/control.h"

#include <errno.h>
#include <poll.h>
#include <sys/socket.h>
#include <unistd.h>

#include "base/memory.h"
#include "net/loop.h"

enum {
    PATIENCE_S = 5,
    LONGEST_ANSWER_MIB = 256, /* far beyond the state of the largest grid */
};

typedef struct {
    int socket;
    tl_time deadline;
    size_t received;
    int failure; /* an errno, or 0 */
} exchange;

bool tl_plant_socket_address(const char *path, struct sockaddr_un *address, tl_error *error) {
    *address = (struct sockaddr_un){.sun_family = AF_UNIX};
    if (strlen(path) >= sizeof address->sun_path) {
        return tl_fail_at(error, path, 0, "a socket's path may have %zu bytes at most",
                          sizeof address->sun_path - 1);
    }
    TL_COPY(address->sun_path, path, strlen(path));
    return true;
}

static bool fail(exchange *e, int code) {
    e->failure = code;
    return false;
}

static bool await(exchange *e, short event) {
    int ready = 0;
    do {
        double left_ms = e->deadline - tl_now();
        ready = left_ms > 0 ? poll(&(struct pollfd){e->socket, event, 0}, 1, (int)left_ms) : 0;
    } while (ready < 0 && errno == EINTR);
    return ready > 0 || fail(e, ready == 0 ? ETIMEDOUT : errno);
}

static bool send_text(exchange *e, const char *text) {
    while (*text && await(e, POLLOUT)) {
        ssize_t sent = send(e->socket, text, strlen(text), MSG_NOSIGNAL);
        if (sent < 0) {
            return fail(e, errno);
        }
        text += sent;
    }
    return !*text;
}

/* Jansson's source of bytes. Giving none ends the document. */
static size_t receive(void *buffer, size_t room, void *context) {
    exchange *e = context;
    if (e->received > (size_t)LONGEST_ANSWER_MIB << 20U) {
        return fail(e, EMSGSIZE);
    }
    if (!await(e, POLLIN)) {
        return 0;
    }
    ssize_t got = recv(e->socket, buffer, room, 0);
    if (got <= 0) {
        return fail(e, got < 0 ? errno : ECONNRESET);
    }
    e->received += (size_t)got;
    return (size_t)got;
}

json_t *tl_plant_ask(const char *socket_path, const json_t *request, tl_error *error) {
    struct sockaddr_un address;
    if (!tl_plant_socket_address(socket_path, &address, error)) {
        return NULL;
    }
    char *line = json_dumps(request, JSON_COMPACT | JSON_ENCODE_ANY);
    exchange e = {.socket = socket(AF_UNIX, SOCK_STREAM | SOCK_CLOEXEC | SOCK_NONBLOCK, 0),
                  .deadline = tl_now() + 1e3 * PATIENCE_S};
    json_t *answer = NULL;
    if (e.socket < 0 || connect(e.socket, (struct sockaddr *)&address, sizeof address) != 0) {
        e.failure = errno;
    } else if (send_text(&e, line ? line : "null") && send_text(&e, "\n")) {
        answer = json_load_callback(receive, &e, JSON_DISABLE_EOF_CHECK, NULL);
    }
    free(line);
    if (e.socket >= 0) {
        close(e.socket);
    }
    if (json_is_boolean(json_object_get(answer, "ok"))) {
        return answer;
    }
    json_decref(answer);
    tl_fail_at(error, socket_path, 0, "no plant answers there: %s",
               e.failure ? strerror(e.failure) : "the reply is not a plant's");
    return NULL;
}
