#include "console/plant_watch.h"

#include "base/memory.h"
#include "console/history.h"
#include "plant/control.h"
#include "result/json.h"

#include <uv.h>

static const uint64_t ROUND_NS = 500000000; /* as often as the agents are asked */

struct tl_plant_watch {
    const char *socket_path;
    tl_board *board;
    json_t *steps; /* the last figures that were seen of each step, oldest first */
    uv_thread_t thread;
    uv_mutex_t lock;
    uv_cond_t woken;
    bool is_stopping;
};

static void note_step(json_t *steps, const json_t *answer) {
    double step = tl_json_number(answer, "step");
    /* This also forgets the steps of a plant that has started again from 0. */
    for (size_t count; (count = json_array_size(steps)) > 0 &&
                       !(tl_json_number(json_array_get(steps, count - 1), "step") < step);) {
        json_array_remove(steps, count - 1);
    }
    if (json_array_size(steps) == TL_STEPS_KEPT) {
        json_array_remove(steps, 0);
    }
    json_t *figures = tl_json_add_object(steps);
    json_object_set(figures, "step", json_object_get(answer, "step"));
    static const char *const keys[] = {"vm_min", "vm_max", "cost"};
    for (size_t i = 0; i < sizeof keys / sizeof *keys; i++) {
        tl_json_put_number(figures, keys[i],
                           tl_json_number(json_object_get(answer, "plant"), keys[i]));
    }
}

static void look(tl_plant_watch *watch) {
    tl_error error;
    json_t *request = json_object();
    json_t *answer = tl_plant_ask(watch->socket_path, request, &error);
    json_decref(request);
    if (!answer) {
        answer = json_object();
        tl_json_put_flag(answer, "ok", false);
        tl_json_put_text(answer, "error", error.text);
    } else if (json_object_get(answer, "plant")) {
        note_step(watch->steps, answer);
    }
    json_object_set(answer, "steps", watch->steps);
    tl_board_publish(watch->board, TL_DOCUMENT_PLANT, answer);
    json_decref(answer);
}

static void follow(void *context) {
    tl_plant_watch *watch = context;
    for (bool is_stopping = false; !is_stopping;) {
        look(watch);
        uv_mutex_lock(&watch->lock);
        if (!watch->is_stopping) {
            uv_cond_timedwait(&watch->woken, &watch->lock, ROUND_NS);
        }
        is_stopping = watch->is_stopping;
        uv_mutex_unlock(&watch->lock);
    }
}

tl_plant_watch *tl_plant_watch_start(const char *socket_path, tl_board *board) {
    tl_plant_watch *watch = TL_NEW(tl_plant_watch, 1);
    *watch = (tl_plant_watch){.socket_path = socket_path, .board = board, .steps = json_array()};
    /* Each fails only for want of memory, which ends the process elsewhere too. */
    if (uv_mutex_init(&watch->lock) != 0 || uv_cond_init(&watch->woken) != 0 ||
        uv_thread_create(&watch->thread, follow, watch) != 0) {
        fputs("tieline: cannot start a thread\n", stderr);
        abort();
    }
    return watch;
}

void tl_plant_watch_stop(tl_plant_watch *watch) {
    if (!watch) {
        return;
    }
    uv_mutex_lock(&watch->lock);
    watch->is_stopping = true;
    uv_cond_signal(&watch->woken);
    uv_mutex_unlock(&watch->lock);
    uv_thread_join(&watch->thread);
    uv_cond_destroy(&watch->woken);
    uv_mutex_destroy(&watch->lock);
    json_decref(watch->steps);
    free(watch);
}
