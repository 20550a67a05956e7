/* tieline compare: every method that fits the model, on the same areas and the same network. */
#include "study/compare.h"
#include "cli/deliver.h"
#include "cli/study.h"
#include "commands/commands.h"
#include "options/groups.h"
#include "result/paper.h"

#include <inttypes.h>
#include <math.h>

static void print_heading(const tl_comparison *c) {
    printf("Case        %s\nCentral     %s", c->study.name, tl_status_name(c->central_status));
    if (isfinite(c->optimum)) {
        printf(", %.9g", c->optimum);
    }
    printf(" (%s model)\n\n%-13s %-12s %9s %10s %11s %9s %11s\n", c->study.options.model, "Method",
           "Status", "Rounds", "Messages", "Bytes", "Time (s)", "Cost error");
}

static void print_row(const tl_comparison_row *row) {
    const tl_outcome *outcome = &row->result.outcome;
    if (row->is_refused) {
        printf("%-13s refused: %s\n", row->method, row->refusal.text);
    } else {
        printf("%-13s %-12s %9.1f %10" PRIu64 " %11" PRIu64 " %9.2f ", row->method,
               tl_status_name(outcome->status), outcome->rounds, outcome->messages, outcome->bytes,
               row->result.seconds);
        printf(isfinite(row->cost_error) ? "%+10.4f%%\n" : "          -\n", 100 * row->cost_error);
    }
    fflush(stdout);
}

/* Without its `methods`. The caller releases it. */
static json_t *heading_json(const tl_comparison *c, const char *objective) {
    json_t *document = tl_json_document();
    tl_json_put_text(document, "case", c->study.name);
    tl_json_put_text(document, "model", c->study.options.model);
    tl_json_put_text(document, "minimised", objective);
    tl_json_put_number(document, "tolerance", c->study.options.tolerance);
    json_t *central = tl_json_put_object(document, "central");
    tl_json_put_text(central, "status", tl_status_name(c->central_status));
    tl_json_put_number(central, "objective", c->optimum);
    return document;
}

static void put_row(json_t *object, const tl_comparison_row *row) {
    const tl_outcome *outcome = &row->result.outcome;
    tl_json_put_text(object, "method", row->method);
    if (row->is_refused) {
        tl_json_put_text(object, "status", "refused");
        tl_json_put_text(object, "reason", row->refusal.text);
        return;
    }
    tl_json_put_text(object, "status", tl_status_name(outcome->status));
    tl_json_put_text(object, "reason", outcome->reason);
    tl_json_put_number(object, "objective", tl_solution_objective(&outcome->solution));
    tl_json_put_number(object, "cost_error", row->cost_error);
    tl_json_put_number(object, "mismatch", outcome->mismatch);
    tl_json_put_integer(object, "areas", outcome->areas);
    tl_json_put_number(object, "rounds", outcome->rounds);
    tl_json_put_integer(object, "messages", (int64_t)outcome->messages);
    tl_json_put_integer(object, "bytes", (int64_t)outcome->bytes);
    tl_json_put_number(object, "seconds", row->result.seconds);
    tl_paper_put_json(object, &row->result);
    tl_json_put_traces(object, outcome);
}

static tl_exit compare(const tl_arguments *arguments, const tl_case *source, tl_error *error) {
    tl_options options = tl_options_of(arguments);
    options.trace = arguments->out || arguments->json;
    tl_progress progress;
    tl_comparison c = {.source = source,
                       .study = tl_study_of(arguments, &options, &progress),
                       .parameter_count = arguments->parameters.count,
                       .parameters = arguments->parameters.items};
    if (!tl_comparison_begin(&c, error)) {
        return TL_EXIT_BAD_INPUT;
    }
    json_t *document = heading_json(&c, arguments->objective);
    json_t *rows = tl_json_put_array(document, "methods");
    if (!arguments->json) {
        print_heading(&c);
    }
    int ran = 0, finished = 0;
    for (tl_comparison_row row; tl_comparison_next(&c, &row); tl_result_clear(&row.result)) {
        put_row(tl_json_add_object(rows), &row);
        if (!arguments->json) {
            print_row(&row);
        }
        if (!row.is_refused) {
            tl_status status = row.result.outcome.status;
            ran++;
            finished += status == TL_STATUS_OPTIMAL || status == TL_STATUS_APPROXIMATE;
        }
    }
    tl_exit code = finished == ran ? TL_EXIT_DONE : TL_EXIT_OTHER_STATUS;
    return tl_comparison_deliver(document, ran ? code : TL_EXIT_BAD_INPUT, arguments);
}

static tl_exit run(const tl_arguments *arguments, tl_error *error) {
    return tl_with_case(arguments, compare, error);
}

static const tl_option options[] = {
    {TL_OPTION("--areas", TEXT, areas), .value = "AREAS", .help = "as in solve"},
    {TL_OPTION("--param", LIST, parameters), .value = "METHOD:NAME=VALUE",
     .help = "a parameter of one method; may be repeated"},
    {TL_OPTION("--tol", NUMBER, tolerance), .value = "T", .preset = "1e-4", .min = 1e-12, .max = 1,
     .help = "as in solve"},
    {TL_OPTION("--peer-timeout", NUMBER, peer_timeout_s), .value = "S", .preset = "10", .min = 1e-3,
     .max = 1e6, .help = "as in solve"},
    {TL_OPTION("--simulate", FLAG, simulate), .help = "in one process, in virtual time"},
    {TL_OPTION("--transport", CHOICE, transport), .value = "ipc|tcp", .preset = "ipc",
     .conflicts = {"--simulate"}, .help = "what the daemons talk over"},
    {TL_OPTION("--timeout", NUMBER, timeout_s), .value = "S", .preset = "300", .min = 1e-6,
     .max = 1e9, .help = "seconds for each method; virtual ones with --simulate"},
    {TL_OPTION("--out", TEXT, out), .value = "DIR",
     .help = "write result.json and report.html there"},
    {0},
};

static const tl_option_group own_group = {"Comparing", options};
static const tl_option_group *const groups[] = {&tl_problem_group, &own_group, &tl_network_group,
                                                &tl_general_group, NULL};

const tl_command tl_compare_command = {
    "compare", "CASE", "Run every method that fits the model, and tabulate them", groups, run};
