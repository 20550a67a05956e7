/* Errors: a call went wrong. How a solve ended is a status (model/outcome.h), not an error. */
#ifndef TL_BASE_ERROR_H
#define TL_BASE_ERROR_H

#include <stdbool.h>

#define TL_PRINTF(format_at) __attribute__((format(printf, format_at, (format_at) + 1)))

enum {
    TL_TEXT_SIZE = 1024
};

/* One line for the user, with no newline: where, why, and what to do. */
typedef struct {
    char text[TL_TEXT_SIZE];
} tl_error;

/* Fills in `error` and returns false, so that a caller can `return tl_fail(...)`. */
bool tl_fail(tl_error *error, const char *format, ...) TL_PRINTF(2);

/* The same, as "file:line: text", or "file: text" when `line` is 0. */
bool tl_fail_at(tl_error *error, const char *file, int line, const char *format, ...) TL_PRINTF(4);

/* Appends to a string in a buffer of TL_TEXT_SIZE bytes, cutting off what does not fit. */
void tl_text_append(char *text, const char *format, ...) TL_PRINTF(2);

#endif
