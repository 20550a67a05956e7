/* The simulator's events: a binary heap, ordered by time and then by when they were pushed. */
#ifndef TL_SIM_QUEUE_H
#define TL_SIM_QUEUE_H

#include "base/clock.h"
#include "base/memory.h"

typedef enum {
    TL_EVENT_MESSAGE,
    TL_EVENT_DEADLINE,
    TL_EVENT_SOLVED,
    TL_EVENT_FAULT, /* one starts or ends */
} tl_event_kind;

typedef struct {
    tl_time at;
    tl_event_kind kind;
    int area;
    int sender;           /* of a message */
    tl_bytes message;     /* owned by the event */
    uint64_t incarnation; /* of the agent that began a solve */
    uint64_t serial;
} tl_event;

/* Start from {0}. */
typedef struct {
    int count;
    tl_event *heap; /* heap[0] is next */
    int capacity;
    uint64_t serial;
} tl_queue;

void tl_queue_push(tl_queue *queue, tl_event event);
tl_event tl_queue_pop(tl_queue *queue);
void tl_queue_clear(tl_queue *queue);

#endif
