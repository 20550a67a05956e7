/* The fleet's outcome, from its agents' results. */
#ifndef TL_PEER_MERGE_H
#define TL_PEER_MERGE_H

#include "base/memory.h"
#include "model/outcome.h"

/* `results[k]` is the packed AreaResult of area k + 1, with or without its solution, or has size 0
 * if that agent gave none. One of another job counts as none.
 *
 * The status is `optimal` only if every agent says so of the very same solutions. It is `degraded`
 * if those that answered have all finished around silent neighbours, and `running` while there is
 * no verdict, with a reason that says what is awaited. The caller clears `outcome`. */
void tl_merge_results(uint64_t job, const tl_bytes *results, int area_count, tl_outcome *outcome);

#endif
