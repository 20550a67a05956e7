/* The metrics of a live job and of the connections. docs/live.md lists them. */
#include "agent.h"

#include <math.h>

#include "http/metrics.h"

static void write_clock(FILE *out, const Tieline__LiveStatus *live) {
    tl_metric_single(out, "clock_time_seconds", "The agent's own time, since 1970.",
                     live->clock_unix_ms / 1e3);
    tl_metric_single(out, "clock_allowed_skew_seconds", "How far two agents' clocks may differ.",
                     live->skew_ms / 1e3);
    tl_metric_single(out, "clock_holdover", "Whether the agent keeps to its own time after a jump.",
                     live->wall_ahead_ms != 0);
    tl_metric_single(out, "clock_jump_seconds",
                     "How far the host's clock is ahead of the agent's own time.",
                     live->wall_ahead_ms / 1e3);
    tl_metric_single(out, "clock_jumps_total", "Jumps that began a holdover.",
                     (double)live->clock_jumps);
    tl_metric_single(out, "clock_too_early", "Whether the clock is before the job was seeded.",
                     live->clock_too_early);
}

/* Anyone who reaches the port can read the metrics, so they leave out prices and each bus's load.
 */
static bool is_public(const Tieline__Input *input) {
    tl_signal signal;
    tl_error ignored;
    return tl_signal_parse(input->signal, &signal, &ignored) && !signal.is_forecast &&
           signal.quantity != TL_QUANTITY_PRICE && signal.quantity != TL_QUANTITY_LOAD_MW &&
           signal.quantity != TL_QUANTITY_LOAD_MVAR;
}

static void write_inputs(FILE *out, const Tieline__StepRecord *step) {
    static const char *const families[][2] = {
        {"live_measured", "A measurement that the last step had."},
        {"live_planned", "The model's value for that measurement."},
        {"live_offset", "The filtered error of the model at that meter."},
    };
    for (size_t k = 0; k < sizeof families / sizeof *families; k++) {
        tl_metric_family(out, families[k][0], families[k][1]);
        for (size_t i = 0; i < step->n_inputs; i++) {
            const Tieline__Input *input = step->inputs[i];
            const double values[] = {input->measured, input->planned, input->offset};
            if (isfinite(values[k]) && is_public(input)) {
                tl_metric_sample(out, families[k][0], "signal", input->signal, values[k]);
            }
        }
    }
    tl_metric_family(out, "live_input_refused", "1 for each input that the last step refused.");
    for (size_t i = 0; i < step->n_inputs; i++) {
        if (step->inputs[i]->verdict >= TIELINE__INPUT__VERDICT__OUT_OF_RANGE) {
            tl_metric_sample(out, "live_input_refused", "signal", step->inputs[i]->signal, 1);
        }
    }
}

static void write_violations(FILE *out, const Tieline__StepRecord *step) {
    tl_metric_single(out, "live_violations", "Limits that were passed in the last step.",
                     (double)step->n_violations);
    static const char *const families[][2] = {
        {"live_expected_violation", "How far the last step's plan is beyond a limit."},
        {"live_measured_violation", "How far a measurement is beyond its limit."},
    };
    for (int is_measured = 0; is_measured < 2; is_measured++) {
        tl_metric_family(out, families[is_measured][0], families[is_measured][1]);
        for (size_t i = 0; i < step->n_violations; i++) {
            const Tieline__Violation *violation = step->violations[i];
            if ((violation->is_measured != 0) == is_measured) {
                tl_metric_sample(out, families[is_measured][0], "signal", violation->signal,
                                 fabs(violation->value - violation->limit));
            }
        }
    }
}

static double total_mw(Tieline__LostLoad *const *loads, size_t count) {
    double sum = 0;
    for (size_t i = 0; i < count; i++) {
        sum += loads[i]->mw;
    }
    return sum;
}

static void write_last_step(FILE *out, ProtobufCBinaryData packed) {
    Tieline__StepRecord *step =
        packed.len ? tieline__step_record__unpack(NULL, packed.len, packed.data) : NULL;
    if (!step) {
        return;
    }
    write_inputs(out, step);
    write_violations(out, step);
    tl_metric_single(out, "live_load_scale", "By which the unmetered loads were scaled.",
                     step->load_scale != 0 ? step->load_scale : 1);
    tl_metric_single(out, "live_shed_mw", "Load to be shed.",
                     total_mw(step->shedding, step->n_shedding));
    tl_metric_single(out, "live_unserved_mw", "Load that no source reaches.",
                     total_mw(step->unserved, step->n_unserved));
    tl_metric_family(out, "live_branch_open", "1 for each open branch.");
    for (size_t i = 0; i < step->n_open_rows; i++) {
        char row[16];
        snprintf(row, sizeof row, "%d", step->open_rows[i]);
        tl_metric_sample(out, "live_branch_open", "row", row, 1);
    }
    tieline__step_record__free_unpacked(step, NULL);
}

static void write_live(FILE *out, const Tieline__LiveStatus *live) {
    tl_metric_single(out, "live_next_step", "The next step to be applied.",
                     (double)live->next_step);
    tl_metric_family(out, "live_steps_total",
                     "Steps of this job, by where their set-points came from.");
    for (size_t i = 0; i < live->n_steps; i++) {
        tl_metric_sample(out, "live_steps_total", "source", live->steps[i]->name,
                         (double)live->steps[i]->value);
    }
    tl_metric_single(out, "live_unstored_steps", "Steps that wait for the store.",
                     live->unstored_steps);
    tl_metric_family(out, "live_inputs", "Measurements and forecasts that the agent holds.");
    tl_metric_sample(out, "live_inputs", "state", "fresh", live->fresh_inputs);
    tl_metric_sample(out, "live_inputs", "state", "stale", live->stale_inputs);
    tl_metric_sample(out, "live_inputs", "state", "unknown", live->unknown_inputs);
    tl_metric_family(out, "live_refused_inputs_total",
                     "Inputs that were refused, once for each step.");
    for (size_t i = 0; i < live->n_refusals; i++) {
        tl_metric_sample(out, "live_refused_inputs_total", "cause", live->refusals[i]->name,
                         (double)live->refusals[i]->value);
    }
    write_clock(out, live);
    write_last_step(out, live->last_step);
}

static void write_connections(FILE *out, const Tieline__AgentStatus *status) {
    static const char *const families[][2] = {
        {"connection_up", "Whether the broker or device is connected."},
        {"connection_readings_total", "Measurements and forecasts taken in."},
        {"connection_commands_total", "Set-points that the broker or device acknowledged."},
        {"connection_errors_total", "Failed connections and requests, and refused inputs."},
    };
    for (size_t k = 0; status->n_connections && k < sizeof families / sizeof *families; k++) {
        tl_metric_family(out, families[k][0], families[k][1]);
        for (size_t i = 0; i < status->n_connections; i++) {
            const Tieline__ConnectionStatus *c = status->connections[i];
            const uint64_t values[] = {c->connected != 0, c->readings, c->commands, c->errors};
            tl_metric_sample(out, families[k][0], "name", c->name, (double)values[k]);
        }
    }
}

void tl_metrics_write_live(FILE *out, const tl_agent *agent) {
    Tieline__AgentStatus status = TIELINE__AGENT_STATUS__INIT;
    status.job = agent->run ? agent->run->job.id : 0;
    tl_live_status(agent, &status);
    if (status.live) {
        write_live(out, status.live);
    }
    write_connections(out, &status);
    tl_live_status_clear(&status);
}
