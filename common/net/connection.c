#include "net/connection.h"

#include <endian.h>
#include <stdatomic.h>

enum {
    GREETING_SIZE = 8,
    LENGTH_SIZE = 8,
    ID_SIZE = 4,
    READ_SIZE = 4096,
    MAX_IDLE_ROOM = 65536, /* a buffer larger than this is given back once it is empty */
    MAX_QUEUED_BYTES = 16 << 20,
};

/* Of the one send under way. */
enum {
    SEND_IDLE,
    SEND_BUSY,
    SEND_AWAITED, /* busy, with more queued behind it */
};

typedef struct {
    uint8_t *data;
    size_t size, room;
} buffer;

struct tl_connection {
    nng_stream *stream;
    nng_aio *reader, *writer;
    uv_async_t wake;
    tl_connection_events events;
    size_t max_bytes;
    bool listening, greeted, writing;
    int failure;
    buffer input, output, queued;
    size_t written; /* of `output` */
    atomic_bool has_read;
    atomic_int send_state;
};

static const uint8_t greetings[2][GREETING_SIZE] = {{0, 'S', 'P', 0, 0, 0x30},
                                                    {0, 'S', 'P', 0, 0, 0x31}};

static void reserve(buffer *bytes, size_t more) {
    if (bytes->size + more > bytes->room || (bytes->size == 0 && bytes->room > MAX_IDLE_ROOM)) {
        bytes->room = 2 * bytes->size + more;
        uint8_t *larger = TL_NEW(uint8_t, bytes->room);
        if (bytes->size > 0) {
            TL_COPY(larger, bytes->data, bytes->size);
        }
        free(bytes->data);
        bytes->data = larger;
    }
}

static void append(buffer *bytes, const void *data, size_t size) {
    reserve(bytes, size);
    memcpy(bytes->data + bytes->size, data, size);
    bytes->size += size;
}

static bool is_open(const tl_connection *connection) {
    return connection->stream != NULL;
}

/* These two run on nng's threads. */

static void on_read(void *argument) {
    tl_connection *connection = argument;
    connection->has_read = true;
    uv_async_send(&connection->wake);
}

/* Most sends go out whole with nothing behind them, and need not wake the loop. */
static void on_written(void *argument) {
    tl_connection *connection = argument;
    bool whole = nng_aio_result(connection->writer) == 0 &&
                 connection->written + nng_aio_count(connection->writer) == connection->output.size;
    if (atomic_exchange(&connection->send_state, SEND_IDLE) == SEND_AWAITED || !whole) {
        uv_async_send(&connection->wake);
    }
}

static void start_reading(tl_connection *connection) {
    buffer *input = &connection->input;
    reserve(input, READ_SIZE);
    nng_iov free_space = {input->data + input->size, input->room - input->size};
    nng_aio_set_iov(connection->reader, 1, &free_space);
    nng_stream_recv(connection->stream, connection->reader);
}

static void fail_soon(tl_connection *connection, int code) {
    connection->failure = code;
    uv_async_send(&connection->wake);
}

static void go_on_writing(tl_connection *connection) {
    int state = SEND_BUSY;
    int next = connection->queued.size > 0 ? SEND_AWAITED : SEND_BUSY;
    if (connection->failure ||
        atomic_compare_exchange_strong(&connection->send_state, &state, next) ||
        state != SEND_IDLE) {
        return;
    }
    if (connection->writing && nng_aio_result(connection->writer) != 0) {
        fail_soon(connection, nng_aio_result(connection->writer));
        return;
    }
    connection->written += connection->writing ? nng_aio_count(connection->writer) : 0;
    if (connection->written == connection->output.size) {
        buffer spent = {connection->output.data, 0, connection->output.room};
        connection->output = connection->queued;
        connection->queued = spent;
        connection->written = 0;
    }
    connection->writing = connection->output.size > 0;
    if (connection->writing) {
        nng_iov rest = {connection->output.data + connection->written,
                        connection->output.size - connection->written};
        connection->send_state = connection->queued.size > 0 ? SEND_AWAITED : SEND_BUSY;
        nng_aio_set_iov(connection->writer, 1, &rest);
        nng_stream_send(connection->stream, connection->writer);
    }
}

void tl_connection_send(tl_connection *connection, uint32_t request_id, tl_bytes message) {
    if (connection->queued.size > MAX_QUEUED_BYTES) {
        fail_soon(connection, NNG_ENOSPC);
        return;
    }
    uint64_t length = htobe64(ID_SIZE + message.size);
    uint32_t id = htobe32(request_id);
    append(&connection->queued, &length, sizeof length);
    append(&connection->queued, &id, sizeof id);
    append(&connection->queued, message.data, message.size);
    go_on_writing(connection);
}

/* Takes the greeting or one message, and returns its size; 0 if it is not all there, or is bad. */
static size_t take(tl_connection *connection, uint8_t *data, size_t size) {
    if (size < LENGTH_SIZE) {
        return 0;
    }
    if (!connection->greeted) {
        connection->greeted = memcmp(data, greetings[!connection->listening], GREETING_SIZE) == 0;
        connection->failure = connection->greeted ? connection->failure : NNG_EPROTO;
        return connection->greeted ? GREETING_SIZE : 0;
    }
    uint64_t length = 0;
    memcpy(&length, data, sizeof length);
    length = be64toh(length);
    if (length < ID_SIZE || length - ID_SIZE > connection->max_bytes) {
        connection->failure = length < ID_SIZE ? NNG_EPROTO : NNG_EMSGSIZE;
        return 0;
    }
    if (size - LENGTH_SIZE < length) {
        return 0;
    }
    uint32_t id = 0;
    memcpy(&id, data + LENGTH_SIZE, sizeof id);
    connection->events.received(connection->events.context, be32toh(id),
                                (tl_bytes){data + LENGTH_SIZE + ID_SIZE, (size_t)length - ID_SIZE});
    return LENGTH_SIZE + (size_t)length;
}

static void go_on_reading(tl_connection *connection) {
    if (nng_aio_result(connection->reader) != 0) {
        connection->failure = nng_aio_result(connection->reader);
        return;
    }
    buffer *input = &connection->input;
    input->size += nng_aio_count(connection->reader);
    size_t used = 0;
    for (size_t size = 1; size > 0 && is_open(connection); used += size) {
        size = take(connection, input->data + used, input->size - used);
    }
    if (is_open(connection) && !connection->failure) {
        input->size -= used;
        memmove(input->data, input->data + used, used > 0 ? input->size : 0);
        start_reading(connection);
    }
}

static void on_wake(uv_async_t *wake) {
    tl_connection *connection = wake->data;
    if (atomic_exchange(&connection->has_read, false)) {
        go_on_reading(connection);
    }
    if (is_open(connection) && connection->failure) {
        connection->events.broken(connection->events.context, connection->failure);
    } else if (is_open(connection)) {
        go_on_writing(connection);
    }
}

tl_connection *tl_connection_open(uv_loop_t *loop, nng_stream *stream, bool listening,
                                  size_t max_bytes, tl_connection_events events) {
    tl_connection *connection = TL_NEW(tl_connection, 1);
    connection->stream = stream;
    connection->listening = listening;
    connection->max_bytes = max_bytes;
    connection->events = events;
    connection->wake.data = connection;
    if (uv_async_init(loop, &connection->wake, on_wake) != 0 ||
        nng_aio_alloc(&connection->reader, on_read, connection) != 0 ||
        nng_aio_alloc(&connection->writer, on_written, connection) != 0) {
        abort(); /* out of memory */
    }
    append(&connection->queued, greetings[listening], GREETING_SIZE);
    go_on_writing(connection);
    start_reading(connection);
    return connection;
}

/* Only now, since a handler that closes the connection may still be reading its message. */
static void release(uv_handle_t *wake) {
    tl_connection *connection = wake->data;
    TL_FREE(connection->input.data, connection->output.data, connection->queued.data);
    free(connection);
}

void tl_connection_close(tl_connection *connection) {
    if (connection) {
        nng_stream_close(connection->stream);
        nng_aio_wait(connection->reader);
        nng_aio_wait(connection->writer);
        nng_aio_free(connection->reader);
        nng_aio_free(connection->writer);
        nng_stream_free(connection->stream);
        connection->stream = NULL;
        uv_close((uv_handle_t *)&connection->wake, release);
    }
}

void tl_connection_set_limit(tl_connection *connection, size_t max_bytes) {
    connection->max_bytes = max_bytes;
}

bool tl_connection_is_greeted(const tl_connection *connection) {
    return connection->greeted;
}
