#include "result/json.h"

#include "base/memory.h"

#include <math.h>

json_t *tl_json_document(void) {
    json_t *document = json_object();
    tl_json_put_integer(document, "format_version", TL_JSON_FORMAT_VERSION);
    tl_json_put_text(document, "tieline_version", TL_VERSION);
    return document;
}

void tl_json_put_number(json_t *object, const char *key, double value) {
    /* Adding zero turns -0 into 0. */
    json_object_set_new(object, key, isfinite(value) ? json_real(value + 0.0) : json_null());
}

void tl_json_put_integer(json_t *object, const char *key, int64_t value) {
    json_object_set_new(object, key, json_integer(value));
}

void tl_json_put_flag(json_t *object, const char *key, bool value) {
    json_object_set_new(object, key, json_boolean(value));
}

/* File names need not be UTF-8, and a message may have been cut within a character. */
static json_t *text_value(const char *text) {
    json_t *value = json_string(text);
    if (!value) {
        char *plain = tl_strdup(text);
        for (char *c = plain; *c; c++) {
            if ((unsigned char)*c >= 0x80) {
                *c = '?';
            }
        }
        value = json_string(plain);
        free(plain);
    }
    return value;
}

void tl_json_put_text(json_t *object, const char *key, const char *text) {
    json_object_set_new(object, key, text_value(text));
}

void tl_json_put_texts(json_t *object, const char *key, char *const *texts, int count) {
    json_t *array = tl_json_put_array(object, key);
    for (int i = 0; i < count; i++) {
        json_array_append_new(array, text_value(texts[i]));
    }
}

void tl_json_put_bus(json_t *object, const char *key, int id, const char *name) {
    if (name[0]) {
        tl_json_put_text(object, key, name);
    } else {
        tl_json_put_integer(object, key, id);
    }
}

void tl_json_put_phases(json_t *object, const char *key, const double *values) {
    json_t *phases = tl_json_put_object(object, key);
    for (const char *phase = "abc"; *phase; phase++, values++) {
        if (!isnan(*values)) {
            tl_json_put_number(phases, (char[]){*phase, '\0'}, *values);
        }
    }
}

json_t *tl_json_put_object(json_t *object, const char *key) {
    json_object_set_new(object, key, json_object());
    return json_object_get(object, key);
}

json_t *tl_json_put_array(json_t *object, const char *key) {
    json_object_set_new(object, key, json_array());
    return json_object_get(object, key);
}

json_t *tl_json_add_object(json_t *array) {
    json_array_append_new(array, json_object());
    return json_array_get(array, json_array_size(array) - 1);
}

void tl_json_print(const json_t *document, FILE *file) {
    /* In one write: jansson would lock the stream for every comma. */
    char *text = json_dumps(document, JSON_INDENT(2) | JSON_REAL_PRECISION(15));
    fputs(text ? text : "", file);
    fputc('\n', file);
    free(text);
}

double tl_json_number(const json_t *object, const char *key) {
    const json_t *value = json_object_get(object, key);
    return json_is_number(value) ? json_number_value(value) : NAN;
}

const char *tl_json_text(const json_t *object, const char *key) {
    const char *text = json_string_value(json_object_get(object, key));
    return text ? text : "";
}
