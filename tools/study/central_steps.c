#include "study/central_steps.h"

#include "grid/lookup.h"
#include "model/central.h"
#include "study/verify.h"
#include "wire/pack.h"

#include <math.h>

static void begin(const tl_grid *grid, const tl_options *options, tl_job *run,
                  tl_receding *receding) {
    *run = (tl_job){.id = 1, .options = *options};
    tl_area_cut(grid, NULL, 1, &run->area);
    tl_receding_init(receding, run);
}

/* The caller clears `job->area` and `outcome`. */
static void solve_step(const tl_receding *receding, tl_job *job, tl_outcome *outcome) {
    tl_receding_job(receding, job);
    tl_error error;
    if (!tl_solve_central(&job->area.grid, &job->options, outcome, &error)) {
        *outcome = tl_failed_outcome(error.text);
    }
}

void tl_run_centrally(const tl_grid *grid, const tl_options *options, tl_step_log *log) {
    tl_job run, job;
    tl_receding receding;
    begin(grid, options, &run, &receding);
    while (receding.step < options->receding.steps) {
        tl_outcome outcome;
        solve_step(&receding, &job, &outcome);
        Tieline__StepRecord *record = tl_receding_decide_central(&receding, &job, &outcome);
        tl_receding_apply(&receding, &job, record);
        *TL_APPEND(log->records, log->count) = tl_pack(&record->base);
        tieline__step_record__free_unpacked(record, NULL);
        tl_outcome_clear(&outcome);
        tl_area_clear(&job.area);
    }
    tl_receding_clear(&receding);
    tl_area_clear(&run.area);
}

/* Takes the outputs and states of charge that the step left behind, and moves on to the next. */
static void take_state(tl_receding *receding, const tl_lookup *rows, const tl_merged_step *step) {
    /* A fallback output that nothing came before does not start a ramp limit. */
    bool is_fallback = step->source == TIELINE__STEP_RECORD__SOURCE__NONE;
    for (int i = 0; i < step->device_count; i++) {
        const Tieline__SetPoint *point = step->devices[i].point;
        int g = tl_lookup_find(rows, point->row);
        if (g >= 0) {
            receding->last_mw[g] = is_fallback && isnan(receding->last_mw[g]) ? NAN : point->p_mw;
            receding->soc[g] = point->kind == TIELINE__DEVICE__KIND__STORAGE ? point->soc : 0;
        }
    }
    receding->step++;
}

/* The relative gap between the step's plan and its horizon's `optimum`, which this sets. It is
 * infinite if the horizon is infeasible, and NaN if the central solve fails. */
static double check_step(const tl_receding *receding, const tl_merged_step *step, double *optimum) {
    tl_job job;
    tl_outcome outcome;
    solve_step(receding, &job, &outcome);
    *optimum = tl_solution_objective(&outcome.solution) * job.area.grid.horizon.period_h;
    double gap = outcome.status == TL_STATUS_INFEASIBLE
                     ? INFINITY
                     : tl_relative_gap(step->horizon_cost, *optimum, 1);
    tl_outcome_clear(&outcome);
    tl_area_clear(&job.area);
    return gap;
}

typedef struct {
    int checked; /* optimal steps that could be compared */
    int worst_step;
    double worst_gap;
} findings;

static findings check_steps(const tl_grid *grid, const tl_time_series *series, double *optima) {
    tl_job run;
    tl_receding receding;
    begin(grid, &series->result.options, &run, &receding);
    tl_lookup rows = tl_lookup_of_generators(&run.area.grid);
    findings found = {0};
    for (int i = 0; i < series->step_count; i++) {
        tl_merged_step step = tl_time_series_step(series, i);
        double gap = check_step(&receding, &step, &optima[i]);
        if (step.status == TL_STATUS_OPTIMAL && !isnan(gap)) {
            found.checked++;
            if (fabs(gap) > fabs(found.worst_gap)) {
                found.worst_step = i;
                found.worst_gap = gap;
            }
        }
        take_state(&receding, &rows, &step);
        tl_merged_step_clear(&step);
    }
    free(rows.entries);
    tl_receding_clear(&receding);
    tl_area_clear(&run.area);
    return found;
}

void tl_verify_time_series(const tl_grid *grid, tl_time_series *series) {
    const tl_options *options = &series->result.options;
    tl_time_series_verification *v = series->verification = TL_NEW(tl_time_series_verification, 1);
    v->central_objectives = TL_NEW(double, series->step_count);
    findings found = check_steps(grid, series, v->central_objectives);
    double allowed = tl_allowed_gap(options);
    v->gap = found.checked ? found.worst_gap : NAN;
    if (found.checked) {
        tl_text_append(v->reason,
                       "of %d optimal steps, step %d is furthest from its horizon's central "
                       "optimum: %+.3g%%, where %g%% is allowed",
                       found.checked, found.worst_step, 100 * found.worst_gap, 100 * allowed);
    } else {
        tl_text_append(v->reason, "no optimum was claimed");
    }
    if (fabs(found.worst_gap) > allowed) {
        v->verdict = TL_VERDICT_CONTRADICTED;
        tl_contradict(&series->result.outcome, v->reason);
    } else {
        v->verdict = found.checked == options->receding.steps ? TL_VERDICT_CONFIRMED
                                                              : TL_VERDICT_INCONCLUSIVE;
    }
}
