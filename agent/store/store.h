/* The SQLite file in which an agent keeps what must outlast it. Its calls block, and belong to one
 * thread at a time. A damaged record is left out. If the job or the file's structure is damaged,
 * the file is renamed and kept, and a new one takes its place. */
#ifndef TL_AGENT_STORE_STORE_H
#define TL_AGENT_STORE_STORE_H

#include "base/error.h"
#include "base/memory.h"

typedef struct tl_store tl_store;

/* The values are in the file. */
typedef enum {
    TL_RECORD_JOB = 1,        /* a Seed that holds its area; empty once the job is ended */
    TL_RECORD_CHECKPOINT = 2, /* a Checkpoint, or a scenario's RollState */
    TL_RECORD_RESULT = 3,     /* an AgentStatus that holds a finished result */
    TL_RECORD_PROBE = 4,      /* empty: written to learn whether writing works again */
    /* An AgentStatus that holds one live step and nothing else, so that several of them end to
     * end are one that holds them all. They are kept under job 0. */
    TL_RECORD_STEP = 5,
} tl_record_kind;

typedef struct {
    tl_record_kind kind;
    uint64_t job;
    tl_bytes data;
    uint32_t skip; /* for a get: how many later ones of the job to pass over */
    /* For a get of steps, which gives a page of those after the cursor, and moves it on. */
    uint64_t cursor;
    /* For a put: steps to write in the same transaction, which stay the caller's. */
    const tl_bytes *steps;
    int step_count, steps_kept;
} tl_record;

/* The results of the last `results_kept` jobs stay, and of other kinds the last record. Fails for
 * a file of a newer version, and for one that another agent has open. */
tl_store *tl_store_open(const char *path, int results_kept, tl_error *error);

/* Takes NULL. */
void tl_store_close(tl_store *store);

/* On disk when it returns true. */
bool tl_store_put(tl_store *store, const tl_record *record, tl_error *error);

/* Fills in the record of the given kind and job, where job 0 means the latest. Its data is NULL if
 * there is none; the caller frees it. */
bool tl_store_get(tl_store *store, tl_record *record, tl_error *error);

/* The latest live step that is not damaged, as TL_RECORD_STEP holds it; empty if there is none. The
 * caller frees it. */
tl_bytes tl_store_last_step(tl_store *store);

/* The damage found since opening, and where a damaged file now is; empty if none. */
const char *tl_store_damage(const tl_store *store);

#endif
