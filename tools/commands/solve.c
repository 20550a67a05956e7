/* tieline solve: the optimal power flow, by daemons, simulated agents or one central solve. */
#include "cli/backend.h"
#include "cli/deliver.h"
#include "commands/commands.h"
#include "model/central.h"
#include "options/groups.h"
#include "output/trace.h"

#include <string.h>

static void verify(const tl_grid *grid, tl_result *result, tl_verification *verification) {
    tl_verify(grid, &result->options, &result->outcome, verification);
    result->verification = verification;
    if (verification->verdict == TL_VERDICT_CONTRADICTED) {
        result->outcome.status = TL_STATUS_FAILED;
        result->outcome.reason[0] = '\0';
        tl_text_append(result->outcome.reason, "%s", tl_contradict(verification->reason).text);
    }
}

static void find_bound(const tl_grid *grid, tl_result *result, tl_outcome *bound) {
    tl_options options = result->options;
    (void)snprintf(options.model, sizeof options.model, "soc");
    tl_error error;
    if (!tl_solve_central(grid, &options, bound, &error)) {
        *bound = (tl_outcome){.status = TL_STATUS_FAILED};
        tl_text_append(bound->reason, "%s", error.text);
    }
    result->bound = bound;
}

static tl_exit solve(const tl_arguments *arguments, const tl_case *source, tl_error *error) {
    tl_partition partition = {0};
    tl_verification verification = {0};
    tl_outcome bound = {0};
    tl_result result = {.case_name = arguments->operand,
                        .options = tl_options_of(arguments),
                        .seed = arguments->seed,
                        .source = source};
    result.options.trace |= arguments->out || arguments->json;
    tl_exit code = TL_EXIT_BAD_INPUT;
    double start = tl_wall_seconds();
    if (tl_trace_prepare(arguments, error) &&
        tl_run_backend(arguments, &source->grid, &partition, &result, error)) {
        result.seconds = tl_wall_seconds() - start;
        if (arguments->verify) {
            verify(&source->grid, &result, &verification);
        }
        if (arguments->bound) {
            find_bound(&source->grid, &result, &bound);
        }
        bool is_traced = tl_trace_write(arguments, &result.outcome);
        code = tl_result_deliver(&result, arguments);
        code = is_traced ? code : TL_EXIT_BAD_INPUT;
    }
    tl_outcome_clear(&result.outcome);
    tl_outcome_clear(&bound);
    tl_verification_clear(&verification);
    tl_partition_clear(&partition);
    return code;
}

static tl_exit run(const tl_arguments *arguments, tl_error *error) {
    if (arguments->bound && strcmp(arguments->model, "ac") != 0) {
        tl_fail(error, "--bound needs --model ac");
        return TL_EXIT_BAD_INPUT;
    }
    return tl_with_case(arguments, solve, error);
}

static const tl_option bound_options[] = {
    {TL_OPTION("--bound", FLAG, bound),
     .help = "say how far at most the ac result is from the global optimum, by model soc"},
    {0},
};
static const tl_option_group bound_group = {"Bounding", bound_options};

static const tl_option trace_options[] = {
    {TL_OPTION("--trace", TEXT, trace), .value = "FILE.csv",
     .help = "write the residuals and the objective of every round there"},
    {0},
};
static const tl_option_group trace_group = {"Following the rounds", trace_options};

static const tl_option_group *const groups[] = {
    &tl_problem_group, &tl_agents_group, &tl_backend_group, &bound_group, &tl_network_group,
    &tl_files_group,   &trace_group,     &tl_general_group, NULL};

const tl_command tl_solve_command = {
    "solve", "CASE", "Find the optimal dispatch with one tielined process per area", groups, run};
