#include "plant/live/clocked.h"

#include <inttypes.h>

#include "base/memory.h"
#include "net/loop.h"
#include "plant/internal.h"
#include "plant/live/request.h"
#include "plant/live/words.h"

enum {
    JOURNAL_LENGTH = 100,
    SCANS_PER_STEP = 40, /* several for each of an agent's polls */
    /* A gap of more steps, as after a laptop's sleep, is skipped. Catching up takes a power flow
     * for each step, and nobody is served meanwhile. */
    LONGEST_GAP_STEPS = 100,
};

static const double LONGEST_SCAN_MS = 200;

double tl_clocked_plant_time_s(const tl_clocked_plant *clocked, double unix_ms) {
    return clocked->pace * (unix_ms - clocked->start_ms) / 1e3;
}

int64_t tl_clocked_plant_step(const tl_clocked_plant *clocked) {
    return (int64_t)tl_plant_step(clocked->plant);
}

void tl_clocked_plant_note(tl_clocked_plant *clocked, const char *text) {
    double unix_ms = tl_unix_ms();
    int64_t step = tl_clocked_plant_step(clocked);
    fprintf(clocked->log, "%s step %" PRId64 ": %s\n", tl_date_format(unix_ms).text, step, text);
    json_array_append_new(clocked->journal,
                          json_pack("{sI sI sf ss}", "id", (json_int_t)++clocked->entry_count,
                                    "step", (json_int_t)step, "time", round(unix_ms) / 1e3, "text",
                                    text));
    if (json_array_size(clocked->journal) > JOURNAL_LENGTH) {
        json_array_remove(clocked->journal, 0);
    }
}

static bool are_one_item(const tl_plant_event *a, const tl_plant_event *b) {
    return a->kind == b->kind && a->start_s == b->start_s && a->end_s == b->end_s &&
           a->value == b->value && a->fault == b->fault && a->is_reported == b->is_reported &&
           a->element != TL_EVERY_BUS && b->element != TL_EVERY_BUS;
}

static void announce(tl_clocked_plant *clocked, const tl_plant_event *events, int count,
                     bool has_ended) {
    tl_plant_event *told = TL_CLONE(tl_plant_event, events, count);
    for (int e = 0; has_ended && e < count; e++) {
        told[e] = tl_event_undone(told[e]);
    }
    tl_clocked_plant_note(clocked, tl_event_words(&clocked->folder->file, told, count).text);
    free(told);
}

static void announce_scripted_events(tl_clocked_plant *clocked) {
    const tl_plant_event *events = clocked->folder->file.events;
    for (int first = 0, end = 0; first < clocked->scripted_count; first = end) {
        bool holds = tl_event_holds(&events[first], clocked->now_s);
        bool is_news = holds != clocked->is_announced[first];
        do {
            clocked->is_announced[end++] = holds;
        } while (end < clocked->scripted_count && are_one_item(&events[first], &events[end]));
        if (is_news) {
            announce(clocked, &events[first], end - first, !holds);
        }
    }
}

/* The meters report only as time passes, so a plant is put this far before the present. */
static double just_before(double time_s) {
    return nextafter(time_s, -INFINITY);
}

/* However slow a large grid's power flow is, it leaves half of the time to the clients. */
static void catch_up(tl_clocked_plant *clocked) {
    tl_time began = tl_now();
    double now_s = tl_clocked_plant_time_s(clocked, tl_unix_ms());
    double gap_steps = (now_s - clocked->now_s) / clocked->plant->step_s;
    if (gap_steps < 0 || gap_steps > LONGEST_GAP_STEPS) {
        clocked->plant->now_s = just_before(now_s);
    }
    tl_plant_advance(clocked->plant, now_s);
    clocked->now_s = now_s;
    double period_ms = fmin(LONGEST_SCAN_MS, clocked->step_ms / SCANS_PER_STEP);
    clocked->next_scan = tl_now() + fmax(period_ms, tl_now() - began);
    announce_scripted_events(clocked);
}

void tl_clocked_plant_scan(tl_clocked_plant *clocked) {
    if (tl_now() >= clocked->next_scan) {
        catch_up(clocked);
    }
}

void tl_clocked_plant_start(tl_clocked_plant *clocked, tl_plant_folder *folder,
                            const tl_schedule *schedule, FILE *log) {
    *clocked =
        (tl_clocked_plant){.folder = folder,
                           .start_ms = schedule->start_ms,
                           .step_ms = schedule->step_ms,
                           .pace = 3.6e6 * folder->whole.grid.horizon.period_h / schedule->step_ms,
                           .scripted_count = folder->file.event_count,
                           .is_announced = TL_NEW(bool, folder->file.event_count),
                           .journal = json_array(),
                           .log = log};
    clocked->now_s = just_before(tl_clocked_plant_time_s(clocked, tl_unix_ms()));
    clocked->plant = tl_plant_new(&folder->file, &folder->options, clocked->now_s);
    catch_up(clocked);
}

void tl_clocked_plant_clear(tl_clocked_plant *clocked) {
    tl_plant_free(clocked->plant);
    json_decref(clocked->journal);
    free(clocked->is_announced);
    *clocked = (tl_clocked_plant){0};
}

/* A position's meter goes on showing the last event that was reported, so one that is not reported
 * leaves that in the list. */
static bool replaces(const tl_plant_event *later, const tl_plant_event *earlier) {
    return later->kind == earlier->kind && later->element == earlier->element &&
           (later->is_reported || !earlier->is_reported);
}

/* Each element keeps only its last live event, so the list cannot grow beyond the grid's size. A
 * meter also loses the scripted fault that it has now. */
static void put_in_force(tl_clocked_plant *clocked, tl_plant_event event) {
    tl_plant_file *file = &clocked->folder->file;
    for (int e = 0; event.kind == TL_PLANT_METER && e < clocked->scripted_count; e++) {
        tl_plant_event *scripted = &file->events[e];
        if (replaces(&event, scripted) && tl_event_holds(scripted, clocked->now_s)) {
            scripted->end_s = clocked->now_s;
            clocked->is_announced[e] = false;
        }
    }
    int kept = clocked->scripted_count;
    for (int e = kept; e < file->event_count; e++) {
        if (!replaces(&event, &file->events[e])) {
            file->events[kept++] = file->events[e];
        }
    }
    file->event_count = kept;
    bool is_normal = (event.kind == TL_PLANT_LOAD && event.value == 1) ||
                     (event.kind == TL_PLANT_METER && event.fault == TL_METER_SOUND);
    if (!is_normal) {
        event.start_s = clocked->now_s;
        event.end_s = INFINITY;
        *TL_APPEND(file->events, file->event_count) = event;
    }
}

bool tl_clocked_plant_apply(tl_clocked_plant *clocked, json_t *request, tl_error *error) {
    const tl_plant_file *file = &clocked->folder->file;
    int count = 0;
    tl_plant_event *events = tl_plant_request_read(file, request, &count, error);
    if (!events) {
        return false;
    }
    tl_clocked_plant_scan(clocked);
    for (int e = 0; e < count; e++) {
        tl_plant_event event = events[e];
        if (event.element != TL_EVERY_BUS) {
            put_in_force(clocked, event);
            continue;
        }
        for (event.element = 0; event.element < file->grid->bus_count; event.element++) {
            put_in_force(clocked, event);
        }
    }
    clocked->plant->is_state_current = false;
    catch_up(clocked);
    announce(clocked, events, count, false);
    free(events);
    return true;
}
