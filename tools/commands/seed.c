/* tieline seed: give a running fleet its job. */
#include "fleet/seed.h"
#include "cli/live.h"
#include "commands/commands.h"
#include "dispatch/schedule.h"
#include "options/groups.h"

static tl_options chosen_options(const tl_arguments *arguments, tl_options options) {
    tl_override_options(arguments, &options);
    options.receding.steps = arguments->steps ? (int)arguments->steps : options.receding.steps;
    options.receding.starts_cold |= arguments->cold_start;
    options.trace = arguments->keeps_trace;
    return options;
}

static tl_exit seed(const tl_arguments *arguments, tl_client *client, tl_error *error) {
    tl_options options = chosen_options(arguments, client->fleet->options);
    if (client->fleet->options.receding.steps == 0 && (arguments->steps || arguments->cold_start)) {
        tl_fail_at(error, arguments->operand, 0,
                   "--steps and --cold-start need a fleet that was split from a scenario");
        return TL_EXIT_BAD_INPUT;
    }
    if (options.trace && client->fleet->options.receding.steps > 0) {
        tl_fail_at(error, arguments->operand, 0,
                   "--trace needs a fleet that was split from a case");
        return TL_EXIT_BAD_INPUT;
    }
    if (!tl_live_options(arguments, client, &options, error)) {
        return TL_EXIT_BAD_INPUT;
    }
    tl_job_mark mark;
    bool repeated = false;
    if (!tl_take_parameters(arguments, &options, error) ||
        !tl_seed_fleet(client, &options, tl_live_carry_option(arguments),
                       arguments->timeout_s * 1000, &mark, &repeated, error)) {
        return TL_EXIT_BAD_INPUT;
    }
    json_t *document = tl_json_document();
    tl_json_put_job(document, mark.id);
    tl_json_put_flag(document, "repeated", repeated);
    if (mark.id && !arguments->json) {
        printf("Job %s: %s by %s%s\n", tl_job_text(mark.id).text, options.model, options.method,
               repeated ? ", which the fleet already has" : "");
    }
    if (mark.id && arguments->live) {
        tl_date start = tl_date_format(options.receding.start_unix_ms);
        tl_json_put_text(document, "start", start.text);
        if (!arguments->json) {
            printf("Live, with step 0 at %s\n", start.text);
        }
    }
    return tl_remote_report(arguments, client, mark.id ? "seeded" : NULL, document);
}

static tl_exit run(const tl_arguments *arguments, tl_error *error) {
    return tl_with_fleet(arguments, seed, error);
}

/* With no presets, since fleet.yaml has those. */
static const tl_option job[] = {
    {TL_OPTION("--model", TEXT, model), .value = "M", .help = "the physics"},
    {TL_OPTION("--method", TEXT, method), .value = "M", .help = "how the agents agree"},
    {TL_OPTION("--param", LIST, parameters), .value = "NAME=VALUE",
     .help = "a parameter of the method; may be repeated"},
    {TL_OPTION("--objective", CHOICE, objective), .value = "cost|loss", .help = "what to minimise"},
    {TL_OPTION("--ignore-line-limits", FLAG, ignore_line_limits),
     .help = "leave out the MVA ratings"},
    {TL_OPTION("--tol", NUMBER, tolerance), .value = "T", .min = 1e-12, .max = 1,
     .help = "the largest mismatch to accept, in p.u."},
    {TL_OPTION("--peer-timeout", NUMBER, peer_timeout_s), .value = "S", .min = 1e-3, .max = 1e6,
     .help = "seconds after which a neighbour counts as silent"},
    {0},
};

static const tl_option seeding[] = {
    {TL_OPTION("--new", FLAG, anew), .help = "start afresh even if the fleet already has this job"},
    {TL_OPTION("--trace", FLAG, keeps_trace),
     .help = "have the agents keep every round's residuals, for the curves in collect's report"},
    {TL_REPLY_TIMEOUT("10")},
    {0},
};

static const tl_option_group job_group = {"Job, in place of what fleet.yaml says", job};
static const tl_option_group seeding_group = {"Seeding", seeding};
static const tl_option_group *const groups[] = {&job_group,     &tl_steps_group,   &tl_live_group,
                                                &seeding_group, &tl_general_group, NULL};

const tl_command tl_seed_command = {"seed", "FLEET", "Give a running fleet its job", groups, run};
