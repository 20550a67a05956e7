#include "net/counters.h"

const char *tl_drop_name(tl_drop drop) {
    static const char *const names[TL_DROP_COUNT] = {
        [TL_DROP_TLS] = "tls",
        [TL_DROP_HANDSHAKE] = "handshake",
        [TL_DROP_UNAUTHENTICATED] = "unauthenticated",
        [TL_DROP_CROWDED] = "crowded",
        [TL_DROP_OVERSIZE] = "oversize",
        [TL_DROP_MALFORMED] = "malformed",
        [TL_DROP_VERSION] = "version",
        [TL_DROP_STRANGER] = "stranger",
        [TL_DROP_FORGED] = "forged",
        [TL_DROP_REPLAYED] = "replayed",
        [TL_DROP_FORBIDDEN] = "forbidden",
        [TL_DROP_RATE] = "rate",
        [TL_DROP_NO_JOB] = "no_job",
        [TL_DROP_SUPERSEDED] = "superseded",
        [TL_DROP_IMPAIRED] = "impaired",
    };
    return names[drop];
}
