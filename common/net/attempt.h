/* An accept or a dial of an nng stream, which reports on a libuv loop. */
#ifndef TL_NET_ATTEMPT_H
#define TL_NET_ATTEMPT_H

#include <nng/nng.h>

#include "net/loop.h"

typedef struct tl_attempt tl_attempt;

/* `done` owns the stream, which is NULL unless the code is 0. */
tl_attempt *tl_attempt_new(uv_loop_t *loop, void (*done)(void *context, nng_stream *, int code),
                           void *context);

/* The handle to start one operation with. */
nng_aio *tl_attempt_begin(tl_attempt *attempt);

/* Call it after closing the listener or dialer, and before freeing that. `done` is not called. */
void tl_attempt_abandon(tl_attempt *attempt);

/* With no operation under way. The memory goes at the loop's next turn. */
void tl_attempt_free(tl_attempt *attempt);

#endif
