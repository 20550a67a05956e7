#include "cli/live.h"

#include <limits.h>
#include <math.h>

#include "fleet/collect.h"
#include "live/schedule.h"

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
    {0},
};

const tl_option_group tl_live_group = {"Live operation", live_options};

/* That of the fleet's job; all zero if there is none, or with --new. */
static tl_rolling present_rolling(const tl_arguments *arguments, tl_client *client) {
    const Tieline__StatusRequest request = TIELINE__STATUS_REQUEST__INIT;
    tl_options present = {0};
    if (!arguments->anew) {
        tl_client_ask_status(client, &request, arguments->timeout_s * 1000);
        tl_collect_job_options(client, tl_latest_job(client), &present);
    }
    return present.rolling;
}

bool tl_live_options(const tl_arguments *arguments, tl_client *client, tl_options *options,
                     tl_error *error) {
    tl_rolling *rolling = &options->rolling;
    if (!arguments->live) {
        return rolling->steps == 0 || present_rolling(arguments, client).start_unix_ms == 0 ||
               tl_fail(error,
                       "the fleet's job is live; add --live to go on with it, or --new to end it");
    }
    if (rolling->steps == 0) {
        return tl_fail_at(error, arguments->operand, 0,
                          "--live needs a fleet that was split from a scenario");
    }
    if (arguments->start && (!tl_date_parse(arguments->start, &rolling->start_unix_ms) ||
                             rolling->start_unix_ms <= 0)) {
        return tl_fail(
            error,
            "--start takes a time with its offset from UTC, such as 2030-01-31T00:00Z or "
            "2030-01-31T00:00:00+01:00, not '%s'",
            arguments->start);
    }
    rolling->steps = rolling->repeats && !arguments->steps ? INT_MAX : rolling->steps;
    rolling->step_ms = arguments->step_s * 1000;
    rolling->deadline_ms = arguments->deadline_s * 1000;
    rolling->skew_ms = arguments->skew_s * 1000;
    tl_schedule schedule;
    if (!tl_schedule_make(rolling, INFINITY, &schedule, error)) {
        return false;
    }
    if (!arguments->start) {
        tl_rolling present = present_rolling(arguments, client);
        rolling->start_unix_ms = present.step_ms == rolling->step_ms ? present.start_unix_ms : 0;
    }
    if (rolling->start_unix_ms == 0) {
        rolling->start_unix_ms = ceil(tl_unix_ms() + SEEDING_MS + schedule.deadline_ms);
    }
    return true;
}

static void put_live(json_t *live, const Tieline__LiveStatus *status) {
    tl_json_put_text(live, "start", tl_date_format(status->start_unix_ms).text);
    tl_json_put_text(live, "clock", tl_date_format(status->clock_unix_ms).text);
    tl_json_put_number(live, "step_s", status->step_ms / 1e3);
    tl_json_put_number(live, "skew_s", status->skew_ms / 1e3);
    tl_json_put_integer(live, "next_step", status->next_step);
    tl_json_put_flag(live, "finished", status->finished);
    tl_json_put_text(live, "source", status->source);
    json_t *steps = tl_json_put_object(live, "steps");
    for (size_t i = 0; i < status->n_steps; i++) {
        tl_json_put_integer(steps, status->steps[i]->name, (int64_t)status->steps[i]->value);
    }
    tl_json_put_integer(live, "unstored_steps", status->unstored_steps);
    json_t *inputs = tl_json_put_object(live, "inputs");
    tl_json_put_integer(inputs, "fresh", status->fresh_inputs);
    tl_json_put_integer(inputs, "stale", status->stale_inputs);
    tl_json_put_integer(inputs, "unknown", status->unknown_inputs);
}

void tl_live_put_status(json_t *agent, const Tieline__AgentStatus *status) {
    if (status->live) {
        put_live(tl_json_put_object(agent, "live"), status->live);
    }
    json_t *connections = tl_json_put_array(agent, "connections");
    for (size_t i = 0; i < status->n_connections; i++) {
        const Tieline__ConnectionStatus *from = status->connections[i];
        json_t *connection = tl_json_add_object(connections);
        tl_json_put_text(connection, "name", from->name);
        tl_json_put_flag(connection, "connected", from->connected);
        tl_json_put_flag(connection, "write", from->writes);
        tl_json_put_text(connection, "problem", from->problem);
        tl_json_put_integer(connection, "readings", (int64_t)from->readings);
        tl_json_put_integer(connection, "commands", (int64_t)from->commands);
        tl_json_put_integer(connection, "errors", (int64_t)from->errors);
    }
}

static void print_steps(const json_t *agents) {
    const char *title =
        "\nArea  Next step  Last from  Solved    Plan    Safe  Missed  Fresh  Stale  "
        "Unknown  Clock\n";
    for (size_t k = 0; k < json_array_size(agents); k++) {
        const json_t *live = json_object_get(json_array_get(agents, k), "live");
        if (!live) {
            continue;
        }
        const json_t *steps = json_object_get(live, "steps");
        const json_t *inputs = json_object_get(live, "inputs");
        char next[32] = "none";
        if (!json_is_true(json_object_get(live, "finished"))) {
            snprintf(next, sizeof next, "%.0f", tl_json_number(live, "next_step"));
        }
        printf("%s%4zu %10s  %-9s %7.0f %7.0f %7.0f %7.0f %6.0f %6.0f %8.0f  %s\n", title, k + 1,
               next, tl_json_text(live, "source"), tl_json_number(steps, "solved"),
               tl_json_number(steps, "plan"), tl_json_number(steps, "safe"),
               tl_json_number(steps, "missed"), tl_json_number(inputs, "fresh"),
               tl_json_number(inputs, "stale"), tl_json_number(inputs, "unknown"),
               tl_json_text(live, "clock"));
        title = "";
    }
}

void tl_live_print_status(const json_t *agents) {
    print_steps(agents);
    const char *title =
        "\nArea  Connection        State  Writes  Readings  Commands  Last problem\n";
    for (size_t k = 0; k < json_array_size(agents); k++) {
        const json_t *connections = json_object_get(json_array_get(agents, k), "connections");
        for (size_t i = 0; i < json_array_size(connections); i++) {
            const json_t *c = json_array_get(connections, i);
            printf("%s%4zu  %-16s  %-5s  %-6s %9.0f %9.0f  %s\n", title, k + 1,
                   tl_json_text(c, "name"),
                   json_is_true(json_object_get(c, "connected")) ? "up" : "down",
                   json_is_true(json_object_get(c, "write")) ? "yes" : "no",
                   tl_json_number(c, "readings"), tl_json_number(c, "commands"),
                   tl_json_text(c, "problem"));
            title = "";
        }
    }
}
