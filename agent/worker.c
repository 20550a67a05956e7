#include "worker.h"

#include <stdio.h>

#include "base/memory.h"

typedef struct task {
    void (*work)(void *);
    void (*done)(void *);
    void *argument;
    struct task *next;
} task;

struct tl_worker {
    uv_thread_t thread;
    uv_async_t wake;
    uv_mutex_t lock; /* guards all below */
    uv_cond_t changed;
    /* One list: what is done, then from `waiting` on what is not. */
    task *first, *waiting;
    bool ending;
};

static void serve(void *argument) {
    tl_worker *worker = argument;
    uv_mutex_lock(&worker->lock);
    while (!worker->ending) {
        task *next = worker->waiting;
        if (!next) {
            uv_cond_wait(&worker->changed, &worker->lock);
            continue;
        }
        uv_mutex_unlock(&worker->lock);
        next->work(next->argument);
        uv_mutex_lock(&worker->lock);
        worker->waiting = next->next;
        uv_cond_signal(&worker->changed);
        uv_mutex_unlock(&worker->lock);
        uv_async_send(&worker->wake);
        uv_mutex_lock(&worker->lock);
    }
    uv_mutex_unlock(&worker->lock);
}

/* Reports the oldest task if it is done. */
static bool report(tl_worker *worker, bool wait) {
    uv_mutex_lock(&worker->lock);
    while (wait && worker->first && worker->first == worker->waiting) {
        uv_cond_wait(&worker->changed, &worker->lock);
    }
    task *done = worker->first != worker->waiting ? worker->first : NULL;
    if (done) {
        worker->first = done->next;
    }
    uv_mutex_unlock(&worker->lock);
    if (!done) {
        return false;
    }
    done->done(done->argument);
    free(done);
    return true;
}

/* One at a time: a quick task that submits the next would else keep the loop from its sockets. */
static void on_wake(uv_async_t *wake) {
    tl_worker *worker = wake->data;
    report(worker, false);
    uv_mutex_lock(&worker->lock);
    bool more = worker->first != worker->waiting;
    uv_mutex_unlock(&worker->lock);
    if (more) {
        uv_async_send(wake);
    }
}

tl_worker *tl_worker_new(uv_loop_t *loop) {
    tl_worker *worker = TL_NEW(tl_worker, 1);
    worker->wake.data = worker;
    if (uv_mutex_init(&worker->lock) != 0 || uv_cond_init(&worker->changed) != 0 ||
        uv_async_init(loop, &worker->wake, on_wake) != 0 ||
        uv_thread_create(&worker->thread, serve, worker) != 0) {
        fputs("cannot start a thread\n", stderr);
        abort();
    }
    return worker;
}

void tl_worker_submit(tl_worker *worker, void (*work)(void *), void (*done)(void *),
                      void *argument) {
    task *added = TL_NEW(task, 1);
    *added = (task){work, done, argument, NULL};
    uv_mutex_lock(&worker->lock);
    task **end = &worker->first;
    while (*end) {
        end = &(*end)->next;
    }
    *end = added;
    if (!worker->waiting) {
        worker->waiting = added;
    }
    uv_mutex_unlock(&worker->lock);
    uv_cond_signal(&worker->changed);
}

bool tl_worker_wait(tl_worker *worker, double patience_ms) {
    if (!worker) {
        return true;
    }
    uv_mutex_lock(&worker->lock);
    while (worker->waiting &&
           uv_cond_timedwait(&worker->changed, &worker->lock, (uint64_t)(patience_ms * 1e6)) == 0) {
    }
    bool is_idle = !worker->waiting;
    uv_mutex_unlock(&worker->lock);
    return is_idle;
}

void tl_worker_finish(tl_worker *worker) {
    if (!worker) {
        return;
    }
    while (report(worker, true)) {
    }
    uv_mutex_lock(&worker->lock);
    worker->ending = true;
    uv_cond_signal(&worker->changed);
    uv_mutex_unlock(&worker->lock);
    uv_thread_join(&worker->thread);
    uv_cond_destroy(&worker->changed);
    uv_mutex_destroy(&worker->lock);
    tl_close_and_free(&worker->wake);
}
