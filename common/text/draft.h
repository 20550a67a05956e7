/* Text that is printed piece by piece, and used or saved only when whole. */
#ifndef TL_TEXT_DRAFT_H
#define TL_TEXT_DRAFT_H

#include <stdio.h>

#include "base/error.h"

typedef struct {
    FILE *out;
    char *text;
    size_t size;
} tl_draft;

/* Gives the stream to print to. The draft must not move until it is ended or saved. */
FILE *tl_draft_begin(tl_draft *draft);

/* The caller frees the text. */
char *tl_draft_end(tl_draft *draft);

/* Ends the draft, and replaces the file with it in one step. */
bool tl_draft_write(tl_draft *draft, const char *path, tl_error *error);

/* The same for the file `name` in `folder`. */
bool tl_draft_save(tl_draft *draft, const char *folder, const char *name, tl_error *error);

#endif
