/* tieline run: a scenario's receding-horizon dispatch, by agents or by central solves. */
#include "cli/deliver.h"
#include "cli/scenario.h"
#include "cli/study.h"
#include "commands/commands.h"
#include "formats/format.h"
#include "options/groups.h"

static tl_exit run_scenario(const tl_arguments *given, const tl_scenario *scenario,
                            tl_error *error) {
    tl_arguments chosen = *given;
    const tl_arguments *arguments = &chosen;
    chosen.model = given->plant ? tl_model_for_plant(given) : given->model;
    tl_options options;
    if (!tl_scenario_options(arguments, scenario, &options, error) ||
        !tl_take_parameters(arguments, &options, error)) {
        return TL_EXIT_BAD_INPUT;
    }
    if (arguments->plant && tl_was_given(arguments, "--timeout")) {
        options.receding.deadline_ms = 1000 * arguments->timeout_s;
    }
    tl_progress progress;
    tl_study study = tl_study_of(arguments, &options, &progress);
    tl_time_series series;
    tl_exit code = tl_run(&scenario->source, &study, &series, error)
                       ? tl_time_series_deliver(&series, arguments)
                       : TL_EXIT_BAD_INPUT;
    tl_time_series_clear(&series);
    return code;
}

static tl_exit run(const tl_arguments *arguments, tl_error *error) {
    if (tl_format_by_ending(arguments->operand)) {
        tl_fail_at(error, arguments->operand, 0,
                   "this is a case; `tieline run` takes a scenario file that names it");
        return TL_EXIT_BAD_INPUT;
    }
    return tl_with_scenario(arguments, run_scenario, error);
}

static const tl_option files[] = {
    {TL_OPTION("--out", TEXT, out), .value = "DIR",
     .help = "write report.html, result.json, steps.csv, generators.csv, storage.csv, buses.csv "
             "and branches.csv there"},
    {0},
};

static const tl_option plant[] = {
    {TL_OPTION("--plant", TEXT, plant), .value = "FILE", .needs = "--simulate",
     .conflicts = {"--verify"},
     .help = "run the agents' live logic against the emulated grid that this file describes"},
    {TL_OPTION("--open-loop", FLAG, open_loop), .needs = "--plant",
     .help = "do not let measured voltages and flows correct the model, for comparison"},
    {0},
};

static const tl_option_group plant_group = {"An emulated grid", plant};
static const tl_option_group files_group = {"Files", files};
static const tl_option_group *const groups[] = {
    &tl_steps_group,   &tl_problem_group, &tl_agents_group,
    &tl_backend_group, &tl_network_group, &plant_group,
    &files_group,      &tl_general_group, NULL};

const tl_command tl_run_command = {
    "run", "SCENARIO", "Dispatch a scenario step by step over a receding horizon", groups, run};
