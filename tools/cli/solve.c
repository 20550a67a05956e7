/* tieline solve: the optimal power flow, by daemons, simulated agents or one central solve. */
#include "cli/backend.h"
#include "cli/groups.h"

static void verify(const tl_grid *grid, tl_result *result, tl_verification *verification) {
    tl_verify(grid, &result->options, &result->outcome, verification);
    result->verification = verification;
    if (verification->verdict == TL_VERDICT_CONTRADICTED) {
        fprintf(stderr, "tieline: VERIFICATION FAILED: %s\n", verification->reason);
        result->outcome.status = TL_STATUS_FAILED;
        result->outcome.reason[0] = '\0';
        tl_text_append(result->outcome.reason, "verification failed: %s", verification->reason);
    }
}

static tl_exit solve(const tl_arguments *arguments, const tl_case *source, tl_error *error) {
    tl_partition partition = {0};
    tl_verification verification = {0};
    tl_result result = {.case_name = arguments->operand,
                        .options = tl_options_of(arguments),
                        .seed = arguments->seed,
                        .source = source};
    tl_exit code = TL_EXIT_BAD_INPUT;
    double start = tl_wall_seconds();
    if (tl_run_backend(arguments, &source->grid, &partition, &result, error)) {
        result.seconds = tl_wall_seconds() - start;
        if (arguments->verify) {
            verify(&source->grid, &result, &verification);
        }
        code = tl_result_deliver(&result, arguments);
    }
    tl_outcome_clear(&result.outcome);
    tl_verification_clear(&verification);
    tl_partition_clear(&partition);
    return code;
}

static tl_exit run(const tl_arguments *arguments, tl_error *error) {
    return tl_with_case(arguments, solve, error);
}

static const tl_option_group *const groups[] = {&tl_problem_group,
                                                &tl_agents_group,
                                                &tl_backend_group,
                                                &tl_network_group,
                                                &tl_files_group,
                                                &tl_general_group,
                                                NULL};

const tl_command tl_solve_command = {
    "solve", "CASE", "Find the optimal dispatch with one tielined process per area", groups, run};
