/* Building JSON that every reader takes: no NaN, no infinity, and only valid UTF-8. */
#ifndef TL_RESULT_JSON_H
#define TL_RESULT_JSON_H

#include <jansson.h>
#include <stdbool.h>
#include <stdint.h>
#include <stdio.h>

/* Raised only if a key changes its meaning. New keys do not raise it. */
enum {
    TL_JSON_FORMAT_VERSION = 1
};

/* An object that holds the versions. The caller releases it with json_decref. */
json_t *tl_json_document(void);

/* A number that is not finite becomes null. */
void tl_json_put_number(json_t *object, const char *key, double value);
void tl_json_put_integer(json_t *object, const char *key, int64_t value);
void tl_json_put_flag(json_t *object, const char *key, bool value);
void tl_json_put_text(json_t *object, const char *key, const char *text);
void tl_json_put_texts(json_t *object, const char *key, char *const *texts, int count);

/* Puts a bus's name if it has one, as on a feeder, and else its id. */
void tl_json_put_bus(json_t *object, const char *key, int id, const char *name);

/* An object keyed a, b and c, without those of the three values that are NaN. */
void tl_json_put_phases(json_t *object, const char *key, const double *values);

/* Each adds an empty container and returns it. The parent owns it. */
json_t *tl_json_put_object(json_t *object, const char *key);
json_t *tl_json_put_array(json_t *object, const char *key);
json_t *tl_json_add_object(json_t *array);

/* What is under the key: NaN or "" if that is null or absent. */
double tl_json_number(const json_t *object, const char *key);
const char *tl_json_text(const json_t *object, const char *key);

/* Ends with a newline. A failure shows in ferror(file). */
void tl_json_print(const json_t *document, FILE *file);

#endif
