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

tl_lookup tl_lookup_make(const tl_grid *grid) {
    tl_lookup lookup = {0, TL_NEW(tl_lookup_entry, grid->bus_count + grid->isolated_count)};
    for (int i = 0; i < grid->bus_count; i++) {
        lookup.entries[lookup.count++] = (tl_lookup_entry){grid->buses[i].id, i};
    }
    for (int i = 0; i < grid->isolated_count; i++) {
        lookup.entries[lookup.count++] = (tl_lookup_entry){grid->isolated_ids[i], TL_BUS_ISOLATED};
    }
    qsort(lookup.entries, (size_t)lookup.count, sizeof *lookup.entries, by_id_and_index);
    return lookup;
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
