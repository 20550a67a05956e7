/* tieline plant: the emulated grid in real time, as Modbus TCP devices and meters. */
#include "commands/commands.h"
#include "net/loop.h"
#include "options/groups.h"
#include "plant/live/service.h"
#include "result/live_json.h"

typedef struct {
    const tl_arguments *arguments;
    const tl_plant_folder *folder;
    tl_date start;
} greeting;

static void greet(void *context) {
    const greeting *g = context;
    const tl_plant_folder *folder = g->folder;
    if (g->arguments->json) {
        json_t *document = tl_json_document();
        tl_json_put_text(document, "status", "serving");
        tl_json_put_text(document, "start", g->start.text);
        json_t *servers = tl_json_put_array(document, "servers");
        for (int k = 0; k < folder->area_count; k++) {
            json_t *server = tl_json_add_object(servers);
            tl_json_put_integer(server, "area", k + 1);
            tl_json_put_text(server, "address",
                             tl_address_format(&folder->maps[k].address, "").text);
        }
        tl_json_print(document, stdout);
        json_decref(document);
    } else {
        printf("Plant: %d server%s, with step 0 at %s\n", folder->area_count,
               folder->area_count == 1 ? "" : "s", g->start.text);
    }
    fflush(stdout);
}

static bool choose_timetable(const tl_arguments *arguments, const tl_grid *grid,
                             tl_schedule *schedule, tl_error *error) {
    tl_receding_options timing = {.start_unix_ms = 1e3 * floor(tl_unix_ms() / 1e3),
                                  .step_ms = 1e3 * arguments->step_s};
    if (arguments->start &&
        (!tl_date_parse(arguments->start, &timing.start_unix_ms) || timing.start_unix_ms <= 0)) {
        return tl_fail(error,
                       "--start takes a time with its offset from UTC, such as 2030-01-31T00:00Z, "
                       "not '%s'",
                       arguments->start);
    }
    return tl_schedule_make(&timing, grid->horizon.period_h, schedule, error);
}

static bool choose_host(const char *host, tl_plant_folder *folder, tl_error *error) {
    for (int k = 0; host && k < folder->area_count; k++) {
        tl_address *address = &folder->maps[k].address, given;
        if (!tl_address_parse(host, 0, &given, error) || given.port != 0) {
            return tl_fail(error, "--listen takes a host without a port, not '%s'", host);
        }
        given.port = address->port;
        *address = given;
    }
    return true;
}

static tl_exit run(const tl_arguments *arguments, tl_error *error) {
    tl_plant_folder folder;
    greeting ready = {.arguments = arguments, .folder = &folder};
    tl_plant_settings settings = {.control_path = arguments->control,
                                  .log = stderr,
                                  .put_state = tl_plant_state_put_json,
                                  .on_ready = greet,
                                  .context = &ready};
    bool ok = tl_plant_folder_read(arguments->operand, &folder, error) &&
              choose_host(arguments->plant_host, &folder, error) &&
              choose_timetable(arguments, &folder.whole.grid, &settings.schedule, error);
    ready.start = tl_date_format(settings.schedule.start_ms);
    ok = ok && tl_plant_serve(&folder, &settings, error);
    tl_plant_folder_clear(&folder);
    return ok ? TL_EXIT_DONE : TL_EXIT_BAD_INPUT;
}

static const tl_option options[] = {
    {TL_OPTION("--start", TEXT, start), .value = "TIME",
     .help = "when step 0 begins; give `seed --live` the same (default: now)"},
    {TL_OPTION("--step-seconds", NUMBER, step_s), .value = "S", .min = 0.1, .max = 1e6,
     .help = "a step's length on the clock; give `seed --live` the same (default: its real one)"},
    {TL_OPTION("--control", TEXT, control), .value = "SOCKET",
     .help = "take events, and show the true state, on a Unix socket at this path"},
    {TL_OPTION("--listen", TEXT, plant_host), .value = "HOST",
     .help = "bind every server to this host (default: each to its own in servers.yaml)"},
    {0},
};

static const tl_option_group own_group = {"Serving", options};
static const tl_option_group *const groups[] = {&own_group, &tl_general_group, NULL};

const tl_command tl_plant_command = {
    "plant", "FOLDER", "Run an emulated grid in real time, as Modbus TCP devices and meters",
    groups, run};
