/* The timetable of a live job. */
#include "../grid/support.h"

#include "dispatch/schedule.h"
#include "wire/job.h"

/* Steps of 1000 ms from 10,000 on. */
static const tl_schedule SCHEDULE = {10000, 1000, 400, 100, 50};

TEST(steps_fall_due_by_the_clock) {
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

TEST(a_neighbour_within_the_skew_is_waited_for) {
    assert_true(tl_schedule_is_solving(&SCHEDULE, 2, 12099));
    assert_false(tl_schedule_is_solving(&SCHEDULE, 2, 12100));
    expect_near(tl_schedule_peer_timeout(&SCHEDULE, 1), 200);
    tl_schedule s;
    tl_error error;
    assert_true(tl_schedule_make(&(tl_receding_options){.start_unix_ms = 1}, 0.25, &s, &error));
    assert_true(s.step_ms == 900000 && s.deadline_ms == 60000 && s.skew_ms == 2000);
    expect_near(tl_schedule_peer_timeout(&s, 1e6), 30000);
    expect_near(tl_schedule_expires(&s, 0), 910001);
    assert_false(tl_schedule_make(&(tl_receding_options){.skew_ms = 15001}, 0.25, &s, &error));
    assert_false(tl_schedule_make(&(tl_receding_options){.start_unix_ms = NAN}, 0.25, &s, &error));
}

TEST(dates_need_their_offset) {
    double ms = 0;
    assert_true(tl_date_parse("1970-01-02T01:00+01:00", &ms) && ms == 86400000);
    assert_true(tl_date_parse("2001-09-09 01:46:40.25Z", &ms) && ms == 1000000000250);
    assert_string_equal(tl_date_format(ms).text, "2001-09-09T01:46:40.250Z");
    assert_false(tl_date_parse("2030-01-01T00:00", &ms));
    assert_false(tl_date_parse("2030-02-30T00:00Z", &ms));
    assert_false(tl_date_parse("2030-01-01T00:00:nanZ", &ms));
}

static bool is_accepted(double step_timeout_ms) {
    tl_options options = TL_DEFAULT_OPTIONS;
    options.receding = (tl_receding_options){.steps = 50, .horizon = 3};
    options.receding.step_timeout_ms = step_timeout_ms;
    tl_bytes packed = tl_options_pack(&options);
    tl_error error;
    bool is_valid = tl_options_unpack(packed, &options, &error);
    free(packed.data);
    return is_valid;
}

TEST(a_step_timeout_that_the_clock_cannot_hold_is_refused) {
    assert_true(is_accepted(1e-3));
    assert_false(is_accepted(1e-300));
    assert_false(is_accepted(NAN));
}

int main(void) {
    const struct CMUnitTest tests[] = {
        cmocka_unit_test(steps_fall_due_by_the_clock),
        cmocka_unit_test(a_neighbour_within_the_skew_is_waited_for),
        cmocka_unit_test(dates_need_their_offset),
        cmocka_unit_test(a_step_timeout_that_the_clock_cannot_hold_is_refused),
    };
    return cmocka_run_group_tests(tests, NULL, NULL);
}
