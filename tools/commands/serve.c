/* tieline serve: a running fleet as a live page in the browser. */
#include "cli/remote.h"
#include "commands/commands.h"
#include "console/console.h"
#include "formats/area/area_file.h"
#include "formats/format.h"
#include "formats/scenario/scenario.h"
#include "options/groups.h"

/* The grid.yaml of a plant's folder is the whole grid as the file of area 1. */
static bool open_plant_grid(const char *path, tl_case *source) {
    static const tl_format nameless = {0};
    tl_area whole;
    tl_error ignored;
    if (!tl_area_file_read(path, 1, NULL, 0, &whole, &ignored)) {
        return false;
    }
    *source = (tl_case){.grid = whole.grid, .format = &nameless};
    whole.grid = (tl_grid){0};
    tl_area_clear(&whole);
    return true;
}

static bool open_case(const tl_arguments *arguments, tl_scenario *opened, tl_error *error) {
    const char *path = arguments->case_path;
    tl_case_choices choices = tl_choices_of(arguments);
    if (!tl_is_scenario(path)) {
        return tl_case_open(path, choices, &opened->source, error);
    }
    return open_plant_grid(path, &opened->source) || tl_scenario_read(path, choices, opened, error);
}

static tl_exit serve(const tl_arguments *arguments, tl_client *client, tl_error *error) {
    tl_scenario opened = {0};
    const tl_console_options options = {
        .host = arguments->console_host,
        .port = (int)arguments->port,
        .allowed_hosts = arguments->allowed_hosts,
        .allows_faults = arguments->allow_faults,
        .token_file = arguments->token_file,
        .plant_socket = arguments->plant,
        .source = arguments->case_path ? &opened.source : NULL,
        .timeout_ms = arguments->timeout_s * 1000,
        .prints_json = arguments->json,
    };
    bool has_run = (!arguments->case_path || open_case(arguments, &opened, error)) &&
                   tl_console_run(&options, client, error);
    tl_scenario_clear(&opened);
    return has_run ? TL_EXIT_DONE : TL_EXIT_BAD_INPUT;
}

static tl_exit run(const tl_arguments *arguments, tl_error *error) {
    return tl_with_fleet(arguments, serve, error);
}

static const tl_option serving[] = {
    {TL_OPTION("--port", INTEGER, port), .value = "N", .preset = "8080", .max = 65535,
     .help = "the page's port; 0 takes a free one"},
    {TL_OPTION("--listen", TEXT, console_host), .value = "HOST", .preset = "127.0.0.1",
     .help = "the address to listen on; whoever reaches it can read the page"},
    {TL_OPTION("--allow-host", LIST, allowed_hosts), .value = "NAME",
     .help = "a further name or address by which browsers may ask for it"},
    {TL_OPTION("--allow-faults", FLAG, allow_faults),
     .help = "add buttons that impair links and disturb the plant, behind a token"},
    {TL_OPTION("--token-file", TEXT, token_file), .value = "FILE", .needs = "--allow-faults",
     .help = "read the token there, and do not draw one"},
    {TL_REPLY_TIMEOUT("3")},
    {0},
};

static const tl_option showing[] = {
    {TL_OPTION("--case", TEXT, case_path), .value = "CASE|SCENARIO",
     .help = "take limits, names and coordinates from there, or from a plant's grid.yaml"},
    {TL_OPTION("--vmin", NUMBER, vm_min), .value = "PU", .min = 0.01, .max = 2, .needs = "--case",
     .help = "the lowest voltage, if split was given one"},
    {TL_OPTION("--vmax", NUMBER, vm_max), .value = "PU", .min = 0.01, .max = 2, .needs = "--case",
     .help = "the highest"},
    {TL_OPTION("--plant", TEXT, plant), .value = "SOCKET",
     .help = "also show the true state of the emulated grid that has this control socket"},
    {0},
};

static const tl_option_group serving_group = {"Serving", serving};
static const tl_option_group showing_group = {"The grid", showing};
static const tl_option_group *const groups[] = {&serving_group, &showing_group, &tl_general_group,
                                                NULL};

const tl_command tl_serve_command = {"serve", "FLEET", "Show a running fleet live in the browser",
                                     groups, run};
