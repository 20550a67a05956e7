#include "plant/live/request.h"

#include "base/memory.h"
#include "formats/area/horizon_file.h"
#include "plant/file_reader.h"

typedef struct {
    const tl_plant_file *file;
    json_t *request;
    tl_error *error;
} reader;

static bool is_among(const char *words, const char *word) {
    while (*words) {
        size_t length = strcspn(words, " ");
        if (length == strlen(word) && strncmp(words, word, length) == 0) {
            return true;
        }
        words += length + (words[length] == ' ');
    }
    return false;
}

static bool check_keys(const reader *r, const tl_plant_action *action) {
    for (void *at = json_object_iter(r->request); at; at = json_object_iter_next(r->request, at)) {
        const char *key = json_object_iter_key(at);
        if (strcmp(key, action->key) != 0 && !is_among(action->optional_keys, key)) {
            return tl_fail(r->error, "`%s` does not go with `%s`, which takes: %s", key,
                           action->key, action->optional_keys);
        }
    }
    return true;
}

static bool read_number(const reader *r, const char *key, double least, double most,
                        double *value) {
    const json_t *given = json_object_get(r->request, key);
    *value = json_number_value(given);
    return (json_is_number(given) && *value >= least && *value <= most) ||
           tl_fail(r->error, "`%s` must be a number from %g to %g", key, least, most);
}

static bool read_fault(const reader *r, tl_plant_event *event) {
    static const char *const names[] = {
        [TL_METER_SILENT] = "silent", [TL_METER_FROZEN] = "frozen", [TL_METER_VALUE] = "value",
        [TL_METER_FACTOR] = "factor", [TL_METER_BIAS] = "bias",     [TL_METER_SOUND] = "none"};
    const json_t *word = json_object_get(r->request, "fault");
    int given = word != NULL, known = 0;
    for (tl_meter_fault fault = 0; fault <= TL_METER_SOUND; fault++) {
        bool has_size = fault >= TL_METER_VALUE && fault <= TL_METER_BIAS;
        if (has_size ? json_object_get(r->request, names[fault]) != NULL
                     : json_is_string(word) && strcmp(json_string_value(word), names[fault]) == 0) {
            if (has_size && !read_number(r, names[fault], -TL_LARGEST, TL_LARGEST, &event->value)) {
                return false;
            }
            event->fault = fault;
            given += has_size;
            known++;
        }
    }
    return (given == 1 && known == 1) ||
           tl_fail(r->error, "give one of `fault` (silent, frozen or none), `value`, `factor` and "
                             "`bias`");
}

static bool read_settings(const reader *r, tl_plant_event *event) {
    if (event->kind == TL_PLANT_METER) {
        return read_fault(r, event);
    }
    if (event->kind == TL_PLANT_LOAD) {
        return read_number(r, "load_factor", 0, TL_LARGEST_LOAD_FACTOR, &event->value);
    }
    const json_t *reported = json_object_get(r->request, "reported");
    event->is_reported = !json_is_false(reported);
    return !reported || json_is_boolean(reported) ||
           tl_fail(r->error, "`reported` must be true or false");
}

static bool choose_meters(const reader *r, const char *name, bool *is_chosen) {
    const json_t *given = json_object_get(r->request, "area");
    json_int_t area = json_integer_value(given);
    if (given && (area < 1 || area > r->file->grid->bus_count)) {
        return tl_fail(r->error, "`area` must be the number of an area");
    }
    tl_signal signal;
    if (!tl_meter_name_parse(r->file->grid, name, &signal, r->error)) {
        return false;
    }
    bool is_found = false;
    for (int m = 0; m < r->file->meter_count; m++) {
        if (tl_meter_is_named(&r->file->meters[m], &signal, (int)area)) {
            is_found = is_chosen[m] = true;
        }
    }
    return is_found ||
           tl_fail(r->error, "there is no meter of %s%s", name, given ? " in that area" : "");
}

/* Marks what one name or number stands for. */
static bool choose(const reader *r, const tl_plant_action *action, const json_t *item,
                   bool *is_chosen) {
    char name[TL_TEXT_SIZE] = "";
    if (json_is_integer(item)) {
        tl_text_append(name, "%" JSON_INTEGER_FORMAT, json_integer_value(item));
    } else if (json_is_string(item)) {
        tl_text_append(name, "%s", json_string_value(item));
    } else {
        return tl_fail(r->error, "`%s` must be a name, a whole number, or a list of them",
                       action->kind == TL_PLANT_LOAD ? "buses" : action->key);
    }
    if (action->kind == TL_PLANT_METER) {
        return choose_meters(r, name, is_chosen);
    }
    int element = tl_element_named(r->file->grid, action->element, name, r->error);
    if (element >= 0) {
        is_chosen[element] = true;
    }
    return element >= 0;
}

static tl_plant_event *for_each_element(const reader *r, const tl_plant_action *action,
                                        tl_plant_event event, int *count) {
    const json_t *names =
        json_object_get(r->request, action->kind == TL_PLANT_LOAD ? "buses" : action->key);
    tl_plant_event *events = NULL;
    if (!names) {
        event.element = TL_EVERY_BUS;
        *TL_APPEND(events, *count) = event;
        return events;
    }
    int element_count = action->kind == TL_PLANT_METER
                            ? r->file->meter_count
                            : tl_element_count(r->file->grid, action->element);
    bool *is_chosen = TL_NEW(bool, element_count);
    bool ok = json_array_size(names) > 0 || choose(r, action, names, is_chosen);
    for (size_t i = 0; ok && i < json_array_size(names); i++) {
        ok = choose(r, action, json_array_get(names, i), is_chosen);
    }
    for (event.element = 0; ok && event.element < element_count; event.element++) {
        if (is_chosen[event.element]) {
            *TL_APPEND(events, *count) = event;
        }
    }
    free(is_chosen);
    return events;
}

tl_plant_event *tl_plant_request_read(const tl_plant_file *file, json_t *request, int *count,
                                      tl_error *error) {
    reader r = {file, request, error};
    *count = 0;
    for (const tl_plant_action *action = tl_plant_actions; action->key; action++) {
        if (json_object_get(request, action->key)) {
            tl_plant_event event = {.kind = action->kind, .value = action->value};
            return check_keys(&r, action) && read_settings(&r, &event)
                       ? for_each_element(&r, action, event, count)
                       : NULL;
        }
    }
    tl_fail(error, "an event needs one of " TL_PLANT_ACTION_NAMES);
    return NULL;
}
