/* tieline compare: every method that fits the model, on the same areas and the same network. */
#include "base/memory.h"
#include "cli/backend.h"
#include "cli/deliver.h"
#include "commands/commands.h"
#include "method/method.h"
#include "method/whole.h"
#include "options/groups.h"
#include "result/paper.h"

#include <inttypes.h>
#include <math.h>

/* A --param of this command is METHOD:NAME=VALUE. Gives NAME=VALUE if it is for this method. */
static const char *meant_for(const tl_method *method, const char *word) {
    size_t length = strlen(method->name);
    return strncmp(word, method->name, length) == 0 && word[length] == ':' ? word + length + 1
                                                                           : NULL;
}

/* The arguments of a `solve` with this method. The caller frees `parameters.items`. */
static tl_arguments arguments_for(const tl_arguments *given, const tl_method *method) {
    tl_arguments own = *given;
    own.method = method->name;
    own.parameters = (tl_words){0};
    for (int i = 0; i < given->parameters.count; i++) {
        const char *word = meant_for(method, given->parameters.items[i]);
        if (word) {
            *TL_APPEND(own.parameters.items, own.parameters.count) = word;
        }
    }
    return own;
}

/* A mistake must not wait for the methods before it to finish. */
static bool check_parameter(const tl_arguments *arguments, const char *word, tl_error *error) {
    for (int i = 0; tl_method_at(i); i++) {
        const char *setting = meant_for(tl_method_at(i), word);
        if (setting) {
            tl_arguments own = *arguments;
            own.method = tl_method_at(i)->name;
            tl_options options = tl_options_of(&own);
            return tl_options_set_parameters(&options, setting, error) &&
                   tl_method_for(&options, error);
        }
    }
    return tl_fail(error, "--param takes METHOD:NAME=VALUE here, not '%s'", word);
}

typedef struct {
    const tl_arguments *arguments;
    const tl_grid *grid;
    double optimum; /* NaN if the central solve found none */
    json_t *rows;
    int ran, finished;
} comparison;

static void print_heading(const comparison *c, const tl_outcome *central) {
    printf("Case        %s\nCentral     %s", c->arguments->operand,
           tl_status_name(central->status));
    if (isfinite(c->optimum)) {
        printf(", %.9g", c->optimum);
    }
    printf(" (%s model)\n\n%-13s %-12s %9s %10s %11s %9s %11s\n", c->arguments->model, "Method",
           "Status", "Rounds", "Messages", "Bytes", "Time (s)", "Cost error");
}

static void add_row(comparison *c, const tl_result *result, json_t *row) {
    const tl_outcome *outcome = &result->outcome;
    double objective = tl_solution_objective(&outcome->solution);
    double cost_error = tl_relative_gap(objective, c->optimum, 1);
    tl_json_put_text(row, "status", tl_status_name(outcome->status));
    tl_json_put_text(row, "reason", outcome->reason);
    tl_json_put_number(row, "objective", objective);
    tl_json_put_number(row, "cost_error", cost_error);
    tl_json_put_number(row, "mismatch", outcome->mismatch);
    tl_json_put_integer(row, "areas", outcome->areas);
    tl_json_put_number(row, "rounds", outcome->rounds);
    tl_json_put_integer(row, "messages", (int64_t)outcome->messages);
    tl_json_put_integer(row, "bytes", (int64_t)outcome->bytes);
    tl_json_put_number(row, "seconds", result->seconds);
    tl_paper_put_json(row, result);
    tl_json_put_traces(row, outcome);
    if (!c->arguments->json) {
        printf("%-13s %-12s %9.1f %10" PRIu64 " %11" PRIu64 " %9.2f ", result->options.method,
               tl_status_name(outcome->status), outcome->rounds, outcome->messages, outcome->bytes,
               result->seconds);
        printf(isfinite(cost_error) ? "%+10.4f%%\n" : "          -\n", 100 * cost_error);
    }
    c->ran++;
    c->finished += outcome->status == TL_STATUS_OPTIMAL || outcome->status == TL_STATUS_APPROXIMATE;
}

static void run_method(comparison *c, const tl_method *method) {
    tl_arguments own = arguments_for(c->arguments, method);
    tl_partition partition = {0};
    tl_result result = {.options = tl_options_of(&own)};
    result.options.trace = own.out || own.json;
    json_t *row = tl_json_add_object(c->rows);
    tl_json_put_text(row, "method", method->name);
    tl_error refusal;
    double start = tl_wall_seconds();
    if (tl_run_backend(&own, c->grid, &partition, &result, &refusal)) {
        result.seconds = tl_wall_seconds() - start;
        add_row(c, &result, row);
    } else {
        tl_json_put_text(row, "status", "refused");
        tl_json_put_text(row, "reason", refusal.text);
        if (!own.json) {
            printf("%-13s refused: %s\n", method->name, refusal.text);
        }
    }
    fflush(stdout);
    tl_outcome_clear(&result.outcome);
    tl_partition_clear(&partition);
    free(own.parameters.items);
}

static bool check(const tl_arguments *arguments, const tl_grid *grid, tl_error *error) {
    for (int i = 0; i < arguments->parameters.count; i++) {
        if (!check_parameter(arguments, arguments->parameters.items[i], error)) {
            return false;
        }
    }
    tl_partition partition;
    bool has_areas = tl_partition_make_overlapping(grid, arguments->areas, &partition, error);
    tl_partition_clear(&partition);
    return has_areas;
}

static tl_exit compare(const tl_arguments *given, const tl_case *source, tl_error *error) {
    tl_arguments arguments = *given;
    arguments.method = tl_method_at(0)->name;
    tl_options options = tl_options_of(&arguments);
    tl_outcome central;
    if (!check(&arguments, &source->grid, error) ||
        !tl_solve_whole(&source->grid, &options, &central, error)) {
        return TL_EXIT_BAD_INPUT;
    }
    bool is_known = central.status == TL_STATUS_OPTIMAL;
    comparison c = {&arguments, &source->grid,
                    .optimum = is_known ? central.solution.objective : NAN};
    json_t *document = tl_json_document();
    tl_json_put_text(document, "case", arguments.operand);
    tl_json_put_text(document, "model", options.model);
    tl_json_put_text(document, "minimised", arguments.objective);
    tl_json_put_number(document, "tolerance", options.tolerance);
    json_t *reference = tl_json_put_object(document, "central");
    tl_json_put_text(reference, "status", tl_status_name(central.status));
    tl_json_put_number(reference, "objective", c.optimum);
    c.rows = tl_json_put_array(document, "methods");
    if (!arguments.json) {
        print_heading(&c, &central);
    }
    for (int i = 0; tl_method_at(i); i++) {
        if (tl_method_fits(tl_method_at(i), options.model)) {
            run_method(&c, tl_method_at(i));
        }
    }
    tl_outcome_clear(&central);
    tl_exit code = c.finished == c.ran ? TL_EXIT_DONE : TL_EXIT_OTHER_STATUS;
    return tl_comparison_deliver(document, c.ran ? code : TL_EXIT_BAD_INPUT, &arguments);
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
