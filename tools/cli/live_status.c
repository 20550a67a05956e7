#include "cli/live.h"
#include "dispatch/schedule.h"

#include <math.h>

static void put_counters(json_t *object, Tieline__Counter *const *counters, size_t count) {
    for (size_t i = 0; i < count; i++) {
        tl_json_put_integer(object, counters[i]->name, (int64_t)counters[i]->value);
    }
}

static void put_last_step(json_t *live, ProtobufCBinaryData packed) {
    Tieline__StepRecord *record =
        packed.len ? tieline__step_record__unpack(NULL, packed.len, packed.data) : NULL;
    json_object_set_new(live, "last_step", record ? tl_live_step_json(record) : json_null());
    tieline__step_record__free_unpacked(record, NULL);
}

static void put_live(json_t *live, const Tieline__LiveStatus *status) {
    tl_json_put_text(live, "start", tl_date_format(status->start_unix_ms).text);
    tl_json_put_text(live, "clock", tl_date_format(status->clock_unix_ms).text);
    tl_json_put_text(live, "clock_state",
                     status->clock_too_early      ? "too_early"
                     : status->wall_ahead_ms != 0 ? "holdover"
                                                  : "ok");
    tl_json_put_number(live, "clock_jump_s", status->wall_ahead_ms / 1e3);
    tl_json_put_number(live, "step_s", status->step_ms / 1e3);
    tl_json_put_number(live, "skew_s", status->skew_ms / 1e3);
    tl_json_put_integer(live, "next_step", status->next_step);
    tl_json_put_flag(live, "finished", status->finished);
    tl_json_put_text(live, "source", status->source);
    put_counters(tl_json_put_object(live, "steps"), status->steps, status->n_steps);
    tl_json_put_integer(live, "unstored_steps", status->unstored_steps);
    json_t *inputs = tl_json_put_object(live, "inputs");
    tl_json_put_integer(inputs, "fresh", status->fresh_inputs);
    tl_json_put_integer(inputs, "stale", status->stale_inputs);
    tl_json_put_integer(inputs, "unknown", status->unknown_inputs);
    put_counters(tl_json_put_object(live, "refusals"), status->refusals, status->n_refusals);
    put_last_step(live, status->last_step);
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
        "\nArea  Next step  Last from  Solved   Alone    Plan    Safe  Missed  Fresh  Stale  "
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
        printf("%s%4zu %10s  %-9s %7.0f %7.0f %7.0f %7.0f %7.0f %6.0f %6.0f %8.0f  %s\n", title,
               k + 1, next, tl_json_text(live, "source"), tl_json_number(steps, "solved"),
               fmax(0, tl_json_number(steps, "alone")), /* an older agent has none */
               tl_json_number(steps, "plan"), tl_json_number(steps, "safe"),
               tl_json_number(steps, "missed"), tl_json_number(inputs, "fresh"),
               tl_json_number(inputs, "stale"), tl_json_number(inputs, "unknown"),
               tl_json_text(live, "clock"));
        title = "";
    }
}

void tl_live_print_status(const json_t *agents) {
    print_steps(agents);
    tl_live_print_last_steps(agents);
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
