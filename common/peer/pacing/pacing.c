/* The table of pacings. */
#include "peer/pacing/pacing.h"

#include <assert.h>

extern const tl_pacing tl_pacing_asynchronous, tl_pacing_lockstep;

static const tl_pacing *const PACINGS[TL_PACING_COUNT] = {
    [TL_PACING_ASYNCHRONOUS] = &tl_pacing_asynchronous,
    [TL_PACING_LOCKSTEP] = &tl_pacing_lockstep,
};

const tl_pacing *tl_pacing_of(const tl_method *method) {
    assert(method->pacing < TL_PACING_COUNT && PACINGS[method->pacing]);
    return PACINGS[method->pacing];
}
