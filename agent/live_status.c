/* The live job and the connections, for `tieline status` and the metrics alike. */
#include "agent.h"

static Tieline__LiveStatus *describe_run(const tl_run *run) {
    const tl_live *live = &run->agent->live;
    const tl_schedule *schedule = &run->live.schedule;
    Tieline__LiveStatus *status = TL_NEW(Tieline__LiveStatus, 1);
    tieline__live_status__init(status);
    status->start_unix_ms = schedule->start_ms;
    status->step_ms = schedule->step_ms;
    status->skew_ms = schedule->skew_ms;
    status->clock_unix_ms = tl_unix_ms();
    status->next_step = tl_runner_receding(run->runner)->step;
    status->finished = status->next_step >= schedule->steps;
    status->source = tl_strdup(run->live.source ? run->live.source : "");
    status->unstored_steps = live->unstored.count + live->storing.count;
    status->steps = TL_NEW(Tieline__Counter *, TL_SOURCE_COUNT);
    for (tl_source source = 0; source < TL_SOURCE_COUNT; source++) {
        Tieline__Counter *counter = status->steps[status->n_steps++] = TL_NEW(Tieline__Counter, 1);
        tieline__counter__init(counter);
        counter->name = tl_strdup(tl_source_name(source));
        counter->value = run->live.steps[source];
    }
    tl_input_counts counts = tl_readings_count(tl_devices_lock_readings(live->devices),
                                               &run->job.area, status->clock_unix_ms);
    tl_devices_unlock_readings(live->devices);
    status->fresh_inputs = counts.fresh;
    status->stale_inputs = counts.stale;
    status->unknown_inputs = counts.unknown;
    return status;
}

static Tieline__ConnectionStatus *describe_connection(const tl_agent *agent, int index) {
    const tl_connection_config *config = &agent->config->live.connections[index];
    tl_connection_state state = tl_devices_state(agent->live.devices, index);
    Tieline__ConnectionStatus *status = TL_NEW(Tieline__ConnectionStatus, 1);
    tieline__connection_status__init(status);
    status->name = tl_strdup(config->name);
    status->writes = config->writes;
    status->connected = state.connected;
    status->problem = tl_strdup(state.problem);
    status->readings = state.readings;
    status->commands = state.commands;
    status->errors = state.errors;
    return status;
}

void tl_live_status(const tl_agent *agent, Tieline__AgentStatus *status) {
    const tl_run *run = agent->run;
    bool is_live = run && run->live.is_live && status->job == run->job.id;
    status->live = is_live ? describe_run(run) : NULL;
    int count = agent->config->live.connection_count;
    status->n_connections = (size_t)count;
    status->connections = TL_NEW(Tieline__ConnectionStatus *, count);
    for (int i = 0; i < count; i++) {
        status->connections[i] = describe_connection(agent, i);
    }
}

void tl_live_status_clear(Tieline__AgentStatus *status) {
    tieline__live_status__free_unpacked(status->live, NULL);
    for (size_t i = 0; i < status->n_connections; i++) {
        tieline__connection_status__free_unpacked(status->connections[i], NULL);
    }
    free(status->connections);
}
