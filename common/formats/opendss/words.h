/* The words of a line of OpenDSS, and the numbers in a word. */
#ifndef TL_FORMATS_OPENDSS_WORDS_H
#define TL_FORMATS_OPENDSS_WORDS_H

#include "base/error.h"

/* name=value, or a value alone. Quotes and brackets are taken off. */
typedef struct {
    char *name; /* in lower case; NULL for a value alone */
    char *value;
} tl_dss_word;

typedef struct {
    int count;
    tl_dss_word *items;
} tl_dss_words;

/* Errors here do not name the file or line. The caller clears `words`, even after a failure. */
bool tl_dss_split(const char *line, tl_dss_words *words, tl_error *error);
void tl_dss_words_clear(tl_dss_words *words);

/* A finite number, or an expression in reverse Polish notation. */
bool tl_dss_number(const char *text, double *number, tl_error *error);

/* Up to `room` numbers, between blanks, commas or bars. Returns how many, or -1. */
int tl_dss_numbers(const char *text, double *numbers, int room, tl_error *error);

/* Finds the next item of a list, moves `text` to it, and returns its length; 0 at the end. */
int tl_dss_item(const char **text);

/* Finds `word` in `names`, a list in lower case with blanks between. An exact match wins, and
 * else the first name that starts with the word. A name ends at any of "=:!". Returns its index,
 * or -1. `entry`, if given, is set to the name. */
int tl_dss_match(const char *names, const char *word, const char **entry);

#endif
