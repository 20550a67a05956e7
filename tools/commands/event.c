/* tieline event: make something happen in a running plant, or show its true state. */
#include "commands/commands.h"
#include "dispatch/schedule.h"
#include "formats/area/horizon_file.h"
#include "options/groups.h"
#include "plant/control.h"
#include "plant/plant_file.h"
#include "result/json.h"

enum {
    EVENTS_SHOWN = 10
};

static void put_names(json_t *request, const char *key, tl_words names) {
    json_t *list = names.count ? tl_json_put_array(request, key) : NULL;
    for (int i = 0; i < names.count; i++) {
        json_t *name = json_string(names.items[i]);
        json_array_append_new(list, name ? name : json_string("?")); /* it is not UTF-8 */
    }
}

static void put_if_given(json_t *request, const tl_arguments *arguments, const char *option,
                         const char *key, double value) {
    if (tl_was_given(arguments, option)) {
        tl_json_put_number(request, key, value);
    }
}

/* The plant judges whether the options make one event. */
static json_t *request_of(const tl_arguments *arguments) {
    const tl_event_arguments *event = &arguments->event;
    json_t *request = json_object();
    put_names(request, "trip", event->trip);
    put_names(request, "return", event->restore);
    put_names(request, "open", event->open);
    put_names(request, "close", event->close);
    put_names(request, "buses", event->buses);
    put_names(request, "meter", event->meters);
    put_if_given(request, arguments, "--load-factor", "load_factor", event->load_factor);
    put_if_given(request, arguments, "--value", "value", event->value);
    put_if_given(request, arguments, "--factor", "factor", event->factor);
    put_if_given(request, arguments, "--bias", "bias", event->bias);
    if (event->fault) {
        tl_json_put_text(request, "fault", event->fault);
    }
    if (arguments->area) {
        tl_json_put_integer(request, "area", arguments->area);
    }
    if (event->is_unreported) {
        tl_json_put_flag(request, "reported", false);
    }
    return request;
}

static void print_voltage(const char *title, const json_t *plant, const char *key,
                          const char *bus_key) {
    const json_t *bus = json_object_get(plant, bus_key);
    if (json_is_string(bus)) {
        printf("%-16s %.4f p.u. at bus %s\n", title, tl_json_number(plant, key),
               json_string_value(bus));
    } else if (json_is_number(bus)) {
        printf("%-16s %.4f p.u. at bus %.0f\n", title, tl_json_number(plant, key),
               json_number_value(bus));
    }
}

static void print_grid(const json_t *plant) {
    if (json_object_get(plant, "reason")) {
        printf("The power flow has failed: %s\n", tl_json_text(plant, "reason"));
        return;
    }
    print_voltage("Lowest voltage", plant, "vm_min", "vm_min_bus");
    print_voltage("Highest voltage", plant, "vm_max", "vm_max_bus");
    printf("%-16s %.4f p.u.\n", "Out of band by", tl_json_number(plant, "violation_pu"));
    if (isfinite(tl_json_number(plant, "loading_row"))) {
        printf("%-16s %.0f%% on branch %.0f\n", "Worst loading",
               100 * tl_json_number(plant, "loading"), tl_json_number(plant, "loading_row"));
    }
    printf("%-16s %.3f MW served, %.3f shed, %.3f without supply\n", "Load",
           tl_json_number(plant, "load_mw"), tl_json_number(plant, "shed_mw"),
           tl_json_number(plant, "unserved_mw"));
}

static void print_state(const json_t *answer) {
    printf("Step %.0f, at %g s a step since %s\n", tl_json_number(answer, "step"),
           tl_json_number(answer, "step_s"),
           tl_date_format(1e3 * tl_json_number(answer, "start")).text);
    print_grid(json_object_get(answer, "plant"));
    const json_t *areas = json_object_get(answer, "areas");
    printf("\n%4s %8s %11s  %s\n", "Area", "Clients", "Watchdog, s", "Address");
    for (size_t i = 0; i < json_array_size(areas); i++) {
        const json_t *area = json_array_get(areas, i);
        printf("%4.0f %8.0f %11.1f  %s\n", tl_json_number(area, "area"),
               tl_json_number(area, "connections"), tl_json_number(area, "valid_s"),
               tl_json_text(area, "address"));
    }
    const json_t *events = json_object_get(answer, "events");
    size_t count = json_array_size(events);
    fputs(count ? "\n" : "", stdout);
    for (size_t i = count > EVENTS_SHOWN ? count - EVENTS_SHOWN : 0; i < count; i++) {
        const json_t *event = json_array_get(events, i);
        printf("Step %.0f: %s\n", tl_json_number(event, "step"), tl_json_text(event, "text"));
    }
}

static tl_exit run(const tl_arguments *arguments, tl_error *error) {
    json_t *request = request_of(arguments);
    json_t *answer = tl_plant_ask(arguments->operand, request, error);
    json_decref(request);
    if (!answer) {
        return TL_EXIT_OTHER_STATUS;
    }
    bool ok = json_is_true(json_object_get(answer, "ok"));
    if (!ok) {
        tl_fail(error, "the plant refuses: %s", tl_json_text(answer, "error"));
    } else if (arguments->json) {
        json_t *document = tl_json_document();
        json_object_update_missing(document, answer);
        tl_json_print(document, stdout);
        json_decref(document);
    } else if (json_object_get(answer, "event")) {
        printf("Done: %s\n", tl_json_text(answer, "event"));
    } else {
        print_state(answer);
    }
    json_decref(answer);
    return ok ? TL_EXIT_DONE : TL_EXIT_BAD_INPUT;
}

static const tl_option grid_events[] = {
    {TL_OPTION("--trip", LIST, event.trip), .value = "DEVICE", .help = "take it out of service"},
    {TL_OPTION("--return", LIST, event.restore), .value = "DEVICE", .help = "put it back"},
    {TL_OPTION("--open", LIST, event.open), .value = "BRANCH",
     .help = "open it: a row, or two buses as 12-13"},
    {TL_OPTION("--close", LIST, event.close), .value = "BRANCH", .help = "close it"},
    {TL_OPTION("--unreported", FLAG, event.is_unreported),
     .help = "with any of those four: its position does not show it"},
    {TL_OPTION("--load-factor", NUMBER, event.load_factor), .value = "F",
     .max = TL_LARGEST_LOAD_FACTOR, .help = "multiply the load, in place of an earlier factor"},
    {TL_OPTION("--bus", LIST, event.buses), .value = "BUS", .needs = "--load-factor",
     .help = "only the load of this bus"},
    {0},
};

static const tl_option meter_faults[] = {
    {TL_OPTION("--meter", LIST, event.meters), .value = "SIGNAL",
     .help = "such as bus/27/vm_pu, with one of the next four"},
    {TL_OPTION("--fault", CHOICE, event.fault), .value = "silent|frozen|none", .needs = "--meter",
     .help = "it does not answer, repeats its last value, or is mended"},
    {TL_OPTION("--value", NUMBER, event.value), .value = "X", .min = -TL_LARGEST, .max = TL_LARGEST,
     .needs = "--meter", .help = "it reports this"},
    {TL_OPTION("--factor", NUMBER, event.factor), .value = "X", .min = -TL_LARGEST,
     .max = TL_LARGEST, .needs = "--meter", .help = "it multiplies its value by this"},
    {TL_OPTION("--bias", NUMBER, event.bias), .value = "X", .min = -TL_LARGEST, .max = TL_LARGEST,
     .needs = "--meter", .help = "it adds this"},
    {TL_OPTION("--area", INTEGER, area), .value = "K", .min = 1, .max = 1e9, .needs = "--meter",
     .help = "only this area's meter, of the two on a tie"},
    {0},
};

static const tl_option_group grid_group = {"Events; a name's option may be repeated", grid_events};
static const tl_option_group meter_group = {"Faults of meters", meter_faults};
static const tl_option_group *const groups[] = {&grid_group, &meter_group, &tl_general_group, NULL};

const tl_command tl_event_command = {
    "event", "SOCKET", "Make something happen in a running plant; with no event, show its state",
    groups, run};
