/* What a result of model `sdp` says besides the rest. Both do nothing for another. */
#ifndef TL_RESULT_RANKS_H
#define TL_RESULT_RANKS_H

#include "model/outcome.h"
#include "result/json.h"

void tl_ranks_put_json(json_t *document, const tl_solution *solution);
void tl_ranks_print(const tl_solution *solution);

#endif
