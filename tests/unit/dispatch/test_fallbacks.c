/* What a live step gives out when it has no solve. */
#include "support.h"

/* Step 0 is agreed: the engine gives 1, 1.5 and 2 MW, and the battery 0.5 MW throughout. */
static void agree(tl_receding *receding) {
    tl_job job;
    tl_receding_job(receding, &job);
    tl_outcome outcome = {.status = TL_STATUS_OPTIMAL};
    tl_solution *plan = &outcome.solution;
    for (int t = 0; t < HORIZON; t++) {
        TL_APPEND(plan->buses, plan->bus_count)->id = 4;
        TL_APPEND(plan->generators, plan->generator_count)->p_mw = 1 + 0.5 * t;
        TL_APPEND(plan->generators, plan->generator_count)->p_mw = 0.5;
    }
    Tieline__StepRecord *record = tl_receding_decide_central(receding, &job, &outcome);
    tl_receding_apply(receding, &job, record);
    tieline__step_record__free_unpacked(record, NULL);
    tl_outcome_clear(&outcome);
    tl_area_clear(&job.area);
}

static void expect_step(tl_receding *receding, tl_source source, double engine_mw,
                        double battery_mw) {
    tl_safe_values safe = {1, &(tl_safe_value){"battery", .p_mw = 5}};
    tl_job job;
    tl_receding_job(receding, &job);
    Tieline__StepRecord *record = source == TL_SOURCE_MISSED
                                      ? tl_live_miss(receding, &job, &safe)
                                      : tl_live_apply(receding, &job, NULL, &safe, NULL, 0);
    assert_int_equal(tl_source_of(record), source);
    expect_near(record->devices[ENGINE]->p_mw, engine_mw);
    expect_near(record->devices[BATTERY]->p_mw, battery_mw);
    tieline__step_record__free_unpacked(record, NULL);
    tl_area_clear(&job.area);
}

TEST(the_plan_runs_out_and_then_the_safe_values_hold) {
    tl_receding receding;
    tl_receding_init(&receding, *state);
    agree(&receding);
    expect_step(&receding, TL_SOURCE_PLAN, 1.5, 0.5);
    expect_step(&receding, TL_SOURCE_PLAN, 2, 0.5);
    expect_step(&receding, TL_SOURCE_SAFE, 2, 1);   /* its rating */
    expect_step(&receding, TL_SOURCE_SAFE, 2, 0.5); /* what is left above `soc_min` */
    expect_near(receding.soc[BATTERY], 0.2);
    tl_receding_clear(&receding);
}

TEST(after_a_missed_step_the_plan_is_rejoined_within_the_ramp) {
    tl_receding receding;
    tl_receding_init(&receding, *state);
    agree(&receding);
    expect_step(&receding, TL_SOURCE_MISSED, 1, 1);
    expect_step(&receding, TL_SOURCE_PLAN, 1.5, 0.5);
    tl_receding_clear(&receding);
}

int main(void) {
    const struct CMUnitTest tests[] = {
        cmocka_unit_test(the_plan_runs_out_and_then_the_safe_values_hold),
        cmocka_unit_test(after_a_missed_step_the_plan_is_rejoined_within_the_ramp),
    };
    return cmocka_run_group_tests(tests, make_run, free_run);
}
