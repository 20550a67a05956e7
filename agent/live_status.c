/* The live job and the connections, for `tieline status` and the metrics alike. */
#include "agent.h"
#include "dispatch/report.h"

#include <math.h>

static bool is_price(const Tieline__Input *input) {
    tl_signal signal;
    tl_error ignored;
    return tl_signal_parse(input->signal, &signal, &ignored) &&
           signal.quantity == TL_QUANTITY_PRICE;
}

/* A price is part of a device's cost curve, which an agent with its own data keeps to itself. */
tl_bytes tl_live_disclose(const tl_config *config, Tieline__StepRecord record) {
    Tieline__Input *copies = TL_NEW(Tieline__Input, record.n_inputs);
    record.inputs = TL_CLONE(Tieline__Input *, record.inputs, record.n_inputs);
    for (size_t i = 0; config->data_path && i < record.n_inputs; i++) {
        if (is_price(record.inputs[i])) {
            copies[i] = *record.inputs[i];
            copies[i].measured = copies[i].planned = NAN;
            copies[i].reason = *copies[i].reason ? "the agent's log says why" : "";
            record.inputs[i] = &copies[i];
        }
    }
    tl_bytes packed = tl_pack(&record.base);
    TL_FREE(copies, record.inputs);
    return packed;
}

static Tieline__Counter *new_counter(const char *name, uint64_t value) {
    Tieline__Counter *counter = TL_NEW(Tieline__Counter, 1);
    tieline__counter__init(counter);
    counter->name = tl_strdup(name);
    counter->value = value;
    return counter;
}

static void add_counters(const tl_live_run *live, Tieline__LiveStatus *status) {
    status->steps = TL_NEW(Tieline__Counter *, TL_SOURCE_COUNT);
    status->refusals = TL_NEW(Tieline__Counter *, TL_VERDICT_COUNT);
    for (tl_source source = 0; source < TL_SOURCE_COUNT; source++) {
        status->steps[status->n_steps++] = new_counter(tl_source_name(source), live->steps[source]);
    }
    for (int cause = TIELINE__INPUT__VERDICT__OUT_OF_RANGE; cause < TL_VERDICT_COUNT; cause++) {
        status->refusals[status->n_refusals++] = new_counter(
            tl_input_verdict_name((Tieline__Input__Verdict)cause), live->verdicts[cause]);
    }
}

static void add_last_step(const tl_run *run, Tieline__LiveStatus *status) {
    const Tieline__StepRecord *last = tl_controller_last_step(run->live.controller);
    if (last && last->run == run->job.id) {
        Tieline__StepRecord brief = *last;
        brief.flows = NULL;
        tl_bytes packed = tl_live_disclose(run->agent->config, brief);
        status->last_step = (ProtobufCBinaryData){packed.size, packed.data};
        status->source = tl_strdup(tl_source_name(tl_source_of(last)));
    }
}

static Tieline__LiveStatus *describe_run(const tl_run *run) {
    const tl_live *live = &run->agent->live;
    const tl_schedule *schedule = tl_controller_schedule(run->live.controller);
    Tieline__LiveStatus *status = TL_NEW(Tieline__LiveStatus, 1);
    tieline__live_status__init(status);
    status->start_unix_ms = schedule->start_ms;
    status->step_ms = schedule->step_ms;
    status->skew_ms = schedule->skew_ms;
    tl_clock_reading clock = tl_holdover_read(live->clock);
    status->clock_unix_ms = clock.unix_ms;
    status->wall_ahead_ms = clock.wall_ahead_ms;
    status->clock_jumps = clock.jumps;
    status->clock_too_early = tl_live_is_before_seed(run, clock.unix_ms);
    status->next_step = tl_controller_next_step(run->live.controller);
    status->finished = !tl_live_is_running(run);
    status->unstored_steps = live->unstored.count + live->storing.count;
    add_counters(&run->live, status);
    add_last_step(run, status);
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
    bool is_live = run && run->live.controller && status->job == run->job.id;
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
