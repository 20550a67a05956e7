#include "base/names.h"

#include "base/memory.h"

#include <search.h>
#include <strings.h>

typedef struct {
    const char *name;
    int number;
    char copy[];
} entry;

static int by_name(const void *a, const void *b) {
    return strcmp(((const entry *)a)->name, ((const entry *)b)->name);
}

static int by_name_in_any_case(const void *a, const void *b) {
    return strcasecmp(((const entry *)a)->name, ((const entry *)b)->name);
}

static entry *find(const tl_names *names, const char *name) {
    entry **found = tfind(&(entry){.name = name}, &names->tree,
                          names->ignores_case ? by_name_in_any_case : by_name);
    return found ? *found : NULL;
}

int *tl_names_at(tl_names *names, const char *name) {
    entry *found = find(names, name);
    if (!found) {
        found = tl_allocate(1, sizeof *found + strlen(name) + 1);
        found->name = memcpy(found->copy, name, strlen(name) + 1);
        found->number = -1;
        (void)tsearch(found, &names->tree, names->ignores_case ? by_name_in_any_case : by_name);
    }
    return &found->number;
}

int tl_names_find(const tl_names *names, const char *name) {
    const entry *found = find(names, name);
    return found ? found->number : -1;
}

void tl_names_clear(tl_names *names) {
    tdestroy(names->tree, free);
    names->tree = NULL;
}
