#include "sim/queue.h"

#include <assert.h>
#include <stdbool.h>

static bool is_before(const tl_event *a, const tl_event *b) {
    return a->at != b->at ? a->at < b->at : a->serial < b->serial;
}

void tl_queue_push(tl_queue *queue, tl_event event) {
    if (queue->count == queue->capacity) {
        (void)TL_APPEND(queue->heap, queue->capacity);
    }
    event.serial = queue->serial++;
    int at = queue->count++;
    for (; at > 0 && is_before(&event, &queue->heap[(at - 1) / 2]); at = (at - 1) / 2) {
        queue->heap[at] = queue->heap[(at - 1) / 2];
    }
    queue->heap[at] = event;
}

tl_event tl_queue_pop(tl_queue *queue) {
    assert(queue->count > 0);
    tl_event first = queue->heap[0], last = queue->heap[--queue->count];
    int at = 0;
    for (int child = 1; child < queue->count; child = 2 * at + 1) {
        child +=
            child + 1 < queue->count && is_before(&queue->heap[child + 1], &queue->heap[child]);
        if (!is_before(&queue->heap[child], &last)) {
            break;
        }
        queue->heap[at] = queue->heap[child];
        at = child;
    }
    queue->heap[at] = last;
    return first;
}

void tl_queue_clear(tl_queue *queue) {
    for (int i = 0; i < queue->count; i++) {
        free(queue->heap[i].message.data);
    }
    free(queue->heap);
}
