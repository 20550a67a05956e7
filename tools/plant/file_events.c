/* A plant file's events: trips, switching, load steps and the faults of meters. */
#include <stdio.h>

#include "base/memory.h"
#include "formats/area/horizon_file.h"
#include "plant/file_reader.h"

const tl_plant_action tl_plant_actions[] = {
    {"trip", "reported", TL_PLANT_SERVICE, TL_ELEMENT_DEVICE, 0},
    {"return", "reported", TL_PLANT_SERVICE, TL_ELEMENT_DEVICE, 1},
    {"open", "reported", TL_PLANT_SWITCH, TL_ELEMENT_BRANCH, 0},
    {"close", "reported", TL_PLANT_SWITCH, TL_ELEMENT_BRANCH, 1},
    {"load_factor", "buses", TL_PLANT_LOAD, TL_ELEMENT_BUS, 0},
    {"meter", "fault value factor bias area", TL_PLANT_METER, TL_ELEMENT_KINDS, 0},
    {0},
};

/* NULL after a fault. */
static const tl_plant_action *read_action(tl_yaml item) {
    for (const tl_plant_action *action = tl_plant_actions; action->key; action++) {
        if (tl_yaml_get(item, action->key).id) {
            char keys[TL_TEXT_SIZE] = "";
            tl_text_append(keys, "until %s %s", action->key, action->optional_keys);
            tl_yaml_expect(item, "step", keys);
            return tl_yaml_ok(item) ? action : NULL;
        }
    }
    tl_yaml_fail(item, "an event needs one of " TL_PLANT_ACTION_NAMES);
    return NULL;
}

/* What happens at step 0 is so already when that step's solve opens. */
static void read_times(const tl_grid *grid, tl_yaml item, tl_plant_event *event) {
    double first = tl_yaml_quantity(item, "step", 0, 0);
    double until = tl_yaml_quantity(item, "until", INFINITY, 0);
    if (until <= first) {
        tl_yaml_fail(tl_yaml_get(item, "until"), "`until` must be after `step`, which is %g",
                     first);
    }
    double step_s = 3600 * grid->horizon.period_h;
    event->start_s = first > 0 ? first * step_s : -INFINITY;
    event->end_s = until * step_s;
}

/* Only a load step may leave out the names. */
static void add_for_elements(const tl_plant_reader *reader, tl_element_kind kind, tl_yaml names,
                             tl_plant_event event) {
    if (!names.id) {
        event.element = TL_EVERY_BUS;
        *TL_APPEND(reader->file->events, reader->file->event_count) = event;
        return;
    }
    bool *is_chosen = tl_elements_read(reader->grid, kind, names);
    for (event.element = 0; event.element < tl_element_count(reader->grid, kind); event.element++) {
        if (is_chosen[event.element]) {
            *TL_APPEND(reader->file->events, reader->file->event_count) = event;
            if (event.is_reported) {
                tl_plant_add_status_meter(reader, kind, event.element);
            }
        }
    }
    free(is_chosen);
}

bool tl_meter_name_parse(const tl_grid *grid, const char *text, tl_signal *signal,
                         tl_error *error) {
    static const char *const starts[] = {"bus/", "branch/", "device/"};
    bool is_forecast = strncmp(text, "forecast/", strlen("forecast/")) == 0;
    if (is_forecast || strncmp(text, "measurement/", strlen("measurement/")) == 0) {
        text = strchr(text, '/') + 1;
    }
    for (tl_element_kind kind = 0; kind < TL_ELEMENT_KINDS; kind++) {
        size_t length = strlen(starts[kind]);
        const char *rest =
            strncmp(text, starts[kind], length) == 0 ? strchr(text + length, '/') : NULL;
        if (!rest) {
            continue;
        }
        char name[TL_TEXT_SIZE] = "", topic[TL_TEXT_SIZE] = "";
        tl_text_append(name, "%.*s", (int)(rest - (text + length)), text + length);
        int element = tl_element_named(grid, kind, name, error);
        /* Any element's number will do to read the quantity and the phase. */
        tl_text_append(topic, "%s/%s1%s", is_forecast ? "forecast" : "measurement", starts[kind],
                       rest);
        tl_signal parsed;
        if (element < 0 || !tl_signal_parse(topic, &parsed, error)) {
            return false;
        }
        *signal = tl_element_signal(grid, kind, element, parsed.quantity);
        signal->is_forecast = is_forecast;
        signal->phase = parsed.phase;
        return true;
    }
    return tl_fail(error,
                   "a meter is bus/ID/QUANTITY, branch/ROW/QUANTITY or device/NAME/QUANTITY");
}

bool tl_meter_is_named(const tl_meter *meter, const tl_signal *named, int area) {
    tl_signal signal = meter->signal;
    signal.phase = named->phase ? signal.phase : 0;
    return tl_signal_equals(&signal, named) && (!area || area == meter->area);
}

static void read_fault(tl_yaml item, tl_plant_event *event) {
    static const char *const keys[] = {
        [TL_METER_VALUE] = "value", [TL_METER_FACTOR] = "factor", [TL_METER_BIAS] = "bias"};
    tl_yaml word = tl_yaml_get(item, "fault");
    int given = word.id != 0;
    event->fault = (tl_meter_fault)tl_yaml_choice(word, 0, "silent frozen");
    for (tl_meter_fault fault = TL_METER_VALUE; fault <= TL_METER_BIAS; fault++) {
        if (tl_yaml_get(item, keys[fault]).id) {
            event->fault = fault;
            event->value = tl_yaml_quantity(item, keys[fault], 0, -TL_LARGEST);
            given++;
        }
    }
    if (given != 1) {
        tl_yaml_fail(item, "give one of `fault: silent`, `fault: frozen`, `value`, `factor` and "
                           "`bias`");
    }
}

static void add_for_meters(const tl_plant_reader *reader, tl_yaml item, tl_yaml name,
                           tl_plant_event event) {
    tl_plant_file *file = reader->file;
    tl_signal named = {0};
    tl_error error;
    if (!tl_meter_name_parse(reader->grid, tl_yaml_text(name, ""), &named, &error)) {
        tl_yaml_fail(name, "%s", error.text);
        return;
    }
    int area = tl_yaml_integer(tl_yaml_get(item, "area"), 0, 1, reader->grid->bus_count);
    int before = file->event_count;
    for (event.element = 0; event.element < file->meter_count; event.element++) {
        if (tl_meter_is_named(&file->meters[event.element], &named, area)) {
            *TL_APPEND(file->events, file->event_count) = event;
        }
    }
    if (file->event_count == before) {
        tl_yaml_fail(name, "there is no meter of %s%s; add it under `meters`",
                     tl_yaml_text(name, ""), area ? " in that area" : "");
    }
}

static void read_event(const tl_plant_reader *reader, tl_yaml item, const tl_plant_action *action) {
    tl_plant_event event = {.kind = action->kind, .value = action->value};
    tl_yaml subject = tl_yaml_get(item, action->key);
    read_times(reader->grid, item, &event);
    if (event.kind == TL_PLANT_METER) {
        read_fault(item, &event);
        for (int i = 0; i < tl_one_or_more_count(subject); i++) {
            add_for_meters(reader, item, tl_one_or_more_item(subject, i), event);
        }
    } else if (event.kind == TL_PLANT_LOAD) {
        event.value = tl_yaml_number(subject, 1, 0, TL_LARGEST_LOAD_FACTOR);
        add_for_elements(reader, TL_ELEMENT_BUS, tl_yaml_get(item, "buses"), event);
    } else {
        event.is_reported = tl_yaml_flag(tl_yaml_get(item, "reported"), true);
        add_for_elements(reader, action->element, subject, event);
    }
}

/* The faults of meters come second, since a trip or a switching brings a meter with it. */
void tl_plant_read_events(const tl_plant_reader *reader, tl_yaml list) {
    for (int pass = 0; pass < 2; pass++) {
        for (int i = 0; i < tl_yaml_count(list) && tl_yaml_ok(list); i++) {
            tl_yaml item = tl_yaml_item(list, i);
            const tl_plant_action *action = read_action(item);
            if (action && (action->kind == TL_PLANT_METER) == (pass == 1)) {
                read_event(reader, item, action);
            }
        }
    }
}
