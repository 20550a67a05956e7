/* tieline flow: the power flow at the file's set-points. */
#include "flow/flow.h"
#include "cli/deliver.h"
#include "commands/commands.h"
#include "net/loop.h"
#include "options/groups.h"
#include "result/result.h"

static tl_exit flow(const tl_arguments *arguments, const tl_case *source, tl_error *error) {
    (void)error;
    tl_result result = {.mode = TL_MODE_FLOW, .case_name = arguments->operand, .source = source};
    tl_time start = tl_now();
    tl_power_flow(&source->grid, &result.outcome);
    result.seconds = (tl_now() - start) / 1000;
    tl_exit code = tl_result_deliver(&result, arguments);
    tl_result_clear(&result);
    return code;
}

static tl_exit run(const tl_arguments *arguments, tl_error *error) {
    return tl_with_case(arguments, flow, error);
}

static const tl_option_group *const groups[] = {&tl_files_group, &tl_general_group, NULL};

const tl_command tl_flow_command = {
    "flow", "CASE", "Run an AC power flow at the file's set-points, with no limit enforced", groups,
    run};
