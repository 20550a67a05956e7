/* What the log says of a live job's steps and of the clock. */
#include "agent.h"

#include <inttypes.h>
#include <math.h>

enum {
    MOST_LINES = 5, /* of one kind for one step: `tieline export` has them all */
};

static void log_summary(const Tieline__StepRecord *record, bool has_refusals) {
    static const char *const origins[TL_SOURCE_COUNT] = {
        [TL_SOURCE_SOLVED] = "its solve",
        [TL_SOURCE_PLAN] = "the last agreed plan",
        [TL_SOURCE_SAFE] = "the safe values",
        [TL_SOURCE_ALONE] = "a solve of this area alone",
    };
    char more[TL_TEXT_SIZE] = "";
    if (record->load_scale != 0 && record->load_scale != 1) {
        tl_text_append(more, "; unmetered loads scaled by %.3f", record->load_scale);
    }
    for (size_t i = 0; i < record->n_open_rows; i++) {
        tl_text_append(more, "%s %d", i ? "," : "; open branches", record->open_rows[i]);
    }
    tl_source source = tl_source_of(record);
    bool is_well = source == TL_SOURCE_SOLVED && record->stale_inputs == 0 && !has_refusals;
    tl_log(is_well ? TL_LOG_INFO : TL_LOG_WARNING,
           "step %" PRId64 " follows %s, with %d fresh inputs and %d stale%s", record->step,
           origins[source], record->fresh_inputs, record->stale_inputs, more);
}

static bool is_refused(const Tieline__Input *input) {
    return input->verdict >= TIELINE__INPUT__VERDICT__OUT_OF_RANGE;
}

static void log_inputs(const Tieline__StepRecord *record) {
    const Tieline__Input *worst = NULL;
    for (size_t i = 0, refused = 0; i < record->n_inputs; i++) {
        const Tieline__Input *input = record->inputs[i];
        if (is_refused(input) && refused++ < MOST_LINES) {
            tl_log(TL_LOG_WARNING, "step %" PRId64 " refused %s: %s", record->step, input->signal,
                   input->reason);
        }
        tl_log(TL_LOG_DEBUG, "%s is %g, planned %g, offset %g", input->signal, input->measured,
               input->planned, input->offset);
        if (fabs(input->offset) > (worst ? fabs(worst->offset) : 0)) {
            worst = input;
        }
    }
    if (worst) {
        tl_log(TL_LOG_INFO,
               "step %" PRId64 " has its largest offset, %.4g, at %s: measured %.5g, planned %.5g",
               record->step, worst->offset, worst->signal, worst->measured, worst->planned);
    }
}

static void log_lost_load(int64_t step, const char *what, Tieline__LostLoad *const *loads,
                          size_t count) {
    char buses[TL_TEXT_SIZE] = "";
    double mw = 0;
    for (size_t i = 0; i < count; i++) {
        if (loads[i]->mw != 0) {
            tl_text_append(buses, "%s %d", *buses ? "," : "", loads[i]->bus_id);
            mw += loads[i]->mw;
        }
    }
    if (*buses) {
        tl_log(TL_LOG_WARNING, "step %" PRId64 " has %.4g MW %s, at bus%s", step, mw, what, buses);
    }
}

void tl_live_log_step(const Tieline__StepRecord *record) {
    if (record->missed) {
        tl_log(TL_LOG_WARNING, "missed steps from %" PRId64 " on: their time is over",
               record->step);
        return;
    }
    bool has_refusals = false;
    for (size_t i = 0; i < record->n_inputs; i++) {
        has_refusals |= is_refused(record->inputs[i]);
    }
    log_summary(record, has_refusals);
    log_inputs(record);
    for (size_t i = 0; i < record->n_violations && i < MOST_LINES; i++) {
        const Tieline__Violation *violation = record->violations[i];
        tl_log(TL_LOG_WARNING, "step %" PRId64 " has %s %s at %.5g, beyond its limit of %.5g",
               record->step, violation->signal, violation->is_measured ? "measured" : "expected",
               violation->value, violation->limit);
    }
    log_lost_load(record->step, "shed", record->shedding, record->n_shedding);
    log_lost_load(record->step, "unserved", record->unserved, record->n_unserved);
}

void tl_live_log_clock(tl_agent *agent, tl_clock_reading clock) {
    tl_error problem;
    bool is_wrong = !tl_health_check_clock(agent, clock, &problem);
    if (is_wrong && !agent->live.was_clock_wrong) {
        tl_log(TL_LOG_ERROR, "%s", problem.text);
    } else if (!is_wrong && agent->live.was_clock_wrong) {
        tl_log(TL_LOG_INFO, "following the host's clock again, from %s",
               tl_date_format(clock.unix_ms).text);
    }
    agent->live.was_clock_wrong = is_wrong;
}
