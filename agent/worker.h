/* One thread that does slow things in order, and reports back on the loop. */
#ifndef TL_AGENT_WORKER_H
#define TL_AGENT_WORKER_H

#include <stdbool.h>

#include "net/loop.h"

typedef struct tl_worker tl_worker;

tl_worker *tl_worker_new(uv_loop_t *loop);

/* `work` runs on the thread, then `done` on the loop. */
void tl_worker_submit(tl_worker *worker, void (*work)(void *), void (*done)(void *),
                      void *argument);

/* Waits up to `patience_ms` for each piece of work, and returns whether all of it is over. Takes
 * NULL. */
bool tl_worker_wait(tl_worker *worker, double patience_ms);

/* Waits for all that was submitted, calls its `done`, and frees the worker. Takes NULL. */
void tl_worker_finish(tl_worker *worker);

#endif
