/* tieline solve: the optimal power flow, by daemons, simulated agents or one central solve. */
#include "cli/deliver.h"
#include "cli/study.h"
#include "commands/commands.h"
#include "options/groups.h"
#include "output/trace.h"

static tl_exit solve(const tl_arguments *arguments, const tl_case *source, tl_error *error) {
    const char *trace = arguments->trace;
    const char *inputs[] = {arguments->operand, arguments->areas, NULL};
    tl_options options = tl_options_of(arguments);
    options.trace = trace || arguments->out || arguments->json;
    if ((trace && !tl_trace_prepare(trace, inputs, error)) ||
        !tl_take_parameters(arguments, &options, error)) {
        return TL_EXIT_BAD_INPUT;
    }
    tl_progress progress;
    tl_study study = tl_study_of(arguments, &options, &progress);
    tl_result result;
    tl_exit code = TL_EXIT_BAD_INPUT;
    if (tl_solve(source, &study, &result, error)) {
        tl_error fault;
        bool is_lost = trace && !tl_trace_write(trace, &result.outcome, arguments->central, &fault);
        if (is_lost) {
            tl_print_error(fault.text);
        }
        code = tl_result_deliver(&result, arguments);
        code = is_lost ? TL_EXIT_BAD_INPUT : code;
    }
    tl_result_clear(&result);
    return code;
}

static tl_exit run(const tl_arguments *arguments, tl_error *error) {
    if (arguments->bound && !tl_can_bound(arguments->model)) {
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
