/* Finds things by name, in time that grows with the logarithm of their number. */
#ifndef TL_BASE_NAMES_H
#define TL_BASE_NAMES_H

#include <stdbool.h>

/* Start with `tree` zero. */
typedef struct {
    bool ignores_case; /* of ASCII letters */
    void *tree;
} tl_names;

/* The number that is kept under the name, for the caller to read or set. A new name is copied, and
 * starts at -1. The address holds until the names are cleared. */
int *tl_names_at(tl_names *names, const char *name);

/* That number, or -1 for an unknown name. */
int tl_names_find(const tl_names *names, const char *name);

void tl_names_clear(tl_names *names);

#endif
