#include "plant/live/clients.h"

#include <errno.h>
#include <sys/stat.h>
#include <unistd.h>

#include "base/memory.h"
#include "plant/control.h"

typedef union {
    uv_stream_t stream;
    uv_tcp_t tcp;
    uv_pipe_t pipe;
} any_socket;

struct tl_plant_listener {
    any_socket socket;
    tl_plant_service service;
    int count;
    tl_plant_client *clients[TL_MOST_PLANT_CLIENTS]; /* the oldest first */
};

struct tl_plant_client {
    any_socket socket;
    tl_plant_listener *listener;
    tl_time served_at; /* 0 before its first request */
    uv_write_t write;
    bool is_finishing;
    size_t size;
    uint8_t received[];
};

static void drop(tl_plant_client *client) {
    if (uv_is_closing((uv_handle_t *)&client->socket)) {
        return;
    }
    tl_plant_listener *listener = client->listener;
    int kept = 0;
    for (int i = 0; i < listener->count; i++) {
        if (listener->clients[i] != client) {
            listener->clients[kept++] = listener->clients[i];
        }
    }
    listener->count = kept;
    tl_close_and_free(&client->socket);
}

static void give_room(uv_handle_t *handle, size_t suggested, uv_buf_t *room) {
    (void)suggested;
    tl_plant_client *client = handle->data;
    *room = uv_buf_init((char *)client->received + client->size,
                        (unsigned)(client->listener->service.longest_request - client->size));
}

/* A full buffer comes here as an error, like the end of the stream. */
static void on_read(uv_stream_t *stream, ssize_t got, const uv_buf_t *room) {
    (void)room;
    tl_plant_client *client = stream->data;
    const tl_plant_service *service = &client->listener->service;
    if (got < 0) {
        drop(client);
        return;
    }
    client->size += (size_t)got;
    while (client->size > 0 && !client->is_finishing) {
        int used = service->serve(service->context, client, client->received, client->size);
        if (used == TL_DROP_CLIENT) {
            drop(client);
        }
        if (used <= 0) {
            return;
        }
        client->served_at = tl_now();
        client->size -= (size_t)used;
        memmove(client->received, client->received + used, client->size);
    }
}

/* Those that have never made a request go first, so a crowd of them cannot push out an agent. */
static void make_room(tl_plant_listener *listener) {
    if (listener->count < TL_MOST_PLANT_CLIENTS) {
        return;
    }
    tl_plant_client *idlest = listener->clients[0];
    for (int i = 1; i < listener->count; i++) {
        if (listener->clients[i]->served_at < idlest->served_at) {
            idlest = listener->clients[i];
        }
    }
    drop(idlest);
}

static void on_connection(uv_stream_t *stream, int status) {
    tl_plant_listener *listener = stream->data;
    if (status < 0) {
        return;
    }
    make_room(listener);
    tl_plant_client *client = tl_allocate(1, sizeof *client + listener->service.longest_request);
    client->listener = listener;
    if (stream->type == UV_TCP) {
        uv_tcp_init(stream->loop, &client->socket.tcp);
        uv_tcp_nodelay(&client->socket.tcp, 1);
    } else {
        uv_pipe_init(stream->loop, &client->socket.pipe, 0);
    }
    client->socket.stream.data = client;
    listener->clients[listener->count++] = client;
    if (uv_accept(stream, &client->socket.stream) != 0 ||
        uv_read_start(&client->socket.stream, give_room, on_read) != 0) {
        drop(client);
    }
}

/* `code` is how the binding went. */
static tl_plant_listener *start_listening(tl_plant_listener *listener, int code, const char *place,
                                          tl_error *error) {
    listener->socket.stream.data = listener;
    code = code ? code : uv_listen(&listener->socket.stream, SOMAXCONN, on_connection);
    if (code) {
        tl_fail(error, "cannot listen on %s: %s", place, uv_strerror(code));
        tl_plant_listener_close(listener);
        return NULL;
    }
    return listener;
}

tl_plant_listener *tl_plant_listen_tcp(uv_loop_t *loop, const tl_address *address,
                                       tl_plant_service service, tl_error *error) {
    tl_plant_listener *listener = TL_NEW(tl_plant_listener, 1);
    listener->service = service;
    uv_tcp_init(loop, &listener->socket.tcp);
    char port[sizeof "65535"];
    snprintf(port, sizeof port, "%hu", (unsigned short)address->port);
    uv_getaddrinfo_t lookup;
    int code = uv_getaddrinfo(loop, &lookup, NULL, address->host, port,
                              &(struct addrinfo){.ai_socktype = SOCK_STREAM});
    if (code == 0) {
        code = uv_tcp_bind(&listener->socket.tcp, lookup.addrinfo->ai_addr, 0);
        uv_freeaddrinfo(lookup.addrinfo);
    }
    return start_listening(listener, code, tl_address_format(address, "").text, error);
}

/* A plant that was killed leaves its socket behind. */
static void remove_if_abandoned(const struct sockaddr_un *address) {
    struct stat status;
    if (lstat(address->sun_path, &status) != 0 || !S_ISSOCK(status.st_mode)) {
        return;
    }
    int probe = socket(AF_UNIX, SOCK_STREAM | SOCK_CLOEXEC | SOCK_NONBLOCK, 0);
    if (probe < 0) {
        return;
    }
    if (connect(probe, (const struct sockaddr *)address, sizeof *address) != 0 &&
        errno == ECONNREFUSED) {
        unlink(address->sun_path);
    }
    close(probe);
}

tl_plant_listener *tl_plant_listen_unix(uv_loop_t *loop, const char *path, tl_plant_service service,
                                        tl_error *error) {
    struct sockaddr_un address;
    if (!tl_plant_socket_address(path, &address, error)) {
        return NULL;
    }
    remove_if_abandoned(&address);
    tl_plant_listener *listener = TL_NEW(tl_plant_listener, 1);
    listener->service = service;
    uv_pipe_init(loop, &listener->socket.pipe, 0);
    mode_t usual = umask(S_IXUSR | S_IXGRP | S_IRWXO);
    int code = uv_pipe_bind(&listener->socket.pipe, path);
    umask(usual);
    tl_plant_listener *listening = start_listening(listener, code, path, error);
    if (code == UV_EACCES) { /* libuv says so of a missing folder too */
        tl_text_append(error->text, ", or its folder is missing");
    }
    return listening;
}

int tl_plant_client_count(const tl_plant_listener *listener) {
    return listener->count;
}

void tl_plant_listener_close(tl_plant_listener *listener) {
    if (!listener) {
        return;
    }
    while (listener->count > 0) {
        drop(listener->clients[0]);
    }
    tl_close_and_free(&listener->socket);
}

int tl_plant_client_socket(const tl_plant_client *client) {
    uv_os_fd_t descriptor = -1;
    uv_fileno((const uv_handle_t *)&client->socket, &descriptor);
    return descriptor;
}

static void on_written(uv_write_t *write, int status) {
    (void)status;
    free(write->data);
    drop(write->handle->data);
}

void tl_plant_client_finish(tl_plant_client *client, char *text) {
    client->is_finishing = true;
    client->write.data = text;
    uv_read_stop(&client->socket.stream);
    uv_buf_t bytes = uv_buf_init(text, (unsigned)strlen(text));
    if (uv_write(&client->write, &client->socket.stream, &bytes, 1, on_written) != 0) {
        free(text);
        drop(client);
    }
}
