#include "plant/live/words.h"

#include <string.h>

enum {
    MOST_NAMED = 4 /* further elements of an event are only counted */
};

tl_plant_words tl_meter_words(const tl_plant_file *file, int meter) {
    const tl_meter *own = &file->meters[meter];
    tl_signal_name name = tl_signal_format(&own->signal);
    const char *rest = strchr(name.text, '/') + 1;
    tl_plant_words words = {""};
    tl_text_append(words.text, "%s", own->signal.is_forecast ? "forecast/" : "");
    if (own->signal.bus_id) { /* on a feeder, the signal has its number and an event its name */
        tl_text_append(words.text, "bus/%s", tl_label_of(file->grid, own->element).text);
        rest = strchr(rest + strlen("bus/"), '/');
    }
    tl_text_append(words.text, "%s", rest);
    return words;
}

static tl_plant_words element_words(const tl_plant_file *file, const tl_plant_event *event) {
    const tl_grid *grid = file->grid;
    tl_plant_words words = {""};
    if (event->kind == TL_PLANT_METER) {
        return tl_meter_words(file, event->element);
    }
    if (event->kind == TL_PLANT_SERVICE) {
        tl_text_append(words.text, "%s", grid->horizon.devices[event->element].name);
    } else if (event->kind == TL_PLANT_SWITCH) {
        const tl_branch *branch = &grid->branches[event->element];
        tl_text_append(words.text, "%s-%s", tl_label_of(grid, branch->from).text,
                       tl_label_of(grid, branch->to).text);
    } else {
        tl_text_append(words.text, "%s", tl_label_of(grid, event->element).text);
    }
    return words;
}

/* Returns how many names there are. The two meters of a tie share theirs. */
static int list_elements(const tl_plant_file *file, const tl_plant_event *events, int count,
                         char *list) {
    tl_plant_words last = {""};
    int names = 0;
    for (int e = 0; e < count && events[e].element != TL_EVERY_BUS; e++) {
        tl_plant_words name = element_words(file, &events[e]);
        if (strcmp(name.text, last.text) != 0 && names++ < MOST_NAMED) {
            tl_text_append(list, "%s%s", names > 1 ? ", " : "", name.text);
        }
        last = name;
    }
    if (names > MOST_NAMED) {
        tl_text_append(list, " and %d more", names - MOST_NAMED);
    }
    return names;
}

/* `s` ends a verb whose subject is one meter. */
static void append_fault(char *text, const tl_plant_event *event, const char *s) {
    switch (event->fault) {
    case TL_METER_SILENT:
        tl_text_append(text, "fall%s silent", s);
        break;
    case TL_METER_FROZEN:
        tl_text_append(text, "freeze%s", s);
        break;
    case TL_METER_VALUE:
        tl_text_append(text, "stick%s at %g", s, event->value);
        break;
    case TL_METER_FACTOR:
        tl_text_append(text, "read%s %g times the true value", s, event->value);
        break;
    case TL_METER_BIAS:
        tl_text_append(text, "read%s %g too %s", s, fabs(event->value),
                       event->value < 0 ? "low" : "high");
        break;
    case TL_METER_SOUND:
        tl_text_append(text, "work%s again", s);
        break;
    }
}

tl_plant_words tl_event_words(const tl_plant_file *file, const tl_plant_event *events, int count) {
    char list[TL_TEXT_SIZE] = "";
    int names = list_elements(file, events, count, list);
    const char *s = names == 1 ? "s" : "", *es = names == 1 ? "" : "es";
    tl_plant_words words = {""};
    switch (events->kind) {
    case TL_PLANT_SERVICE:
        tl_text_append(words.text, events->value != 0 ? "%s return%s to service" : "%s trip%s",
                       list, s);
        break;
    case TL_PLANT_SWITCH:
        tl_text_append(words.text, "branch%s %s %s%s", es, list,
                       events->value != 0 ? "close" : "open", s);
        break;
    case TL_PLANT_LOAD:
        tl_text_append(words.text, names ? "the load at bus%s %s" : "the load at every bus", es,
                       list);
        tl_text_append(words.text,
                       events->value == 1 ? " is back to normal" : " steps to %g times normal",
                       events->value);
        break;
    case TL_PLANT_METER:
        tl_text_append(words.text, "meter%s %s ", names == 1 ? "" : "s", list);
        append_fault(words.text, events, s);
        break;
    }
    if (events->kind <= TL_PLANT_SWITCH && !events->is_reported) {
        tl_text_append(words.text, ", unreported");
    }
    return words;
}

tl_plant_event tl_event_undone(tl_plant_event event) {
    event.value = event.kind == TL_PLANT_LOAD ? 1 : event.value == 0;
    event.fault = TL_METER_SOUND;
    return event;
}
