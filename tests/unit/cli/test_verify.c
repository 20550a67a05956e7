/* A sound fleet never gives --verify anything to contradict, so these outcomes are forged. */
#include "formats/matpower/matpower.h"
#include "formats/scenario/scenario.h"
#include "model/central.h"
#include "study/central_steps.h"
#include "study/study.h"
#include "study/verify.h"
#include "wire/pack.h"

#include <setjmp.h>
#include <stdarg.h>
#include <string.h>

#include <cmocka.h>

static const char CASE[] = "mpc.version = '2';\nmpc.baseMVA = 100;\n"
                           "mpc.bus = [1 3 0 0 0 0 1 1 0 110 1 1.05 0.95;\n"
                           "           2 2 100 20 0 0 1 1 0 110 1 1.05 0.95];\n"
                           "mpc.gen = [1 0 0 80 -80 1 100 1 200 0; 2 0 0 80 -80 1 100 1 200 0];\n"
                           "mpc.branch = [1 2 0.001 0.1 0 60 0 0 0 0 1 -360 360];\n"
                           "mpc.gencost = [2 0 0 2 10 0; 2 0 0 2 30 0];\n";

static void expect(void (*forge)(tl_grid *, tl_outcome *), tl_verdict verdict, const char *words) {
    tl_case source;
    tl_outcome outcome;
    tl_verification verification;
    tl_error error;
    tl_options options = TL_DEFAULT_OPTIONS;
    assert_true(tl_matpower_parse("two.m", CASE, &source, &error));
    assert_true(tl_solve_central(&source.grid, &options, &outcome, &error));
    if (forge) {
        forge(&source.grid, &outcome);
    }
    tl_verify(&source.grid, &options, &outcome, &verification);
    if (verification.verdict != verdict || !strstr(verification.reason, words)) {
        fail_msg("%s: %s", tl_verdict_name(verification.verdict), verification.reason);
    }
    tl_verification_clear(&verification);
    tl_outcome_clear(&outcome);
    tl_case_clear(&source);
}

static void raise_cost(tl_grid *grid, tl_outcome *outcome) {
    (void)grid;
    outcome->solution.objective *= 1.0002;
}

static void lose_a_megawatt(tl_grid *grid, tl_outcome *outcome) {
    (void)grid;
    outcome->solution.generators[1].p_mw -= 1;
}

static void raise_voltages(tl_grid *grid, tl_outcome *outcome) {
    for (int k = 0; k < grid->bus_count; k++) {
        outcome->solution.buses[k].vm += 0.01;
    }
}

static void overload_the_line(tl_grid *grid, tl_outcome *outcome) {
    (void)grid;
    outcome->solution.generators[0].p_mw += 5;
    outcome->solution.generators[1].p_mw -= 5;
}

static void make_infeasible(tl_grid *grid, tl_outcome *outcome) {
    (void)outcome;
    grid->buses[1].load_mw = 500;
}

static void claim_nothing(tl_grid *grid, tl_outcome *outcome) {
    raise_cost(grid, outcome);
    outcome->status = TL_STATUS_DEGRADED;
}

static void a_true_optimum_is_confirmed(void **state) {
    (void)state;
    expect(NULL, TL_VERDICT_CONFIRMED, "within 0.01%");
}

static void a_false_optimum_is_contradicted(void **state) {
    (void)state;
    expect(raise_cost, TL_VERDICT_CONTRADICTED, "+0.02% from the central optimum");
    expect(lose_a_megawatt, TL_VERDICT_CONTRADICTED, "slack is off by 1 MW");
    expect(raise_voltages, TL_VERDICT_CONTRADICTED, "beyond its voltage limit");
    expect(overload_the_line, TL_VERDICT_CONTRADICTED, "branch 1 is overloaded");
    expect(make_infeasible, TL_VERDICT_CONTRADICTED, "infeasible");
}

static void no_claim_is_not_contradicted(void **state) {
    (void)state;
    expect(claim_nothing, TL_VERDICT_INCONCLUSIVE, "no optimum was claimed");
}

/* Runs three steps centrally, and scales the cost that the second claims for its horizon. */
static void expect_of_steps(double factor, tl_verdict verdict, tl_status status) {
    tl_scenario scenario;
    tl_time_series series;
    tl_error error;
    assert_true(
        tl_scenario_read("examples/village/day.yaml", (tl_case_choices){0}, &scenario, &error));
    tl_study study = {.name = "village", .options = TL_DEFAULT_OPTIONS, .mode = TL_MODE_CENTRAL};
    study.options.receding =
        (tl_receding_options){.steps = 3, .horizon = scenario.horizon, .repeats = scenario.repeats};
    assert_true(tl_run(&scenario.source, &study, &series, &error));
    tl_bytes *packed = &series.logs[0].records[1];
    Tieline__StepRecord *record = tieline__step_record__unpack(NULL, packed->size, packed->data);
    record->horizon_cost *= factor;
    free(packed->data);
    *packed = tl_pack(&record->base);
    tieline__step_record__free_unpacked(record, NULL);
    tl_verify_time_series(&scenario.source.grid, &series);
    assert_int_equal(series.verification->verdict, verdict);
    assert_int_equal(series.result.outcome.status, status);
    tl_time_series_clear(&series);
    tl_scenario_clear(&scenario);
}

static void one_false_step_fails_a_time_series(void **state) {
    (void)state;
    expect_of_steps(1, TL_VERDICT_CONFIRMED, TL_STATUS_OPTIMAL);
    expect_of_steps(1.01, TL_VERDICT_CONTRADICTED, TL_STATUS_FAILED);
}

int main(void) {
    const struct CMUnitTest tests[] = {
        cmocka_unit_test(a_true_optimum_is_confirmed),
        cmocka_unit_test(a_false_optimum_is_contradicted),
        cmocka_unit_test(no_claim_is_not_contradicted),
        cmocka_unit_test(one_false_step_fails_a_time_series),
    };
    return cmocka_run_group_tests(tests, NULL, NULL);
}
