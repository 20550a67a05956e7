/* A scenario's steps by central solves: to run it, and to check what agents found. */
#include "model/central.h"
#include "result/day.h"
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
        *outcome = (tl_outcome){.status = TL_STATUS_FAILED};
        tl_text_append(outcome->reason, "%s", error.text);
    }
}

void tl_time_series_run_centrally(const tl_grid *grid, const tl_options *options,
                                  tl_step_log *log) {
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

static void take_state(tl_receding *receding, const json_t *step, const char *key) {
    const tl_grid *grid = &receding->run->area.grid;
    const json_t *devices = json_object_get(step, key);
    bool is_guess = strcmp(tl_json_text(step, "source"), "none") == 0;
    for (size_t i = 0, g = 0; i < json_array_size(devices); i++) {
        const json_t *device = json_array_get(devices, i);
        while (grid->generators[g].row != (int)tl_json_number(device, "row")) {
            g++;
        }
        double p_mw = tl_json_number(device, "p_mw");
        receding->last_mw[g] = is_guess && isnan(receding->last_mw[g]) ? NAN : p_mw;
        receding->soc[g] = json_number_value(json_object_get(device, "soc"));
    }
}

/* The step's relative gap: infinite if it has no solution, NaN if the central solve fails. */
static double check_step(const tl_receding *receding, json_t *step) {
    tl_job job;
    tl_outcome outcome;
    solve_step(receding, &job, &outcome);
    double optimum = tl_solution_objective(&outcome.solution) * job.area.grid.horizon.period_h;
    double gap = tl_relative_gap(tl_json_number(step, "horizon_objective"), optimum, 1);
    gap = outcome.status == TL_STATUS_INFEASIBLE ? INFINITY : gap;
    tl_json_put_number(step, "central_horizon_objective", optimum);
    tl_outcome_clear(&outcome);
    tl_area_clear(&job.area);
    return gap;
}

void tl_time_series_verify(const tl_grid *grid, const tl_options *options, json_t *document) {
    tl_job run;
    tl_receding receding;
    begin(grid, options, &run, &receding);
    const json_t *steps = json_object_get(document, "steps");
    double worst = 0, allowed = tl_allowed_gap(options);
    int checked = 0, worst_step = 0;
    for (; receding.step < (int64_t)json_array_size(steps); receding.step++) {
        json_t *step = json_array_get(steps, (size_t)receding.step);
        double gap = check_step(&receding, step);
        if (strcmp(tl_json_text(step, "status"), "optimal") == 0 && !isnan(gap)) {
            checked++;
            worst_step = fabs(gap) > fabs(worst) ? (int)receding.step : worst_step;
            worst = fabs(gap) > fabs(worst) ? gap : worst;
        }
        take_state(&receding, step, "generators");
        take_state(&receding, step, "storage");
    }
    tl_verdict verdict = fabs(worst) > allowed                ? TL_VERDICT_CONTRADICTED
                         : checked == options->receding.steps ? TL_VERDICT_CONFIRMED
                                                              : TL_VERDICT_INCONCLUSIVE;
    char reason[TL_TEXT_SIZE] = "";
    tl_text_append(reason,
                   "of %d optimal steps, step %d is furthest from its horizon's central optimum: "
                   "%+.3g%%, where %g%% is allowed",
                   checked, worst_step, 100 * worst, 100 * allowed);
    json_t *verify = tl_json_put_object(document, "verify");
    tl_json_put_text(verify, "verdict", tl_verdict_name(verdict));
    tl_json_put_text(verify, "reason", checked ? reason : "no optimum was claimed");
    tl_json_put_number(verify, "gap", checked ? worst : NAN);
    if (verdict == TL_VERDICT_CONTRADICTED) {
        tl_json_put_text(document, "status", tl_status_name(TL_STATUS_FAILED));
        tl_json_put_text(document, "reason", tl_contradict(reason).text);
    }
    tl_receding_clear(&receding);
    tl_area_clear(&run.area);
}
