/* The one place where users' text files are read and written, whatever the locale. */
#ifndef TL_TEXT_TEXT_H
#define TL_TEXT_TEXT_H

#include <stdio.h>

#include "base/error.h"
#include "base/memory.h"

enum {
    TL_FILE_LIMIT_MIB = 128,
    TL_NUMBER_SIZE = 32,
};

/* The file as UTF-8 with "\n" line ends and no byte-order mark, or NULL. It may be in UTF-8,
 * UTF-16, UTF-32 or Windows-1252, with CR or CRLF. Control characters other than white space
 * become "?", and invisible marks are dropped. The caller frees the text. */
char *tl_text_read(const char *path, tl_error *error);

/* The same from a stream, which it closes. NULL stands for one that failed to open, with errno. */
char *tl_text_take(FILE *file, const char *path, tl_error *error);

static inline char tl_letter_lower(char c) {
    return (char)(c >= 'A' && c <= 'Z' ? c - 'A' + 'a' : c);
}

/* Puts ASCII letters in lower case, and returns `text`. */
char *tl_text_lower(char *text);

/* Replaces the file in one step: on failure an earlier file is left as it was. */
bool tl_text_write(const char *path, const char *text, tl_error *error);

/* strtod with a decimal point in every locale. */
double tl_number_read(const char *text, char **end);

/* Digits that read back as exactly `number`, or Inf, -Inf or NaN. Returns `text`. */
const char *tl_number_write(double number, char text[TL_NUMBER_SIZE]);

/* Whether the number is a whole one that fits an int. */
bool tl_number_is_whole(double number);

#endif
