#include "net/attempt.h"

#include <stdatomic.h>

#include "base/memory.h"

struct tl_attempt {
    nng_aio *aio;
    uv_async_t wake;
    atomic_bool finished;
    void (*done)(void *context, nng_stream *stream, int code);
    void *context;
};

/* On one of nng's threads. */
static void on_finished(void *argument) {
    tl_attempt *attempt = argument;
    attempt->finished = true;
    uv_async_send(&attempt->wake);
}

static void on_wake(uv_async_t *wake) {
    tl_attempt *attempt = wake->data;
    if (atomic_exchange(&attempt->finished, false)) {
        int code = nng_aio_result(attempt->aio);
        attempt->done(attempt->context, code ? NULL : nng_aio_get_output(attempt->aio, 0), code);
    }
}

tl_attempt *tl_attempt_new(uv_loop_t *loop, void (*done)(void *context, nng_stream *, int code),
                           void *context) {
    tl_attempt *attempt = TL_NEW(tl_attempt, 1);
    attempt->done = done;
    attempt->context = context;
    attempt->wake.data = attempt;
    if (uv_async_init(loop, &attempt->wake, on_wake) != 0 ||
        nng_aio_alloc(&attempt->aio, on_finished, attempt) != 0) {
        fputs("cannot start nng: out of memory, threads or descriptors\n", stderr);
        abort();
    }
    return attempt;
}

nng_aio *tl_attempt_begin(tl_attempt *attempt) {
    return attempt->aio;
}

void tl_attempt_abandon(tl_attempt *attempt) {
    nng_aio_wait(attempt->aio);
    if (atomic_exchange(&attempt->finished, false) && nng_aio_result(attempt->aio) == 0) {
        nng_stream_free(nng_aio_get_output(attempt->aio, 0));
    }
}

void tl_attempt_free(tl_attempt *attempt) {
    nng_aio_free(attempt->aio);
    tl_close_and_free(&attempt->wake);
}
