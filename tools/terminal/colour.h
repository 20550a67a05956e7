/* Colour, on a terminal only, and never when NO_COLOR is set. */
#ifndef TL_TERMINAL_COLOUR_H
#define TL_TERMINAL_COLOUR_H

#include <stdbool.h>
#include <stdio.h>

#include "base/warnings.h"

/* Whether the stream is a terminal that takes escape sequences. */
bool tl_is_terminal(FILE *stream);

typedef struct {
    char text[64];
} tl_painted;

/* A status, a verdict, "warning:" or "tieline:", in the colour of its meaning. */
tl_painted tl_paint(FILE *stream, const char *word);

/* One line each, on standard error. */
void tl_print_warning(const char *text);
void tl_print_warnings(const tl_warnings *warnings);
void tl_print_error(const char *text);

#endif
