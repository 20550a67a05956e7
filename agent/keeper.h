/* The store, behind a thread of its own, so that a slow disk delays neither messages nor solves. */
#ifndef TL_AGENT_KEEPER_H
#define TL_AGENT_KEEPER_H

#include "store.h"
#include "worker.h"

typedef struct {
    tl_store *store; /* NULL if the agent keeps nothing */
    tl_worker *worker;
    int pending;
    uint64_t failures;
    char failure[TL_TEXT_SIZE]; /* of the last write; empty if it worked */
    char damage[TL_TEXT_SIZE];
} tl_keeper;

/* Called on the loop. `error` is NULL on success. The record lasts for the call. */
typedef void tl_keeper_done(void *context, const tl_record *record, const char *error);

/* Gives the stored job and its checkpoint, either of which may be empty; the caller frees both.
 * With no path, it keeps nothing: every put succeeds, and every get finds nothing. */
bool tl_keeper_open(tl_keeper *keeper, uv_loop_t *loop, const char *path, int results_kept,
                    tl_bytes *seed, tl_bytes *checkpoint, tl_error *error);

/* Finishes what is pending first. */
void tl_keeper_close(tl_keeper *keeper);

/* Takes the record's data. `done` may be NULL; with no store it is called at once. */
void tl_keeper_put(tl_keeper *keeper, tl_record record, tl_keeper_done *done, void *context);
void tl_keeper_get(tl_keeper *keeper, tl_record record, tl_keeper_done *done, void *context);

#endif
