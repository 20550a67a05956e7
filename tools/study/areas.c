#include "study/areas.h"

#include "method/method.h"
#include "text/draft.h"

#include <stdlib.h>

static bool set_overlaps(const tl_grid *grid, const tl_partition *partition, tl_options *options,
                         tl_error *error) {
    tl_draft draft;
    FILE *out = tl_draft_begin(&draft);
    for (int i = 0; i < partition->overlap_count; i++) {
        fprintf(out, "%s%d:%d", i ? "," : "overlap=", grid->buses[partition->overlaps[i].bus].id,
                partition->overlaps[i].area);
    }
    char *word = tl_draft_end(&draft);
    bool fits = tl_options_set_parameters(options, word, error);
    free(word);
    return fits;
}

bool tl_choose_areas(const tl_grid *grid, const char *spec, tl_options *options,
                     tl_partition *partition, tl_error *error) {
    const tl_method *method = tl_method_for(options, error);
    if (!method) {
        return false;
    }
    bool is_made = tl_parameter_find(method->parameters, "overlap")
                       ? tl_partition_make_overlapping(grid, spec, partition, error)
                       : tl_partition_make(grid, spec, partition, error);
    if (is_made && !(set_overlaps(grid, partition, options, error) &&
                     tl_parameters_check_ids(method->parameters, options, grid,
                                             partition->area_count, error))) {
        tl_partition_clear(partition);
        return false;
    }
    return is_made;
}
