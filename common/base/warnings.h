/* What was doubtful in a file that could be read all the same. */
#ifndef TL_BASE_WARNINGS_H
#define TL_BASE_WARNINGS_H

#include "base/error.h"

typedef struct {
    int count;
    char **texts; /* each one line, "file:line: text" */
} tl_warnings;

void tl_warn_at(tl_warnings *warnings, const char *file, int line, const char *format, ...)
    TL_PRINTF(4);

/* Frees the texts and zeroes the list. */
void tl_warnings_clear(tl_warnings *warnings);

#endif
