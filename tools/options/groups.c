#include "options/groups.h"

#include "method/method.h"

#include <stdio.h>
#include <string.h>

static const tl_option general[] = {
    {TL_OPTION("--json", FLAG, json), .help = "print one JSON object on standard output"},
    {TL_OPTION("--help", FLAG, help), .help = "show this help"},
    {0},
};

static const tl_option files[] = {
    {TL_OPTION("--out", TEXT, out), .value = "DIR",
     .help =
         "write report.html, result.json, buses.csv, generators.csv, branches.csv and solved.m or "
         "solved.dss there"},
    {0},
};

static const tl_option problem[] = {
    {TL_OPTION("--model", TEXT, model), .value = "M", .preset = "ac",
     .help = "the physics: ac, dc, soc (the cone relaxation of ac), sdp (that of a radial grid), "
             "or dispatch for limited links "
             "without voltages"},
    {TL_OPTION("--objective", CHOICE, objective), .value = "cost|loss", .preset = "cost",
     .help = "minimise the cost per hour, or total generation in MW"},
    {TL_OPTION("--ignore-line-limits", FLAG, ignore_line_limits),
     .help = "leave out the branches' MVA ratings"},
    {TL_OPTION("--vmin", NUMBER, vm_min), .value = "PU", .min = 0.01, .max = 2,
     .help = "the lowest voltage at every bus (default: the case's; 0.95 on a feeder)"},
    {TL_OPTION("--vmax", NUMBER, vm_max), .value = "PU", .min = 0.01, .max = 2,
     .help = "the highest (default: the case's; 1.05 on a feeder)"},
    {TL_OPTION("--control-capacitors", FLAG, control_capacitors),
     .help = "let each phase of a feeder's capacitors give anything from 0 to its rating"},
    {0},
};

static void list_methods(char *text) {
    for (int i = 0; tl_method_at(i); i++) {
        const tl_method *method = tl_method_at(i);
        tl_text_append(text, "%s%s",
                       i == 0                ? ": "
                       : tl_method_at(i + 1) ? ", "
                                             : " or ",
                       method->name);
        if (method->model) {
            tl_text_append(text, " (under %s)", method->model->name);
        }
    }
}

static const tl_option agents[] = {
    {TL_OPTION("--areas", TEXT, areas), .value = "AREAS", .ignored_with = "--central",
     .help = "a number of connected areas; case or zone for the file's; bus or generator for one "
             "each; or a CSV file of bus,area (default: the case's own if it has several, else a "
             "number that suits its size)"},
    {TL_OPTION("--method", TEXT, method), .value = "M", .preset = "curvature",
     .ignored_with = "--central", .help = "how the agents agree", .list_values = list_methods},
    {TL_OPTION("--param", LIST, parameters), .value = "NAME=VALUE",
     .help = "a parameter of the method; may be repeated"},
    {TL_OPTION("--tol", NUMBER, tolerance), .value = "T", .preset = "1e-4", .min = 1e-12, .max = 1,
     .help = "the largest mismatch to accept on a tie, in p.u."},
    {TL_OPTION("--peer-timeout", NUMBER, peer_timeout_s), .value = "S", .preset = "10", .min = 1e-3,
     .max = 1e6, .ignored_with = "--central",
     .help = "seconds after which a neighbour that sends nothing counts as silent"},
    {0},
};

static const tl_option backend[] = {
    {TL_OPTION("--central", FLAG, central), .conflicts = {"--simulate"},
     .help = "one solve of the whole grid, with no agents"},
    {TL_OPTION("--simulate", FLAG, simulate),
     .help = "the same agents in one process, in virtual time"},
    {TL_OPTION("--transport", CHOICE, transport), .value = "ipc|tcp", .preset = "ipc",
     .conflicts = {"--central", "--simulate"}, .help = "what the daemons talk over"},
    {TL_OPTION("--timeout", NUMBER, timeout_s), .value = "S", .preset = "300", .min = 1e-6,
     .max = 1e9, .ignored_with = "--central",
     .help = "seconds before giving up a solve; virtual ones with --simulate"},
    {TL_OPTION("--verify", FLAG, verify),
     .help = "compare with the central solve, and run a power flow at the set-points"},
    {0},
};

static const tl_option network[] = {
    {TL_OPTION("--loss", NUMBER, loss), .value = "P", .max = 1, .conflicts = {"--central"},
     .help = "the probability that a message between agents is lost"},
    {TL_OPTION("--delay", NUMBER, delay_ms), .value = "MS", .max = 1e6, .conflicts = {"--central"},
     .help = "hold each message this long"},
    {TL_OPTION("--jitter", NUMBER, jitter_ms), .value = "MS", .max = 1e6,
     .conflicts = {"--central"}, .help = "and up to this much longer, at random"},
    {TL_OPTION("--seed", INTEGER, seed), .value = "N", .preset = "1", .max = (double)INT64_MAX,
     .ignored_with = "--central", .help = "of all that is random; a simulation replays exactly"},
    {TL_OPTION("--duplicate", NUMBER, duplication), .value = "P", .max = 1, .needs = "--simulate",
     .help = "the probability that a message arrives twice"},
    {TL_OPTION("--faults", INTEGER, drawn_faults), .value = "N", .max = 1000, .needs = "--simulate",
     .help = "draw this many faults by the seed; they all end"},
    {TL_OPTION("--fault", LIST, faults), .value = "FAULT", .needs = "--simulate",
     .help = "KIND:AREA[-OTHER]:START_MS[:END_MS], where KIND is pause, restart, resume, cut, "
             "split, slow or hang; may be repeated"},
    {0},
};

static const tl_option steps[] = {
    {TL_OPTION("--steps", INTEGER, steps), .value = "N", .min = 1, .max = 1e9,
     .help = "run this many steps (default: the scenario's)"},
    {TL_OPTION("--cold-start", FLAG, cold_start), .ignored_with = "--central",
     .help = "start each step afresh, and not from the last one's plan"},
    {0},
};

const tl_option_group tl_steps_group = {"Steps of a scenario", steps};
const tl_option_group tl_general_group = {"General", general};
const tl_option_group tl_files_group = {"Files", files};
const tl_option_group tl_problem_group = {"Problem", problem};
const tl_option_group tl_agents_group = {"Agents", agents};
const tl_option_group tl_backend_group = {"Running", backend};
const tl_option_group tl_network_group = {"Impairing the network", network};

/* A method that was the default for the old model gives way to the default for the new one. */
static void choose_model_and_method(const tl_arguments *arguments, tl_options *options) {
    bool had_default = strcmp(options->method, tl_default_method(options->model)->name) == 0;
    if (arguments->model) {
        snprintf(options->model, sizeof options->model, "%s", arguments->model);
    }
    const char *method = had_default ? tl_default_method(options->model)->name : options->method;
    if (tl_was_given(arguments, "--method")) {
        method = arguments->method;
    }
    if (strcmp(method, options->method) != 0) {
        options->parameters[0] = '\0'; /* they were another method's */
        snprintf(options->method, sizeof options->method, "%s", method);
    }
}

void tl_override_options(const tl_arguments *arguments, tl_options *options) {
    choose_model_and_method(arguments, options);
    if (arguments->objective) {
        bool is_loss = strcmp(arguments->objective, "loss") == 0;
        options->objective = is_loss ? TL_OBJECTIVE_LOSS : TL_OBJECTIVE_COST;
    }
    options->ignore_line_limits |= arguments->ignore_line_limits;
    if (arguments->tolerance > 0) {
        options->tolerance = arguments->tolerance;
    }
    if (arguments->peer_timeout_s > 0) {
        options->peer_timeout_ms = arguments->peer_timeout_s * 1000;
    }
}

tl_options tl_options_of(const tl_arguments *arguments) {
    tl_options options = TL_DEFAULT_OPTIONS;
    tl_override_options(arguments, &options);
    return options;
}

bool tl_take_parameters(const tl_arguments *arguments, tl_options *options, tl_error *error) {
    for (int i = 0; i < arguments->parameters.count; i++) {
        if (!tl_options_set_parameters(options, arguments->parameters.items[i], error)) {
            return false;
        }
    }
    return true;
}
