#include "keeper.h"

#include "log.h"

typedef struct {
    tl_keeper *keeper;
    tl_record record;
    bool writing, ok;
    tl_error error;
    char damage[TL_TEXT_SIZE];
    tl_keeper_done *done;
    void *context;
} errand;

static void note_damage(tl_keeper *keeper, const char *damage) {
    if (strcmp(keeper->damage, damage) != 0) {
        keeper->damage[0] = 0;
        tl_text_append(keeper->damage, "%s", damage);
        keeper->failures++;
        tl_log(TL_LOG_ERROR, "%s", damage);
    }
}

static void note_write(tl_keeper *keeper, const char *failure) {
    keeper->failures += *failure != 0;
    if (strcmp(keeper->failure, failure) == 0) {
        return;
    }
    if (*failure) {
        tl_log(TL_LOG_ERROR, "cannot write to the store: %s", failure);
    } else {
        tl_log(TL_LOG_INFO, "the store can be written again");
    }
    keeper->failure[0] = 0;
    tl_text_append(keeper->failure, "%s", failure);
}

static void work(void *argument) {
    errand *task = argument;
    tl_store *store = task->keeper->store;
    task->ok = task->writing ? tl_store_put(store, &task->record, &task->error)
                             : tl_store_get(store, &task->record, &task->error);
    tl_text_append(task->damage, "%s", tl_store_damage(store));
}

static void finish(void *argument) {
    errand *task = argument;
    task->keeper->pending--;
    note_damage(task->keeper, task->damage);
    if (task->writing) {
        note_write(task->keeper, task->ok ? "" : task->error.text);
    }
    if (task->done) {
        task->done(task->context, &task->record, task->ok ? NULL : task->error.text);
    }
    free(task->record.data.data);
    free(task);
}

static void submit(tl_keeper *keeper, tl_record record, bool writing, tl_keeper_done *done,
                   void *context) {
    errand *task = TL_NEW(errand, 1);
    *task = (errand){keeper, record, writing, .ok = true, .done = done, .context = context};
    keeper->pending++;
    if (keeper->store) {
        tl_worker_submit(keeper->worker, work, finish, task);
    } else {
        finish(task);
    }
}

void tl_keeper_put(tl_keeper *keeper, tl_record record, tl_keeper_done *done, void *context) {
    submit(keeper, record, true, done, context);
}

void tl_keeper_get(tl_keeper *keeper, tl_record record, tl_keeper_done *done, void *context) {
    submit(keeper, record, false, done, context);
}

bool tl_keeper_open(tl_keeper *keeper, uv_loop_t *loop, const char *path, int results_kept,
                    tl_bytes *seed, tl_bytes *checkpoint, tl_error *error) {
    *keeper = (tl_keeper){0};
    *seed = *checkpoint = (tl_bytes){0};
    if (!path) {
        return true;
    }
    keeper->store = tl_store_open(path, results_kept, error);
    tl_record job = {.kind = TL_RECORD_JOB};
    if (!keeper->store || !tl_store_get(keeper->store, &job, error)) {
        return false;
    }
    tl_record progress = {.kind = TL_RECORD_CHECKPOINT, .job = job.job};
    bool ok = tl_store_get(keeper->store, &progress, error);
    *seed = job.data;
    *checkpoint = progress.data;
    note_damage(keeper, tl_store_damage(keeper->store));
    keeper->worker = tl_worker_new(loop);
    return ok;
}

void tl_keeper_close(tl_keeper *keeper) {
    tl_worker_finish(keeper->worker);
    tl_store_close(keeper->store);
    keeper->worker = NULL;
    keeper->store = NULL;
}
