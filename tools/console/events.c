#include "console/events.h"

#include "dispatch/schedule.h"
#include "net/loop.h"
#include "result/json.h"

#include <stdarg.h>
#include <string.h>

enum {
    EVENTS_KEPT = 200
};

void tl_events_clear(tl_events *events) {
    json_decref(events->list);
    json_decref(events->status);
    *events = (tl_events){0};
}

void tl_events_add(tl_events *events, const char *tone, const char *format, ...) {
    char text[TL_TEXT_SIZE];
    va_list values;
    va_start(values, format);
    vsnprintf(text, sizeof text, format, values);
    va_end(values);
    events->list = events->list ? events->list : json_array();
    if (json_array_size(events->list) == EVENTS_KEPT) {
        json_array_remove(events->list, 0);
    }
    json_t *event = tl_json_add_object(events->list);
    tl_json_put_text(event, "time", tl_date_format(tl_unix_ms()).text);
    tl_json_put_text(event, "tone", tone);
    tl_json_put_text(event, "text", text);
}

static bool is_set(const json_t *object, const char *key) {
    return json_is_true(json_object_get(object, key));
}

static bool has_text(const json_t *object, const char *key, const char *text) {
    return strcmp(tl_json_text(object, key), text) == 0;
}

static bool text_differs(const json_t *before, const json_t *now, const char *key) {
    return !has_text(before, key, tl_json_text(now, key));
}

static const json_t *item_of(const json_t *object, const char *key, size_t index) {
    return json_array_get(json_object_get(object, key), index);
}

/* A live job's links start afresh at each step, so their silence is told by the steps. */
static void compare_links(tl_events *events, size_t area, const json_t *before, const json_t *now) {
    for (size_t i = 0; !json_object_get(now, "live") && item_of(now, "links", i); i++) {
        const json_t *link = item_of(now, "links", i);
        bool was_silent = has_text(item_of(before, "links", i), "state", "silent");
        double neighbour = tl_json_number(link, "neighbour");
        if (has_text(link, "state", "silent") && !was_silent) {
            tl_events_add(events, "doubt",
                          "Area %zu does not hear area %.0f, and freezes their tie flows.", area,
                          neighbour);
        } else if (!has_text(link, "state", "silent") && was_silent) {
            tl_events_add(events, "good", "Area %zu hears area %.0f again.", area, neighbour);
        }
    }
}

static void compare_connections(tl_events *events, size_t area, const json_t *before,
                                const json_t *now) {
    for (size_t i = 0; item_of(now, "connections", i) && item_of(before, "connections", i); i++) {
        const json_t *connection = item_of(now, "connections", i);
        const char *name = tl_json_text(connection, "name");
        bool was_up = is_set(item_of(before, "connections", i), "connected");
        if (is_set(connection, "connected") && !was_up) {
            tl_events_add(events, "good", "Area %zu is connected to %s.", area, name);
        } else if (!is_set(connection, "connected") && was_up) {
            tl_events_add(events, "bad", "Area %zu has lost its connection to %s.", area, name);
        }
    }
}

/* `before` is NULL in the first round. */
static void compare_agent(tl_events *events, size_t area, const json_t *before, const json_t *now) {
    bool was_reachable = !before || is_set(before, "reachable");
    if (!is_set(now, "reachable")) {
        if (was_reachable) {
            tl_events_add(events, "bad", "The agent of area %zu does not answer.", area);
        }
        return;
    }
    if (!was_reachable) {
        tl_events_add(events, "good", "The agent of area %zu answers again.", area);
    } else if (tl_json_number(now, "uptime_s") < tl_json_number(before, "uptime_s")) {
        tl_events_add(events, "doubt", "The agent of area %zu has restarted.", area);
    }
    /* A problem's text may hold a figure that changes in every round. */
    bool was_well = has_text(before, "health_problem", "");
    if (!has_text(now, "health_problem", "") && was_well) {
        tl_events_add(events, "bad", "The agent of area %zu is unwell: %s.", area,
                      tl_json_text(now, "health_problem"));
    } else if (has_text(now, "health_problem", "") && !was_well) {
        tl_events_add(events, "good", "The agent of area %zu is well again.", area);
    }
    compare_links(events, area, before, now);
    compare_connections(events, area, before, now);
}

static void compare_job(tl_events *events, const json_t *before, const json_t *now) {
    if (has_text(before, "status", "unreachable") || has_text(now, "status", "unreachable") ||
        !text_differs(before, now, "job")) {
        return;
    }
    if (has_text(now, "job", "")) {
        tl_events_add(events, "plain", "The job has been stopped.");
    } else {
        tl_events_add(events, "plain", "The fleet runs job %s.", tl_json_text(now, "job"));
    }
}

void tl_events_compare(tl_events *events, json_t *status) {
    compare_job(events, events->status, status);
    for (size_t k = 0; item_of(status, "agents", k); k++) {
        compare_agent(events, k + 1, item_of(events->status, "agents", k),
                      item_of(status, "agents", k));
    }
    json_decref(events->status);
    events->status = status;
}

void tl_events_publish(const tl_events *events, tl_board *board) {
    json_t *document = tl_json_document();
    json_array_extend(tl_json_put_array(document, "events"), events->list);
    tl_board_publish(board, TL_DOCUMENT_EVENTS, document);
    json_decref(document);
}
