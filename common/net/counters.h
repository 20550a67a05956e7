/* What the transport threw away, and how often its watchdogs stepped in. */
#ifndef TL_NET_COUNTERS_H
#define TL_NET_COUNTERS_H

#include <stdint.h>

/* docs/protocol.md says what each means. */
typedef enum {
    TL_DROP_TLS,
    TL_DROP_HANDSHAKE,
    TL_DROP_UNAUTHENTICATED,
    TL_DROP_CROWDED,
    TL_DROP_OVERSIZE,
    TL_DROP_MALFORMED,
    TL_DROP_VERSION,
    TL_DROP_STRANGER,
    TL_DROP_FORGED,
    TL_DROP_REPLAYED,
    TL_DROP_FORBIDDEN,
    TL_DROP_RATE,
    /* From here on they are part of normal running. */
    TL_DROP_NO_JOB,
    TL_DROP_SUPERSEDED,
    TL_DROP_IMPAIRED,
    TL_DROP_COUNT,
} tl_drop;

typedef struct {
    uint64_t drops[TL_DROP_COUNT];
    uint64_t listener_restarts, dialer_restarts, idle_connections;
} tl_counters;

const char *tl_drop_name(tl_drop drop);

#endif
