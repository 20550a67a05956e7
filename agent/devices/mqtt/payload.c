#include "devices/mqtt/payload.h"

#include <inttypes.h>
#include <jansson.h>
#include <math.h>

enum {
    PAYLOAD_VERSION = 1,
    LARGEST_PAYLOAD = 1 << 17,
};

static bool read_time(const json_t *root, const char *key, double *unix_ms, tl_error *error) {
    const json_t *value = json_object_get(root, key);
    *unix_ms = 1e3 * json_number_value(value);
    return json_is_number(value) ||
           (json_is_string(value) && tl_date_parse(json_string_value(value), unix_ms)) ||
           tl_fail(error, "`%s` must be seconds since 1970, or like \"2030-01-31T06:00:00Z\"", key);
}

static bool read_measurement(const json_t *root, tl_reading *reading, tl_error *error) {
    const json_t *value = json_object_get(root, "value");
    *TL_APPEND(reading->values, reading->count) =
        json_is_true(value) ? 1 : json_number_value(value);
    if (tl_signal_is_status(&reading->signal)) {
        return json_is_boolean(value) || json_is_number(value) ||
               tl_fail(error, "`value` must be true, false, 1 or 0");
    }
    return json_is_number(value) || tl_fail(error, "`value` must be a number");
}

static bool read_forecast(const json_t *root, tl_reading *reading, tl_error *error) {
    const json_t *values = json_object_get(root, "values");
    size_t count = json_array_size(values);
    bool are_numbers = count > 0 && count <= TL_FORECAST_LIMIT;
    for (size_t i = 0; are_numbers && i < count; i++) {
        are_numbers = json_is_number(json_array_get(values, i));
        *TL_APPEND(reading->values, reading->count) = json_number_value(json_array_get(values, i));
    }
    if (!are_numbers) {
        return tl_fail(error, "`values` must be a list of 1 to %d numbers", TL_FORECAST_LIMIT);
    }
    reading->interval_ms = 1e3 * json_number_value(json_object_get(root, "interval_s"));
    if (!(reading->interval_ms >= 1 && reading->interval_ms <= 1e12)) {
        return tl_fail(error, "`interval_s` must be a number from 0.001 to 1e9");
    }
    return read_time(root, "start", &reading->start_ms, error);
}

static bool read_object(const json_t *root, tl_reading *reading, tl_error *error) {
    if (json_number_value(json_object_get(root, "version")) != PAYLOAD_VERSION) {
        return tl_fail(error, "expected an object with \"version\": %d", PAYLOAD_VERSION);
    }
    if (json_object_get(root, "time") && !read_time(root, "time", &reading->taken_ms, error)) {
        return false;
    }
    if (isnan(reading->taken_ms)) {
        return tl_fail(error, "a retained message needs a `time`, or its age is unknown");
    }
    return reading->signal.is_forecast ? read_forecast(root, reading, error)
                                       : read_measurement(root, reading, error);
}

bool tl_payload_read(tl_bytes payload, double received_ms, tl_reading *reading, tl_error *error) {
    if (payload.size > LARGEST_PAYLOAD) {
        return tl_fail(error, "the message has more than %d bytes", LARGEST_PAYLOAD);
    }
    json_error_t fault;
    json_t *root =
        json_loadb((const char *)payload.data, payload.size,
                   JSON_DECODE_ANY | JSON_DECODE_INT_AS_REAL | JSON_REJECT_DUPLICATES, &fault);
    reading->taken_ms = received_ms;
    bool ok = root ? read_object(root, reading, error) : tl_fail(error, "not JSON: %s", fault.text);
    json_decref(root);
    return ok;
}

/* Takes `values`, which is NULL if one of them has no place in JSON. */
static char *write_command(const tl_set_points *set_points, json_t *values) {
    char job[20];
    snprintf(job, sizeof job, "%016" PRIx64, set_points->job);
    json_t *root = json_pack("{si ss si sI}", "version", PAYLOAD_VERSION, "job", job, "area",
                             set_points->area, "step", (json_int_t)set_points->step);
    json_t *times = json_pack("{sf sf}", "time", set_points->begins_ms / 1e3, "expires",
                              set_points->expires_ms / 1e3);
    bool is_whole = json_object_update(root, values) == 0 && json_object_update(root, times) == 0;
    char *text = is_whole ? json_dumps(root, JSON_COMPACT | JSON_REAL_PRECISION(15)) : NULL;
    json_decref(times);
    json_decref(values);
    json_decref(root);
    return text;
}

char *tl_payload_write(const tl_set_points *set_points, int index) {
    const tl_set_point *point = &set_points->items[index];
    return write_command(set_points, json_pack("{ss ss sf sf}", "device", point->device, "source",
                                               set_points->source, "p_mw", point->p_mw, "q_mvar",
                                               point->q_mvar));
}

char *tl_payload_write_shedding(const tl_set_points *set_points, int index) {
    const tl_shed_load *load = &set_points->shedding[index];
    return write_command(set_points, json_pack("{si ss sf sf}", "bus", load->bus_id, "source",
                                               set_points->source, "shed_mw", load->mw, "shed_mvar",
                                               load->mvar));
}
