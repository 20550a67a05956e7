#include "result/ranks.h"

#include <stdio.h>

void tl_ranks_put_json(json_t *document, const tl_solution *solution) {
    if (!solution->has_rank) {
        return;
    }
    tl_json_put_number(document, "rank_ratio", solution->rank_ratio);
    json_t *array = tl_json_put_array(document, "simplifications");
    for (int i = 0; i < TL_SIMPLIFICATION_COUNT; i++) {
        if (solution->simplified[i] > 0) {
            json_t *item = tl_json_add_object(array);
            tl_json_put_text(item, "kind", tl_simplifications[i].name);
            tl_json_put_integer(item, "count", solution->simplified[i]);
            tl_json_put_text(item, "text", tl_simplifications[i].text);
        }
    }
}

void tl_ranks_print(const tl_solution *solution) {
    if (solution->has_rank) {
        printf("Rank ratio  %.2g\n", solution->rank_ratio);
    }
    for (int i = 0, lines = 0; i < TL_SIMPLIFICATION_COUNT; i++) {
        if (solution->simplified[i] > 0) {
            printf("%-12s%s (%d)\n", lines++ ? "" : "Simplified", tl_simplifications[i].text,
                   solution->simplified[i]);
        }
    }
}
