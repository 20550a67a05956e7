/* tieline report: a saved result as one HTML page. */
#include "report/report.h"
#include "commands/commands.h"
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

static tl_exit run(const tl_arguments *arguments, tl_error *error) {
    const char *page = arguments->page;
    if (tl_is_same_file(page, arguments->operand)) {
        tl_fail_at(error, page, 0, "the report would overwrite the result; name another file");
        return TL_EXIT_BAD_INPUT;
    }
    json_t *result = read_result(arguments->operand, error);
    bool is_written = result && tl_report_write(result, page, error);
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
    {0},
};
static const tl_option_group page_group = {"The page", options};
static const tl_option_group *const groups[] = {&page_group, &tl_general_group, NULL};

const tl_command tl_report_command = {
    "report", "RESULT.json", "Draw a result as one HTML page that works offline", groups, run};
