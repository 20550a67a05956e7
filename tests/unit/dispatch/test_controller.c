/* A controller's readings, clock and restarts. */
#include "support.h"

#include "dispatch/controller_state.h"

static const tl_live_settings SETTINGS = {.steps_kept = 40};

typedef struct {
    tl_runner *runner;
    tl_controller *controller;
    tl_readings readings;
} agent;

static agent start(const tl_job *run, const tl_live_settings *settings, double unix_ms) {
    tl_error error;
    agent a = {.runner = tl_runner_new(run, 1, 0, &error)};
    expect_success(a.runner, &error);
    a.controller = tl_controller_new(a.runner, settings, unix_ms, &error);
    expect_success(a.controller, &error);
    return a;
}

static void stop(agent *a) {
    tl_controller_free(a->controller);
    tl_runner_free(a->runner);
    tl_readings_clear(&a->readings);
}

/* Returns how many steps were recorded. */
static int wake(agent *a, double unix_ms) {
    int count = 0;
    while (tl_controller_advance(a->controller, &a->readings, unix_ms, 0)) {
        count++;
    }
    while (tl_controller_is_solving(a->controller, unix_ms) &&
           tl_runner_begin_solve(a->runner, 0)) {
        tl_runner_solve(a->runner);
        tl_runner_end_solve(a->runner, 0);
    }
    return count;
}

static const Tieline__StepRecord *take_step(agent *a, int step) {
    wake(a, 9600 + 1000.0 * step);
    assert_int_equal(wake(a, 10000 + 1000.0 * step), 1);
    const Tieline__StepRecord *record = tl_controller_last_step(a->controller);
    assert_int_equal(record->step, step);
    return record;
}

static bool put(agent *a, const char *signal, double taken_ms, double value) {
    tl_reading reading = {.taken_ms = taken_ms, .max_age_ms = 2000, .count = 1, .values = &value};
    tl_error error;
    return tl_signal_parse(signal, &reading.signal, &error) &&
           tl_readings_put(&a->readings, &reading, 11600, &error);
}

/* The data of step 2, which begins at 12,000. The caller clears its area. */
static tl_job data_at(const agent *a, double unix_ms) {
    tl_job data;
    assert_int_equal(tl_controller_next_step(a->controller), 2);
    tl_data_to_open(a->controller, &a->readings, unix_ms, &data);
    return data;
}

TEST(a_measurement_beats_a_forecast_until_it_is_stale) {
    agent a = start(*state, &SETTINGS, 11000);
    tl_error error;
    assert_true(put(&a, "measurement/bus/4/load_mw", 11000, 2.9));
    assert_true(put(&a, "measurement/bus/4/load_mw", 10999, 2.8)); /* overtaken */
    assert_false(put(&a, "measurement/bus/4/load_mw", 20000, 2.7));
    assert_false(put(&a, "measurement/bus/4/load_mw", 11500, NAN));
    tl_reading forecast = {.signal = {TL_QUANTITY_LOAD_MW, true, .bus_id = 4},
                           .taken_ms = 11000,
                           .max_age_ms = 1e6,
                           .start_ms = 12000,
                           .interval_ms = 750,
                           .count = 3,
                           .values = (double[]){1, 2, 3}};
    assert_true(tl_readings_put(&a.readings, &forecast, 11600, &error));
    for (int late = 0; late < 2; late++) {
        tl_job data = data_at(&a, 13000 + late);
        expect_near(tl_load_at(&data.area.grid, 0, 0).mw, late ? 1.25 : 2.9);
        expect_near(tl_load_at(&data.area.grid, 1, 0).mw, 2.5);
        expect_near(tl_load_at(&data.area.grid, 2, 0).mw, 1); /* only a quarter is forecast */
        assert_int_equal(tl_readings_count(&a.readings, &data.area, 13000 + late).stale, late);
        tl_area_clear(&data.area);
    }
    stop(&a);
}

TEST(measured_devices_keep_to_their_ratings) {
    agent a = start(*state, &SETTINGS, 11000);
    assert_true(put(&a, "measurement/device/battery/soc", 11500, 0.8));
    assert_true(put(&a, "measurement/device/battery/p_mw", 11500, 1));
    assert_true(put(&a, "measurement/device/battery/available_mw", 11500, -0.1));
    assert_true(put(&a, "measurement/device/engine/available_mw", 11500, 3));
    assert_true(put(&a, "measurement/device/engine/soc", 11500, 0.1));
    assert_false(put(&a, "forecast/device/battery/soc", 11500, 0.1));
    tl_job data = data_at(&a, 11600);
    /* It gives 1 MW for the half hour that is left. */
    expect_near(tl_storage_of(&data.area.grid, BATTERY)->soc, 0.75);
    expect_near(tl_offer_at(&data.area.grid, 0, BATTERY).p_max_mw, 0);
    expect_near(tl_offer_at(&data.area.grid, 0, ENGINE).p_max_mw, 2);
    assert_int_equal(tl_readings_count(&a.readings, &data.area, 11600).unknown, 1);
    tl_area_clear(&data.area);
    stop(&a);
}

TEST(the_owners_range_replaces_the_default) {
    static const struct {
        double min, max, load_mw;
        bool is_used;
    } cases[] = {{NAN, NAN, 3, true}, {NAN, NAN, 3.1, false}, {NAN, NAN, -1.1, false},
                 {NAN, 5, 3.1, true}, {NAN, 5, -1.1, false},  {0.5, NAN, 0.4, false}};
    for (int i = 0; i < COUNT(cases); i++) {
        tl_input_range range = {{TL_QUANTITY_LOAD_MW, .bus_id = 4}, cases[i].min, cases[i].max};
        tl_live_settings settings = {.steps_kept = 40, .range_count = 1, .ranges = &range};
        agent a = start(*state, &settings, 11000);
        assert_true(put(&a, "measurement/bus/4/load_mw", 11500, cases[i].load_mw));
        const Tieline__StepRecord *record = take_step(&a, 2);
        assert_int_equal(record->inputs[0]->verdict, cases[i].is_used
                                                         ? TIELINE__INPUT__VERDICT__USED
                                                         : TIELINE__INPUT__VERDICT__OUT_OF_RANGE);
        expect_near(record->flows->buses[0]->load_mw, cases[i].is_used ? cases[i].load_mw : 1);
        stop(&a);
    }
}

TEST(a_new_job_leaves_a_step_that_it_has_no_time_to_solve) {
    static const struct {
        double unix_ms;
        int first_step;
    } cases[] = {{0, 0}, {11650, 2}, {11750, 3}, {11999, 3}};
    for (int i = 0; i < COUNT(cases); i++) {
        agent a = start(*state, &SETTINGS, cases[i].unix_ms);
        assert_int_equal(tl_controller_next_step(a.controller), cases[i].first_step);
        stop(&a);
    }
}

TEST(a_clock_that_is_set_back_repeats_no_step) {
    agent a = start(*state, &SETTINGS, 9000);
    for (int step = 0; step < 4; step++) {
        assert_int_equal(tl_source_of(take_step(&a, step)), TL_SOURCE_SOLVED);
    }
    assert_int_equal(wake(&a, 11000), 0);
    assert_int_equal(tl_controller_next_step(a.controller), 4);
    stop(&a);
}

TEST(a_jump_ahead_floods_no_store_and_its_steps_come_back) {
    agent a = start(*state, &SETTINGS, 9000);
    take_step(&a, 0);
    /* A quarter of the store for the missed steps, and then the present one. */
    assert_int_equal(wake(&a, 3e10), 11);
    assert_int_equal(tl_source_of(take_step(&a, 8)), TL_SOURCE_SOLVED);
    stop(&a);
}

TEST(a_new_job_takes_over_the_charge_and_the_next_step) {
    agent old = start(*state, &SETTINGS, 9000);
    take_step(&old, 0);
    double soc = take_step(&old, 1)->devices[BATTERY]->soc;
    assert_true(soc < 0.49); /* its energy is free, and the engine's is not */
    tl_bytes saved = tl_controller_save(old.controller);
    tl_job next = *(tl_job *)*state;
    next.id++;
    for (int is_damaged = 0; is_damaged < 2; is_damaged++) {
        agent a = start(&next, &SETTINGS, 11900);
        tl_controller_carry(a.controller, (tl_bytes){saved.data, saved.size - (size_t)is_damaged},
                            11900);
        expect_near(a.controller->receding->soc[BATTERY], is_damaged ? 0.5 : soc);
        assert_int_equal(tl_controller_next_step(a.controller), is_damaged ? 3 : 2);
        stop(&a);
    }
    free(saved.data);
    stop(&old);
}

int main(void) {
    const struct CMUnitTest tests[] = {
        cmocka_unit_test(a_measurement_beats_a_forecast_until_it_is_stale),
        cmocka_unit_test(measured_devices_keep_to_their_ratings),
        cmocka_unit_test(the_owners_range_replaces_the_default),
        cmocka_unit_test(a_new_job_leaves_a_step_that_it_has_no_time_to_solve),
        cmocka_unit_test(a_clock_that_is_set_back_repeats_no_step),
        cmocka_unit_test(a_jump_ahead_floods_no_store_and_its_steps_come_back),
        cmocka_unit_test(a_new_job_takes_over_the_charge_and_the_next_step),
    };
    return cmocka_run_group_tests(tests, make_run, free_run);
}
