/* tieline run: a scenario's rolling dispatch, by daemons, simulated agents or central solves. */
#include "cli/backend.h"
#include "cli/deliver.h"
#include "cli/scenario.h"
#include "commands/commands.h"
#include "options/areas.h"
#include "options/groups.h"
#include "peer/peer.h"
#include "result/day.h"

#include <strings.h>

static bool run_steps(const tl_arguments *arguments, const tl_grid *grid, tl_partition *partition,
                      tl_time_series *day, tl_error *error) {
    if (arguments->central) {
        day->result.mode = TL_MODE_CENTRAL;
        day->result.outcome.areas = 1;
        day->logs = TL_NEW(tl_step_log, 1);
        tl_time_series_run_centrally(grid, &day->result.options, day->logs);
        return true;
    }
    if (!tl_choose_areas(arguments, grid, &day->result.options, partition, error)) {
        return false;
    }
    day->logs = TL_NEW(tl_step_log, partition->area_count);
    return tl_run_agents(arguments, grid, partition, &day->result, day->logs, error);
}

static tl_exit run_day(const tl_arguments *arguments, const tl_scenario *scenario,
                       tl_error *error) {
    const tl_grid *grid = &scenario->source.grid;
    tl_partition partition = {0};
    tl_time_series day = {.result = {.case_name = arguments->operand,
                                     .seed = arguments->seed,
                                     .source = &scenario->source}};
    tl_exit code = TL_EXIT_BAD_INPUT;
    double start = tl_wall_seconds();
    if (tl_scenario_options(arguments, scenario, &day.result.options, error) &&
        tl_take_parameters(arguments, &day.result.options, error) &&
        tl_peer_check(&day.result.options, grid, error) &&
        run_steps(arguments, grid, &partition, &day, error)) {
        day.result.seconds = tl_wall_seconds() - start;
        json_t *document = tl_time_series_json(&day);
        if (arguments->verify) {
            tl_time_series_verify(grid, &day.result.options, document);
        }
        code = tl_time_series_deliver(document, arguments);
    }
    tl_time_series_clear(&day);
    tl_partition_clear(&partition);
    return code;
}

static tl_exit run(const tl_arguments *arguments, tl_error *error) {
    const char *ending = strrchr(arguments->operand, '.');
    if (ending && (strcasecmp(ending, ".m") == 0 || strcasecmp(ending, ".mat") == 0 ||
                   strcasecmp(ending, ".dss") == 0)) {
        tl_fail_at(error, arguments->operand, 0,
                   "this is a case; `tieline run` takes a scenario file that names it");
        return TL_EXIT_BAD_INPUT;
    }
    return tl_with_scenario(arguments, run_day, error);
}

static const tl_option files[] = {
    {TL_OPTION("--out", TEXT, out), .value = "DIR",
     .help = "write report.html, result.json, steps.csv, generators.csv, storage.csv, buses.csv "
             "and branches.csv there"},
    {0},
};

static const tl_option_group files_group = {"Files", files};
static const tl_option_group *const groups[] = {
    &tl_steps_group,   &tl_problem_group, &tl_agents_group,  &tl_backend_group,
    &tl_network_group, &files_group,      &tl_general_group, NULL};

const tl_command tl_run_command = {
    "run", "SCENARIO", "Dispatch a scenario step by step over a rolling horizon", groups, run};
