#include "result/time_series.h"

#include "base/memory.h"

#include <assert.h>
#include <math.h>

/* An interior-point solve never ends exactly on a bound. A power that should be zero is reported
 * only if it exceeds this share of the step's load, plus this much for a step without load. */
static const double NEGLIGIBLE_SHARE = 1e-3, NEGLIGIBLE_MW = 1e-6;

tl_merged_step tl_time_series_step(const tl_time_series *series, int index) {
    assert(index < series->step_count);
    return tl_merge_step(series->logs, series->result.outcome.areas, index);
}

/* The steps at which something undesirable happened, and the worst of them. */
typedef struct {
    int count, worst_step;
    double worst_mw;
} incidents;

static void count_incident(incidents *found, const tl_merged_step *step, int index, double mw) {
    if (mw > NEGLIGIBLE_MW + NEGLIGIBLE_SHARE * fabs(step->load_mw)) {
        found->count++;
        found->worst_step = mw > found->worst_mw ? index : found->worst_step;
        found->worst_mw = fmax(found->worst_mw, mw);
    }
}

static void warn_of(tl_warnings *warnings, incidents found, const char *what) {
    if (found.count > 0) {
        char text[TL_TEXT_SIZE] = "";
        tl_text_append(text, "at %d step%s, most of all %.4g MW at step %d, %s", found.count,
                       found.count == 1 ? "" : "s", found.worst_mw, found.worst_step, what);
        *TL_APPEND(warnings->texts, warnings->count) = tl_strdup(text);
    }
}

/* The power that the step's plan has batteries charge and discharge at the same time. */
static double overlap_mw(const tl_merged_step *step) {
    double sum = 0;
    for (int i = 0; i < step->device_count; i++) {
        const Tieline__SetPoint *point = step->devices[i].point;
        sum += point->kind == TIELINE__DEVICE__KIND__STORAGE ? point->overlap_mw : 0;
    }
    return sum;
}

static void add_step(tl_outcome *totals, const tl_merged_step *step, int index, int step_count) {
    for (int k = 0; k < step->record_count; k++) {
        const Tieline__AreaResult *result = step->records[k]->result;
        tl_agent_summary *agent = &totals->agents[step->records[k]->area - 1];
        agent->solves += result->solves;
        agent->messages += result->messages;
        agent->bytes += result->bytes;
        totals->messages += result->messages;
        totals->bytes += result->bytes;
        if (tl_status_is_worse((tl_status)result->status, agent->status)) {
            agent->status = (tl_status)result->status;
        }
    }
    totals->mismatch = fmax(totals->mismatch, step->mismatch);
    totals->rounds += step->rounds / step_count;
    if (tl_status_is_worse(step->status, totals->status)) {
        totals->status = step->status;
        totals->reason[0] = '\0';
        tl_text_append(totals->reason, "step %d: %s", index, step->reason);
    }
}

static void complete_status(const tl_time_series *series, int not_optimal, tl_outcome *totals) {
    const tl_outcome *given = &series->result.outcome;
    int count = series->step_count, wanted = series->result.options.receding.steps;
    if (count < wanted) {
        totals->status = given->status == TL_STATUS_FAILED ? TL_STATUS_FAILED : TL_STATUS_TIMEOUT;
        totals->reason[0] = '\0';
        tl_text_append(totals->reason, "%d of %d steps were applied", count, wanted);
    } else if (not_optimal > 0) {
        tl_text_append(totals->reason, " (%d of %d steps are not optimal)", not_optimal, count);
    } else {
        tl_text_append(totals->reason, "every step is optimal");
    }
    if (given->reason[0] && totals->status != TL_STATUS_OPTIMAL) {
        tl_text_append(totals->reason, "; %s", given->reason);
    }
}

void tl_time_series_conclude(tl_time_series *series) {
    tl_outcome *outcome = &series->result.outcome;
    assert(series->logs && series->step_count == 0);
    tl_outcome totals = {.status = TL_STATUS_OPTIMAL,
                         .areas = outcome->areas,
                         .agents = TL_NEW(tl_agent_summary, outcome->areas),
                         .simulated_seconds = outcome->simulated_seconds};
    series->step_count = series->plant.state_count;
    for (int k = 0; k < totals.areas; k++) {
        int count = series->logs[k].count;
        series->step_count = count > series->step_count ? count : series->step_count;
        bool is_whole = count >= series->result.options.receding.steps;
        totals.agents[k] = (tl_agent_summary){
            .area = k + 1, .status = is_whole ? TL_STATUS_OPTIMAL : TL_STATUS_FAILED};
    }
    incidents shedding = {0}, overlaps = {0};
    int not_optimal = 0;
    for (int i = 0; i < series->step_count; i++) {
        tl_merged_step step = tl_time_series_step(series, i);
        add_step(&totals, &step, i, series->step_count);
        not_optimal += step.status != TL_STATUS_OPTIMAL;
        count_incident(&shedding, &step, i, step.shed_mw);
        count_incident(&overlaps, &step, i, overlap_mw(&step));
        tl_merged_step_clear(&step);
    }
    complete_status(series, not_optimal, &totals);
    tl_outcome_clear(outcome);
    *outcome = totals;
    warn_of(&series->warnings, shedding, "load was shed");
    warn_of(&series->warnings, overlaps,
            "the plan charged and discharged a battery at once; only the net output was applied");
    if (series->plant.name) {
        tl_plant_warn(&series->plant, series->result.source->grid.horizon.period_h,
                      &series->warnings);
    }
}

void tl_time_series_clear(tl_time_series *series) {
    for (int k = 0; series->logs && k < series->result.outcome.areas; k++) {
        tl_step_log_clear(&series->logs[k]);
    }
    if (series->verification) {
        free(series->verification->central_objectives);
    }
    TL_FREE(series->logs, series->verification);
    tl_plant_history_clear(&series->plant);
    tl_warnings_clear(&series->warnings);
    tl_result_clear(&series->result);
    *series = (tl_time_series){0};
}
