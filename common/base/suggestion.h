/* Finds the name that a mistyped word was most likely meant to be. */
#ifndef TL_BASE_SUGGESTION_H
#define TL_BASE_SUGGESTION_H

#include "base/error.h"

/* Start with only `word` set. */
typedef struct {
    const char *word;
    const char *best; /* NULL while none is near */
    int distance;
} tl_suggestion;

/* Leading dashes do not count. */
void tl_suggestion_offer(tl_suggestion *suggestion, const char *name);

/* Fails with "unknown WHAT 'word'", and the suggestion if there is one. */
bool tl_fail_unknown(tl_error *error, const char *what, const tl_suggestion *suggestion);

#endif
