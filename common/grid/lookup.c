#include "grid/lookup.h"

#include "base/memory.h"
#include "text/text.h"

static int by_id(const void *left, const void *right) {
    const tl_lookup_entry *a = left;
    const tl_lookup_entry *b = right;
    return (a->id > b->id) - (a->id < b->id);
}

static int by_id_and_index(const void *left, const void *right) {
    const tl_lookup_entry *a = left;
    const tl_lookup_entry *b = right;
    return a->id == b->id ? a->index - b->index : by_id(left, right);
}

void tl_lookup_sort(tl_lookup *lookup) {
    qsort(lookup->entries, (size_t)lookup->count, sizeof *lookup->entries, by_id_and_index);
}

tl_lookup tl_lookup_make(const tl_grid *grid) {
    tl_lookup lookup = {0, TL_NEW(tl_lookup_entry, grid->bus_count + grid->isolated_count)};
    for (int i = 0; i < grid->bus_count; i++) {
        lookup.entries[lookup.count++] = (tl_lookup_entry){grid->buses[i].id, i};
    }
    for (int i = 0; i < grid->isolated_count; i++) {
        lookup.entries[lookup.count++] = (tl_lookup_entry){grid->isolated_ids[i], TL_BUS_ISOLATED};
    }
    tl_lookup_sort(&lookup);
    return lookup;
}

tl_lookup tl_lookup_of_generators(const tl_grid *grid) {
    tl_lookup lookup = {grid->generator_count, TL_NEW(tl_lookup_entry, grid->generator_count)};
    for (int g = 0; g < grid->generator_count; g++) {
        lookup.entries[g] = (tl_lookup_entry){grid->generators[g].row, g};
    }
    tl_lookup_sort(&lookup);
    return lookup;
}

tl_names tl_bus_names(const tl_grid *grid) {
    tl_names names = {.ignores_case = true};
    for (int i = 0; tl_grid_is_feeder(grid) && i < grid->bus_count; i++) {
        *tl_names_at(&names, grid->buses[i].phases->name) = i;
    }
    return names;
}

int tl_lookup_find(const tl_lookup *lookup, double id) {
    if (!tl_number_is_whole(id)) {
        return TL_BUS_UNKNOWN;
    }
    tl_lookup_entry key = {.id = (int)id};
    const tl_lookup_entry *found =
        bsearch(&key, lookup->entries, (size_t)lookup->count, sizeof key, by_id);
    return found ? found->index : TL_BUS_UNKNOWN;
}
