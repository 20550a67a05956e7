#include "cli/live.h"
#include "dispatch/schedule.h"
#include "fleet/collect.h"

#include <limits.h>
#include <math.h>

enum {
    SEEDING_MS = 1000 /* allowed for the seed to reach every agent */
};

static const tl_option live_options[] = {
    {TL_OPTION("--live", FLAG, live),
     .help = "step by the agents' wall clocks, with their devices"},
    {TL_OPTION("--start", TEXT, start), .value = "TIME", .needs = "--live",
     .help = "when step 0 begins, such as 2030-01-31T00:00+01:00 (default: as in the fleet's live "
             "job, or else as soon as it can)"},
    {TL_OPTION("--step-seconds", NUMBER, step_s), .value = "S", .min = 0.1, .max = 1e6,
     .needs = "--live",
     .help = "a step's length on the clock, to rehearse (default: its real one)"},
    {TL_OPTION("--deadline", NUMBER, deadline_s), .value = "S", .min = 0.01, .max = 1e6,
     .needs = "--live",
     .help = "seconds to solve before each step begins (default: half a step, at most 60)"},
    {TL_OPTION("--skew", NUMBER, skew_s), .value = "S", .min = 1e-3, .max = 1e6, .needs = "--live",
     .help =
         "how far the agents' clocks may differ (default: an eighth of the deadline, at most 2)"},
    {TL_OPTION("--reset-state", FLAG, reset_state), .needs = "--live",
     .help = "as --new, and start from the scenario's state of charge, whatever job came before"},
    {0},
};

const tl_option_group tl_live_group = {"Live operation", live_options};

Tieline__Seed__Carry tl_live_carry_option(const tl_arguments *arguments) {
    return arguments->reset_state ? TIELINE__SEED__CARRY__NEVER
           : arguments->anew      ? TIELINE__SEED__CARRY__UNLESS_RUNNING
                                  : TIELINE__SEED__CARRY__ALWAYS;
}

/* The receding-horizon options of the fleet's job. All zero if it has no job, or with --new. */
static tl_receding_options present_timetable(const tl_arguments *arguments, tl_client *client) {
    const Tieline__StatusRequest request = TIELINE__STATUS_REQUEST__INIT;
    tl_options present = {0};
    if (!arguments->anew && !arguments->reset_state) {
        tl_client_ask_status(client, &request, arguments->timeout_s * 1000);
        tl_collect_job_options(client, tl_latest_job(client), &present);
    }
    return present.receding;
}

bool tl_live_options(const tl_arguments *arguments, tl_client *client, tl_options *options,
                     tl_error *error) {
    tl_receding_options *receding = &options->receding;
    if (!arguments->live) {
        return receding->steps == 0 || present_timetable(arguments, client).start_unix_ms == 0 ||
               tl_fail(error,
                       "the fleet's job is live; add --live to go on with it, or --new to end it");
    }
    if (receding->steps == 0) {
        return tl_fail_at(error, arguments->operand, 0,
                          "--live needs a fleet that was split from a scenario");
    }
    if (arguments->start && (!tl_date_parse(arguments->start, &receding->start_unix_ms) ||
                             receding->start_unix_ms <= 0)) {
        return tl_fail(
            error,
            "--start takes a time with its offset from UTC, such as 2030-01-31T00:00Z or "
            "2030-01-31T00:00:00+01:00, not '%s'",
            arguments->start);
    }
    receding->steps = receding->repeats && !arguments->steps ? INT_MAX : receding->steps;
    receding->step_ms = arguments->step_s * 1000;
    receding->deadline_ms = arguments->deadline_s * 1000;
    receding->skew_ms = arguments->skew_s * 1000;
    tl_schedule schedule;
    if (!tl_schedule_make(receding, INFINITY, &schedule, error)) {
        return false;
    }
    if (!arguments->start) {
        tl_receding_options present = present_timetable(arguments, client);
        receding->start_unix_ms = present.step_ms == receding->step_ms ? present.start_unix_ms : 0;
    }
    if (receding->start_unix_ms == 0) {
        receding->start_unix_ms = ceil(tl_unix_ms() + SEEDING_MS + schedule.deadline_ms);
    }
    return true;
}
