/* Seeded loss and delay of the messages on one link, for trials. Jitter reorders them. */
#ifndef TL_NET_IMPAIR_H
#define TL_NET_IMPAIR_H

#include "base/memory.h"
#include "net/counters.h"
#include "net/loop.h"

enum {
    TL_MAX_DELAY_MS = 3600000
};

typedef struct {
    double loss;
    double delay_ms, jitter_ms; /* each message waits the delay plus up to the jitter */
    uint64_t seed;
} tl_impairment;

typedef struct tl_impairer tl_impairer;

/* It starts out unimpaired. What survives goes to `deliver`, whose bytes last for the call. */
tl_impairer *tl_impairer_new(uv_loop_t *loop, tl_counters *counters,
                             void (*deliver)(void *context, tl_bytes message), void *context);

/* The memory goes at the loop's next turn. */
void tl_impairer_free(tl_impairer *impairer);

/* The link's two ends give it a random sequence of its own. */
void tl_impairer_set(tl_impairer *impairer, const tl_impairment *impairment, int from, int to);

/* Copies what it delays. */
void tl_impairer_send(tl_impairer *impairer, tl_bytes message);

#endif
