#include "store/writer.h"

#include "log.h"

typedef struct {
    tl_store_writer *writer;
    tl_record record;
    bool writing, ok;
    tl_error error;
    char damage[TL_TEXT_SIZE];
    tl_store_writer_done *done;
    void *context;
} errand;

static void note_damage(tl_store_writer *writer, const char *damage) {
    if (strcmp(writer->damage, damage) != 0) {
        writer->damage[0] = 0;
        tl_text_append(writer->damage, "%s", damage);
        writer->failures++;
        tl_log(TL_LOG_ERROR, "%s", damage);
    }
}

static void note_write(tl_store_writer *writer, const char *failure) {
    writer->failures += *failure != 0;
    if (strcmp(writer->failure, failure) == 0) {
        return;
    }
    if (*failure) {
        tl_log(TL_LOG_ERROR, "cannot write to the store: %s", failure);
    } else {
        tl_log(TL_LOG_INFO, "the store can be written again");
    }
    writer->failure[0] = 0;
    tl_text_append(writer->failure, "%s", failure);
}

static void work(void *argument) {
    errand *task = argument;
    tl_store *store = task->writer->store;
    task->ok = task->writing ? tl_store_put(store, &task->record, &task->error)
                             : tl_store_get(store, &task->record, &task->error);
    tl_text_append(task->damage, "%s", tl_store_damage(store));
}

static void finish(void *argument) {
    errand *task = argument;
    task->writer->pending--;
    note_damage(task->writer, task->damage);
    if (task->writing) {
        note_write(task->writer, task->ok ? "" : task->error.text);
    }
    if (task->done) {
        task->done(task->context, &task->record, task->ok ? NULL : task->error.text);
    }
    free(task->record.data.data);
    free(task);
}

static void submit(tl_store_writer *writer, tl_record record, bool writing,
                   tl_store_writer_done *done, void *context) {
    errand *task = TL_NEW(errand, 1);
    *task = (errand){writer, record, writing, .ok = true, .done = done, .context = context};
    writer->pending++;
    if (writer->store) {
        tl_worker_submit(writer->worker, work, finish, task);
    } else {
        finish(task);
    }
}

void tl_store_writer_put(tl_store_writer *writer, tl_record record, tl_store_writer_done *done,
                         void *context) {
    submit(writer, record, true, done, context);
}

void tl_store_writer_get(tl_store_writer *writer, tl_record record, tl_store_writer_done *done,
                         void *context) {
    submit(writer, record, false, done, context);
}

bool tl_store_writer_open(tl_store_writer *writer, uv_loop_t *loop, const char *path,
                          int results_kept, tl_stored *stored, tl_error *error) {
    *writer = (tl_store_writer){0};
    *stored = (tl_stored){0};
    if (!path) {
        return true;
    }
    writer->store = tl_store_open(path, results_kept, error);
    tl_record job = {.kind = TL_RECORD_JOB};
    if (!writer->store || !tl_store_get(writer->store, &job, error)) {
        return false;
    }
    tl_record progress = {.kind = TL_RECORD_CHECKPOINT};
    bool ok = tl_store_get(writer->store, &progress, error);
    *stored = (tl_stored){job.data, progress.data, progress.job, tl_store_last_step(writer->store)};
    note_damage(writer, tl_store_damage(writer->store));
    writer->worker = tl_worker_new(loop);
    return ok;
}

void tl_store_writer_close(tl_store_writer *writer) {
    tl_worker_finish(writer->worker);
    tl_store_close(writer->store);
    writer->worker = NULL;
    writer->store = NULL;
}
