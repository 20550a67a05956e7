#include "plant/live/service.h"

#include "base/memory.h"
#include "base/names.h"
#include "plant/control.h"
#include "plant/live/clients.h"
#include "plant/live/modbus_server.h"
#include "plant/live/words.h"
#include "text/draft.h"

enum {
    LONGEST_REQUEST = 65536, /* enough to list several thousand buses */
    WATCH_MS = 250,          /* the journal is up to date within this, also with no client */
    STOP_SIGNAL_COUNT = 2,
    JSON_DIGITS = 14, /* a time since 1970 keeps its milliseconds */
};

typedef struct {
    const tl_plant_settings *settings;
    tl_clocked_plant clocked;
    tl_modbus_server **servers; /* per area */
    tl_plant_listener *control;
    json_t *meter_names;
    uv_loop_t loop;
    uv_timer_t timer;
    uv_signal_t signals[STOP_SIGNAL_COUNT];
} service;

/* Each name once, with the positions last. The caller releases the list. */
static json_t *list_meters(const tl_plant_file *file) {
    json_t *list = json_array();
    tl_names listed = {0};
    for (int pass = 0; pass < 2; pass++) {
        for (int m = 0; m < file->meter_count; m++) {
            tl_plant_words name = tl_meter_words(file, m);
            if (tl_signal_is_status(&file->meters[m].signal) == (pass == 1) &&
                ++*tl_names_at(&listed, name.text) == 0) {
                json_array_append_new(list, json_string(name.text));
            }
        }
    }
    tl_names_clear(&listed);
    return list;
}

static void watch(service *s) {
    tl_clocked_plant_scan(&s->clocked);
    for (int k = 0; k < s->clocked.folder->area_count; k++) {
        tl_modbus_server_watch(s->servers[k]);
    }
}

static void put_present(service *s, json_t *answer) {
    tl_clocked_plant *clocked = &s->clocked;
    watch(s);
    json_t *truth = json_object(), *areas = json_array();
    tl_plant_state state = tl_plant_observe(clocked->plant);
    s->settings->put_state(truth, &clocked->folder->whole.grid, &state);
    tl_plant_state_clear(&state);
    for (int k = 0; k < clocked->folder->area_count; k++) {
        json_array_append_new(areas, tl_modbus_server_json(s->servers[k]));
    }
    json_object_update_new(answer,
                           json_pack("{sI sf sf sf so so sO sO}", "step",
                                     (json_int_t)tl_clocked_plant_step(clocked), "time",
                                     tl_unix_ms() / 1e3, "start", clocked->start_ms / 1e3, "step_s",
                                     clocked->step_ms / 1e3, "plant", truth, "areas", areas,
                                     "meters", s->meter_names, "events", clocked->journal));
}

static bool carry_out(service *s, json_t *request, json_t *answer, tl_error *error) {
    if (!json_is_object(request)) {
        return tl_fail(error, "a request is one JSON object on one line");
    }
    const json_t *version = json_object_get(request, "version");
    if (version && json_integer_value(version) != TL_PLANT_CONTROL_VERSION) {
        return tl_fail(error, "this plant takes requests of `version` %d",
                       TL_PLANT_CONTROL_VERSION);
    }
    json_object_del(request, "version");
    if (json_object_size(request) == 0) {
        put_present(s, answer);
        return true;
    }
    if (!tl_clocked_plant_apply(&s->clocked, request, error)) {
        return false;
    }
    const json_t *journal = s->clocked.journal;
    json_object_set(answer, "event",
                    json_object_get(json_array_get(journal, json_array_size(journal) - 1), "text"));
    return true;
}

/* A message quotes the request, and may have been cut within a character. */
static json_t *message_json(char *text) {
    json_t *message = json_string(text);
    for (char *at = text; !message && *at; at++) {
        *at = *at >= ' ' && *at <= '~' ? *at : '?';
    }
    return message ? message : json_string(text);
}

static int serve_control(void *context, tl_plant_client *client, const uint8_t *data, size_t size) {
    const uint8_t *end = memchr(data, '\n', size);
    if (!end && size < LONGEST_REQUEST) {
        return 0;
    }
    json_t *answer = json_pack("{si sb}", "version", TL_PLANT_CONTROL_VERSION, "ok", true);
    json_t *request = NULL;
    json_error_t fault;
    tl_error error = {""};
    if (!end) {
        tl_fail(&error, "a request must be shorter than %d bytes", LONGEST_REQUEST);
    } else if (!(request = json_loadb((const char *)data, (size_t)(end - data),
                                      JSON_REJECT_DUPLICATES, &fault))) {
        tl_fail(&error, "the request is not valid JSON: %s", fault.text);
    }
    if (!request || !carry_out(context, request, answer, &error)) {
        json_object_set_new(answer, "ok", json_false());
        json_object_set_new(answer, "error", message_json(error.text));
    }
    tl_draft draft;
    FILE *out = tl_draft_begin(&draft);
    json_dumpf(answer, out, JSON_COMPACT | JSON_REAL_PRECISION(JSON_DIGITS));
    fputc('\n', out);
    tl_plant_client_finish(client, tl_draft_end(&draft));
    json_decref(answer);
    json_decref(request);
    return (int)size;
}

static void on_timer(uv_timer_t *timer) {
    watch(timer->data);
}

static void on_signal(uv_signal_t *handle, int number) {
    (void)number;
    uv_stop(handle->loop);
}

static bool open_sockets(service *s, tl_error *error) {
    const tl_plant_folder *folder = s->clocked.folder;
    for (int k = 0; k < folder->area_count; k++) {
        s->servers[k] = tl_modbus_server_open(&s->loop, &s->clocked, &folder->maps[k], error);
        if (!s->servers[k]) {
            return false;
        }
    }
    if (!s->settings->control_path) {
        return true;
    }
    s->control = tl_plant_listen_unix(&s->loop, s->settings->control_path,
                                      (tl_plant_service){LONGEST_REQUEST, serve_control, s}, error);
    return s->control != NULL;
}

static void run_until_signal(service *s) {
    static const int numbers[STOP_SIGNAL_COUNT] = {SIGTERM, SIGINT};
    for (int i = 0; i < STOP_SIGNAL_COUNT; i++) {
        uv_signal_init(&s->loop, &s->signals[i]);
        uv_signal_start(&s->signals[i], on_signal, numbers[i]);
    }
    uv_timer_init(&s->loop, &s->timer);
    s->timer.data = s;
    uv_timer_start(&s->timer, on_timer, WATCH_MS, WATCH_MS);
    s->settings->on_ready(s->settings->context);
    uv_run(&s->loop, UV_RUN_DEFAULT);
    uv_close((uv_handle_t *)&s->timer, NULL);
    for (int i = 0; i < STOP_SIGNAL_COUNT; i++) {
        uv_close((uv_handle_t *)&s->signals[i], NULL);
    }
}

bool tl_plant_serve(tl_plant_folder *folder, const tl_plant_settings *settings, tl_error *error) {
    service s = {.settings = settings};
    int code = uv_loop_init(&s.loop);
    if (code) {
        return tl_fail(error, "cannot start the event loop: %s", uv_strerror(code));
    }
    signal(SIGPIPE, SIG_IGN);
    tl_allow_many_descriptors();
    s.servers = TL_NEW(tl_modbus_server *, folder->area_count);
    s.meter_names = list_meters(&folder->file);
    tl_clocked_plant_start(&s.clocked, folder, &settings->schedule, settings->log);
    bool is_open = open_sockets(&s, error);
    if (is_open) {
        run_until_signal(&s);
    }
    for (int k = 0; k < folder->area_count; k++) {
        tl_modbus_server_close(s.servers[k]);
    }
    tl_plant_listener_close(s.control);
    uv_run(&s.loop, UV_RUN_DEFAULT);
    uv_loop_close(&s.loop);
    tl_clocked_plant_clear(&s.clocked);
    json_decref(s.meter_names);
    free(s.servers);
    return is_open;
}
