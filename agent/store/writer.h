/* The store, behind a thread of its own, so that a slow disk delays neither messages nor solves. */
#ifndef TL_AGENT_STORE_WRITER_H
#define TL_AGENT_STORE_WRITER_H

#include "store/store.h"
#include "worker.h"

typedef struct {
    tl_store *store; /* NULL if the agent stores nothing */
    tl_worker *worker;
    int pending;
    uint64_t failures;
    char failure[TL_TEXT_SIZE]; /* of the last write; empty if it worked */
    char damage[TL_TEXT_SIZE];
} tl_store_writer;

/* Called on the loop. `error` is NULL on success. The record lasts for the call. */
typedef void tl_store_writer_done(void *context, const tl_record *record, const char *error);

/* What an agent starts from. Any of it may be empty. */
typedef struct {
    tl_bytes seed;
    tl_bytes checkpoint; /* the latest, which may be of an earlier job */
    uint64_t checkpoint_job;
    tl_bytes last_step; /* as TL_RECORD_STEP holds it */
} tl_stored;

/* The caller frees the bytes of `stored`, also on failure.
 * With no path, it keeps nothing: every put succeeds, and every get finds nothing. */
bool tl_store_writer_open(tl_store_writer *writer, uv_loop_t *loop, const char *path,
                          int results_kept, tl_stored *stored, tl_error *error);

/* Finishes what is pending first. */
void tl_store_writer_close(tl_store_writer *writer);

/* Takes the record's data. `done` may be NULL; with no store it is called at once. */
void tl_store_writer_put(tl_store_writer *writer, tl_record record, tl_store_writer_done *done,
                         void *context);
void tl_store_writer_get(tl_store_writer *writer, tl_record record, tl_store_writer_done *done,
                         void *context);

#endif
