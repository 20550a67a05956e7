/* Reading YAML files that people write. The first fault is kept, with its line, and later calls
 * do no harm, so a reader takes what it wants and asks tl_yaml_close whether all was well. */
#ifndef TL_TEXT_YAML_FILE_H
#define TL_TEXT_YAML_FILE_H

#include <stdio.h>

#include "base/error.h"

typedef struct tl_yaml_file tl_yaml_file;

/* A value in the file, or the absence of one. Valid until the file is closed. */
typedef struct {
    tl_yaml_file *file;
    int id;          /* 0 if absent */
    const char *key; /* what it stands under, for messages */
} tl_yaml;

/* Gives the top mapping, whose `version` must be from 1 to `newest_version`. The path "-" is
 * standard input. Always close it. Faults go to `error`. */
tl_yaml tl_yaml_open(const char *path, int newest_version, tl_error *error);

/* Frees the file, and returns whether it was free of faults. */
bool tl_yaml_close(tl_yaml root);

bool tl_yaml_ok(tl_yaml node);
int tl_yaml_line(tl_yaml node);

/* Records a fault at the node's line, unless there is one already. */
void tl_yaml_fail(tl_yaml node, const char *format, ...) TL_PRINTF(2);

/* Checks that the node, if present, is a mapping with all `required` keys, none twice, and no
 * others but `optional` ones. Both are lists separated by spaces. */
void tl_yaml_expect(tl_yaml node, const char *required, const char *optional);

tl_yaml tl_yaml_get(tl_yaml mapping, const char *key);

bool tl_yaml_is_list(tl_yaml node);

/* The length of a list; 0 if absent. */
int tl_yaml_count(tl_yaml list);
tl_yaml tl_yaml_item(tl_yaml list, int index);

/* These give `fallback` for a value that is absent or faulty. The text is the file's. */
const char *tl_yaml_text(tl_yaml node, const char *fallback);
double tl_yaml_number(tl_yaml node, double fallback, double least, double most);
int tl_yaml_integer(tl_yaml node, int fallback, int least, int most);
bool tl_yaml_flag(tl_yaml node, bool fallback);

/* The index of the value among `choices`, a list separated by spaces. */
int tl_yaml_choice(tl_yaml node, int fallback, const char *choices);

/* A path, taken from the file's folder if relative; NULL if absent. The caller frees it. */
char *tl_yaml_path(tl_yaml node);

/* Whether users other than the owner and the group may read the file. */
bool tl_yaml_is_public(tl_yaml node);

/* Both write a value that reads back as it was. */
void tl_yaml_write_text(FILE *out, const char *text);
void tl_yaml_write_number(FILE *out, double number);

#endif
