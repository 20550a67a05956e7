#include "net/impair.h"

#include <math.h>

#include "base/random.h"

enum {
    MAX_DELAYED = 1024
};

typedef struct {
    tl_time due;
    tl_bytes message;
} delayed;

struct tl_impairer {
    tl_impairment settings;
    tl_random random;
    tl_counters *counters;
    void (*deliver)(void *context, tl_bytes message);
    void *context;
    uv_timer_t timer;
    delayed *queue; /* the next due first */
    int count;
};

static void on_timer(uv_timer_t *timer) {
    tl_impairer *impairer = timer->data;
    tl_time now = tl_now();
    int done = 0;
    for (; done < impairer->count && impairer->queue[done].due <= now; done++) {
        impairer->deliver(impairer->context, impairer->queue[done].message);
        free(impairer->queue[done].message.data);
    }
    impairer->count -= done;
    memmove(impairer->queue, impairer->queue + done, (size_t)impairer->count * sizeof(delayed));
    tl_timer_at(timer, on_timer, impairer->count ? impairer->queue[0].due : INFINITY);
}

void tl_impairer_send(tl_impairer *impairer, tl_bytes message) {
    const tl_impairment *settings = &impairer->settings;
    if (tl_random_unit(&impairer->random) < settings->loss || impairer->count == MAX_DELAYED) {
        impairer->counters->drops[TL_DROP_IMPAIRED]++;
        return;
    }
    double wait_ms = settings->delay_ms + settings->jitter_ms * tl_random_unit(&impairer->random);
    if (wait_ms <= 0) {
        impairer->deliver(impairer->context, message);
        return;
    }
    tl_time due = tl_now() + wait_ms;
    delayed *place = TL_APPEND(impairer->queue, impairer->count);
    for (; place > impairer->queue && place[-1].due > due; place--) {
        *place = place[-1];
    }
    *place = (delayed){due, {TL_CLONE(uint8_t, message.data, message.size), message.size}};
    tl_timer_at(&impairer->timer, on_timer, impairer->queue[0].due);
}

void tl_impairer_set(tl_impairer *impairer, const tl_impairment *impairment, int from, int to) {
    impairer->settings = *impairment;
    impairer->random.state = tl_digest(tl_digest(impairment->seed, (uint64_t)from), (uint64_t)to);
}

tl_impairer *tl_impairer_new(uv_loop_t *loop, tl_counters *counters,
                             void (*deliver)(void *context, tl_bytes message), void *context) {
    tl_impairer *impairer = TL_NEW(tl_impairer, 1);
    impairer->counters = counters;
    impairer->deliver = deliver;
    impairer->context = context;
    uv_timer_init(loop, &impairer->timer);
    impairer->timer.data = impairer;
    return impairer;
}

void tl_impairer_free(tl_impairer *impairer) {
    for (int i = 0; i < impairer->count; i++) {
        free(impairer->queue[i].message.data);
    }
    free(impairer->queue);
    tl_close_and_free(&impairer->timer);
}
