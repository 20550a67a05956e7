/* Small conveniences over libuv. */
#ifndef TL_NET_LOOP_H
#define TL_NET_LOOP_H

#include <uv.h>

#include "base/clock.h"

/* The monotonic clock. */
tl_time tl_now(void);

/* The wall clock, in milliseconds since 1970. */
double tl_unix_ms(void);

/* Sets the timer to fire once, no sooner than `deadline`; INFINITY stops it. */
void tl_timer_at(uv_timer_t *timer, uv_timer_cb callback, tl_time deadline);

/* Closes a handle, and frees its `data` once libuv has let go of it. */
void tl_close_and_free(void *handle);

/* Raises the soft limit on open files to the hard one: a fleet needs some for each agent. */
void tl_allow_many_descriptors(void);

#endif
