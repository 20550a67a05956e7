/* tieline report: a saved result as one HTML page. */
#include "report/report.h"
#include "commands/commands.h"
#include "formats/scenario/scenario.h"
#include "options/groups.h"
#include "output/out.h"
#include "text/text.h"

static bool check_result(const json_t *result, const char *path, tl_error *error) {
    json_int_t version = json_integer_value(json_object_get(result, "format_version"));
    if (version > TL_JSON_FORMAT_VERSION) {
        return tl_fail_at(error, path, 0, "its format, version %lld, needs a newer Tieline",
                          version);
    }
    static const char *const contents[] = {"buses", "steps", "methods"};
    for (size_t k = 0; k < sizeof contents / sizeof *contents; k++) {
        if (json_is_array(json_object_get(result, contents[k]))) {
            return true;
        }
    }
    return tl_fail_at(error, path, 0,
                      "it is not a result; give what flow, solve, run, compare or collect print "
                      "with --json, or the result.json of their --out");
}

/* The caller releases it. */
static json_t *read_result(const char *path, tl_error *error) {
    char *text = tl_text_read(path, error);
    json_error_t fault;
    json_t *result = text ? json_loads(text, 0, &fault) : NULL;
    if (text && !result) {
        tl_fail_at(error, path, fault.line, "not valid JSON: %s", fault.text);
    }
    free(text);
    if (result && !check_result(result, path, error)) {
        json_decref(result);
        return NULL;
    }
    return result;
}

/* Fails if the result has a bus that the case lacks. */
static bool add_grid(json_t *result, const tl_case *source, const char *path, tl_error *error) {
    tl_json_put_grid(result, source);
    const json_t *step = json_array_get(json_object_get(result, "steps"), 0);
    const json_t *solved = json_object_get(step ? step : result, "buses");
    const json_t *known = json_object_get(json_object_get(result, "grid"), "buses");
    /* Both lists are in the file's order. */
    for (size_t i = 0, k = 0; i < json_array_size(solved); i++, k++) {
        const json_t *id = json_object_get(json_array_get(solved, i), "id");
        while (k < json_array_size(known) &&
               !json_equal(id, json_object_get(json_array_get(known, k), "id"))) {
            k++;
        }
        if (k == json_array_size(known)) {
            return tl_fail_at(error, path, 0,
                              "the result is of another grid: its buses are not this file's");
        }
    }
    return true;
}

static bool add_case(json_t *result, const tl_arguments *arguments, tl_error *error) {
    const char *path = arguments->case_path;
    tl_case_choices choices = tl_choices_of(arguments);
    tl_scenario opened = {0};
    bool is_read = tl_is_scenario(path) ? tl_scenario_read(path, choices, &opened, error)
                                        : tl_case_open(path, choices, &opened.source, error);
    bool is_added = is_read && add_grid(result, &opened.source, path, error);
    tl_scenario_clear(&opened);
    return is_added;
}

static tl_exit run(const tl_arguments *arguments, tl_error *error) {
    const char *page = arguments->page;
    if (tl_is_same_file(page, arguments->operand) || tl_is_same_file(page, arguments->case_path)) {
        tl_fail_at(error, page, 0, "the report would overwrite an input; name another file");
        return TL_EXIT_BAD_INPUT;
    }
    json_t *result = read_result(arguments->operand, error);
    bool is_written = result && (!arguments->case_path || add_case(result, arguments, error)) &&
                      tl_report_write(result, page, error);
    json_decref(result);
    if (is_written && arguments->json) {
        json_t *document = tl_json_document();
        tl_json_put_text(document, "report", page);
        tl_json_print(document, stdout);
        json_decref(document);
    } else if (is_written) {
        printf("Wrote %s\n", page);
    }
    return is_written ? TL_EXIT_DONE : TL_EXIT_BAD_INPUT;
}

static const tl_option options[] = {
    {TL_OPTION("--out", TEXT, page), .value = "FILE.html", .preset = "report.html",
     .help = "the page to write"},
    {TL_OPTION("--case", TEXT, case_path), .value = "CASE|SCENARIO",
     .help = "take names, coordinates and limits from there, for a result of collect"},
    {TL_OPTION("--vmin", NUMBER, vm_min), .value = "PU", .min = 0.01, .max = 2, .needs = "--case",
     .help = "the lowest voltage, if split was given one"},
    {TL_OPTION("--vmax", NUMBER, vm_max), .value = "PU", .min = 0.01, .max = 2, .needs = "--case",
     .help = "the highest"},
    {0},
};
static const tl_option_group page_group = {"The page", options};
static const tl_option_group *const groups[] = {&page_group, &tl_general_group, NULL};

const tl_command tl_report_command = {
    "report", "RESULT.json", "Draw a result as one HTML page that works offline", groups, run};
