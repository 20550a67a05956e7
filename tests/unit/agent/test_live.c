/* The decisions of a live job, on a clock that the tests set. */
#include <math.h>
#include <setjmp.h>
#include <stdarg.h>
#include <stddef.h>
#include <stdint.h>

#include <cmocka.h>

#include "dispatch/readings.h"
#include "dispatch/set_points.h"
#include "grid/horizon.h"

#define assert_near(value, expected) assert_true(fabs((value) - (expected)) < 1e-9)

enum {
    ENGINE,
    BATTERY,
    HORIZON = 3,
};

/* Steps of 1000 ms from 10,000 on. */
static const tl_schedule SCHEDULE = {10000, 1000, 400, 100, 50};

/* One bus with a load of 1 MW, in steps of an hour. */
static int make_run(void **state) {
    tl_job *run = *state = TL_NEW(tl_job, 1);
    *run = (tl_job){.id = 7, .options = TL_DEFAULT_OPTIONS, .area = {1, .own_bus_count = 1}};
    run->options.receding = (tl_receding_options){.steps = 50, .horizon = HORIZON, .repeats = true};
    tl_grid *grid = &run->area.grid;
    *grid = (tl_grid){.name = tl_strdup("test"), .base_mva = 1, .has_costs = true};
    *TL_APPEND(grid->buses, grid->bus_count) = (tl_bus){.id = 4, .area = 1, .load_mw = 1};
    *TL_APPEND(grid->generators, grid->generator_count) = (tl_generator){.row = 1, .p_max_mw = 2};
    *TL_APPEND(grid->generators, grid->generator_count) =
        (tl_generator){.row = 2, .p_min_mw = -1, .p_max_mw = 1};
    tl_horizon_init(grid, 1, 1);
    grid->horizon.devices[ENGINE] = (tl_device){TL_DEVICE_GENERATOR, "engine", 0.5, .last_mw = NAN};
    grid->horizon.devices[BATTERY] = (tl_device){
        TL_DEVICE_STORAGE,
        "battery",
        INFINITY,
        NAN,
        {10, 0.5, .soc_min = 0.2, .soc_max = 1, .charge_efficiency = 1, .discharge_efficiency = 1}};
    return 0;
}

static int free_run(void **state) {
    tl_job *run = *state;
    tl_area_clear(&run->area);
    free(run);
    return 0;
}

static void steps_fall_due_by_the_clock(void **state) {
    (void)state;
    static const struct {
        int step;
        bool is_open;
        double now_ms;
        tl_due due;
        double wake_ms;
    } cases[] = {
        {2, false, 11599, TL_DUE_NOTHING, 11600}, {2, false, 11600, TL_DUE_OPEN, 11600},
        {2, true, 11999, TL_DUE_NOTHING, 12000},  {2, true, 12000, TL_DUE_APPLY, 12000},
        {2, false, 12999, TL_DUE_APPLY, 12999},   {2, true, 13000, TL_DUE_MISS, 13000},
        {2, false, 5000, TL_DUE_NOTHING, 11600},  {50, false, 1e9, TL_DUE_NOTHING, INFINITY},
    };
    for (size_t i = 0; i < sizeof cases / sizeof *cases; i++) {
        double wake_ms = 0;
        assert_int_equal(
            tl_schedule_due(&SCHEDULE, cases[i].step, cases[i].is_open, cases[i].now_ms, &wake_ms),
            cases[i].due);
        assert_true(wake_ms == cases[i].wake_ms);
    }
    assert_int_equal(tl_schedule_next(&SCHEDULE, 0), 0);
    assert_int_equal(tl_schedule_next(&SCHEDULE, 12000), 3);
    assert_int_equal(tl_schedule_next(&SCHEDULE, 1e13), 50);
}

static void a_neighbour_within_the_skew_is_waited_for(void **state) {
    (void)state;
    assert_true(tl_schedule_is_solving(&SCHEDULE, 2, 12099));
    assert_false(tl_schedule_is_solving(&SCHEDULE, 2, 12100));
    assert_near(tl_schedule_peer_timeout(&SCHEDULE, 1), 200);
    tl_schedule s;
    tl_error error;
    assert_true(tl_schedule_make(&(tl_receding_options){.start_unix_ms = 1}, 0.25, &s, &error));
    assert_true(s.step_ms == 900000 && s.deadline_ms == 60000 && s.skew_ms == 2000);
    assert_near(tl_schedule_peer_timeout(&s, 1e6), 30000);
    assert_near(tl_schedule_expires(&s, 0), 910001);
    assert_false(tl_schedule_make(&(tl_receding_options){.skew_ms = 15001}, 0.25, &s, &error));
    assert_false(tl_schedule_make(&(tl_receding_options){.start_unix_ms = NAN}, 0.25, &s, &error));
}

static void dates_need_their_offset(void **state) {
    (void)state;
    double ms = 0;
    assert_true(tl_date_parse("1970-01-02T01:00+01:00", &ms) && ms == 86400000);
    assert_true(tl_date_parse("2001-09-09 01:46:40.25Z", &ms) && ms == 1000000000250);
    assert_string_equal(tl_date_format(ms).text, "2001-09-09T01:46:40.250Z");
    assert_false(tl_date_parse("2030-01-01T00:00", &ms));
    assert_false(tl_date_parse("2030-02-30T00:00Z", &ms));
    assert_false(tl_date_parse("2030-01-01T00:00:nanZ", &ms));
}

static bool put(tl_readings *readings, const char *signal, double taken_ms, double value) {
    tl_reading reading = {.taken_ms = taken_ms, .max_age_ms = 2000, .count = 1, .values = &value};
    tl_error error;
    return tl_signal_parse(signal, &reading.signal, &error) &&
           tl_readings_put(readings, &reading, 11600, &error);
}

/* The horizon of step 2, which begins at 12,000. */
static tl_job overlaid(const tl_job *run, const tl_readings *readings, double now_ms) {
    tl_receding receding;
    tl_job job;
    tl_receding_init(&receding, run);
    tl_receding_job(&receding, &job);
    tl_receding_clear(&receding);
    tl_readings_overlay(readings, &SCHEDULE, 2, now_ms, &job.area);
    return job;
}

static void a_measurement_beats_a_forecast_until_it_is_stale(void **state) {
    tl_readings readings = {0};
    tl_error error;
    assert_true(put(&readings, "measurement/bus/4/load_mw", 11000, 9));
    assert_true(put(&readings, "measurement/bus/4/load_mw", 10999, 8)); /* overtaken */
    assert_false(put(&readings, "measurement/bus/4/load_mw", 20000, 7));
    assert_false(put(&readings, "measurement/bus/4/load_mw", 11500, NAN));
    tl_reading forecast = {
        {TL_QUANTITY_LOAD_MW, true, .bus_id = 4}, 11000, 1e6, 12000, 750, 3, (double[]){2, 4, 6}};
    assert_true(tl_readings_put(&readings, &forecast, 11600, &error));
    for (int late = 0; late < 2; late++) {
        tl_job job = overlaid(*state, &readings, 13000 + late);
        assert_near(tl_load_at(&job.area.grid, 0, 0).mw, late ? 2.5 : 9);
        assert_near(tl_load_at(&job.area.grid, 1, 0).mw, 5);
        assert_near(tl_load_at(&job.area.grid, 2, 0).mw, 1); /* only a quarter is forecast */
        assert_int_equal(tl_readings_count(&readings, &job.area, 13000 + late).stale, late);
        tl_area_clear(&job.area);
    }
    tl_readings_clear(&readings);
}

static void measured_devices_keep_to_their_ratings(void **state) {
    tl_readings readings = {0};
    assert_true(put(&readings, "measurement/device/battery/soc", 11500, 0.8));
    assert_true(put(&readings, "measurement/device/battery/p_mw", 11500, 1));
    assert_true(put(&readings, "measurement/device/battery/available_mw", 11500, -3));
    assert_true(put(&readings, "measurement/device/engine/available_mw", 11500, 30));
    assert_true(put(&readings, "measurement/device/engine/soc", 11500, 0.1));
    assert_false(put(&readings, "forecast/device/battery/soc", 11500, 0.1));
    tl_job job = overlaid(*state, &readings, 11600);
    /* It gives 1 MW for the half hour that is left. */
    assert_near(tl_storage_of(&job.area.grid, BATTERY)->soc, 0.75);
    assert_near(tl_offer_at(&job.area.grid, 0, BATTERY).p_max_mw, 0);
    assert_near(tl_offer_at(&job.area.grid, 0, ENGINE).p_max_mw, 2);
    assert_int_equal(tl_readings_count(&readings, &job.area, 11600).unknown, 1);
    tl_area_clear(&job.area);
    tl_readings_clear(&readings);
}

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
                                      : tl_live_apply(receding, &job, NULL, &safe, 0);
    assert_int_equal(tl_source_of(record), source);
    assert_near(record->devices[ENGINE]->p_mw, engine_mw);
    assert_near(record->devices[BATTERY]->p_mw, battery_mw);
    tieline__step_record__free_unpacked(record, NULL);
    tl_area_clear(&job.area);
}

static void the_plan_runs_out_and_then_the_safe_values_hold(void **state) {
    tl_receding receding;
    tl_receding_init(&receding, *state);
    agree(&receding);
    expect_step(&receding, TL_SOURCE_PLAN, 1.5, 0.5);
    expect_step(&receding, TL_SOURCE_PLAN, 2, 0.5);
    expect_step(&receding, TL_SOURCE_SAFE, 2, 1);   /* its rating */
    expect_step(&receding, TL_SOURCE_SAFE, 2, 0.5); /* what is left above `soc_min` */
    assert_near(receding.soc[BATTERY], 0.2);
    tl_receding_clear(&receding);
}

static void after_a_missed_step_the_plan_is_rejoined_within_the_ramp(void **state) {
    tl_receding receding;
    tl_receding_init(&receding, *state);
    agree(&receding);
    expect_step(&receding, TL_SOURCE_MISSED, 1, 1);
    expect_step(&receding, TL_SOURCE_PLAN, 1.5, 0.5);
    tl_receding_clear(&receding);
}

static bool is_accepted(tl_options options, double step_timeout_ms) {
    options.receding.step_timeout_ms = step_timeout_ms;
    tl_bytes packed = tl_options_pack(&options);
    tl_error error;
    bool is_valid = tl_options_unpack(packed, &options, &error);
    free(packed.data);
    return is_valid;
}

static void a_step_timeout_that_the_clock_cannot_hold_is_refused(void **state) {
    const tl_job *run = *state;
    assert_true(is_accepted(run->options, 1e-3));
    assert_false(is_accepted(run->options, 1e-300));
    assert_false(is_accepted(run->options, NAN));
}

int main(void) {
    const struct CMUnitTest tests[] = {
        cmocka_unit_test(steps_fall_due_by_the_clock),
        cmocka_unit_test(a_neighbour_within_the_skew_is_waited_for),
        cmocka_unit_test(dates_need_their_offset),
        cmocka_unit_test(a_measurement_beats_a_forecast_until_it_is_stale),
        cmocka_unit_test(measured_devices_keep_to_their_ratings),
        cmocka_unit_test(the_plan_runs_out_and_then_the_safe_values_hold),
        cmocka_unit_test(after_a_missed_step_the_plan_is_rejoined_within_the_ramp),
        cmocka_unit_test(a_step_timeout_that_the_clock_cannot_hold_is_refused),
    };
    return cmocka_run_group_tests(tests, make_run, free_run);
}
