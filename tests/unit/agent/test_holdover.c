/* The agent's time of day, on clocks that the tests set. */
#include <setjmp.h>
#include <stdarg.h>
#include <stddef.h>
#include <stdint.h>

#include <cmocka.h>

#include "../../../agent/holdover.c" // NOLINT(bugprone-suspicious-include): no library holds it

static const double START_MS = 1e12, YEAR_MS = 365 * 86400e3, HOLD_MS = 60000, SKEW_MS = 2000;

static double elapsed_ms, error_ms;

tl_time tl_now(void) {
    return elapsed_ms;
}

double tl_unix_ms(void) {
    return START_MS + elapsed_ms + error_ms;
}

static int make_clock(void **state) {
    elapsed_ms = error_ms = 0;
    *state = tl_holdover_new(HOLD_MS);
    tl_holdover_limit(*state, SKEW_MS, START_MS);
    return 0;
}

static int free_clock(void **state) {
    tl_holdover_free(*state);
    return 0;
}

/* How far off the agent is after `wait_ms`, when the host's clock is then off by `host_error_ms`.
 */
static double error_after(tl_holdover *clock, double wait_ms, double host_error_ms) {
    elapsed_ms += wait_ms;
    error_ms = host_error_ms;
    tl_clock_reading reading = tl_holdover_read(clock);
    assert_true(reading.unix_ms + reading.wall_ahead_ms == tl_unix_ms());
    return reading.unix_ms - START_MS - elapsed_ms;
}

static void steps_within_the_skew_are_followed(void **state) {
    for (int i = 1; i < 5; i++) {
        assert_true(error_after(*state, 10, i * SKEW_MS) == i * SKEW_MS);
    }
    assert_int_equal(tl_holdover_read(*state).jumps, 0);
}

static void a_short_jump_is_ridden_through(void **state) {
    assert_true(error_after(*state, 10 * HOLD_MS, YEAR_MS) == 0);
    assert_true(error_after(*state, 8000, YEAR_MS) == 0);
    assert_true(error_after(*state, 1, 30) == 30);
    assert_int_equal(tl_holdover_read(*state).jumps, 1);
}

static void a_jump_is_adopted_once_that_very_time_has_lasted(void **state) {
    assert_true(error_after(*state, 10 * HOLD_MS, YEAR_MS) == 0);
    assert_true(error_after(*state, HOLD_MS - 1, -5000) == 0);
    assert_true(error_after(*state, HOLD_MS - 1, -5000) == 0);
    assert_true(error_after(*state, 1, -5000) == -5000);
}

static void a_time_before_the_seed_is_never_adopted(void **state) {
    assert_true(error_after(*state, 1, -START_MS) == 0);
    assert_true(error_after(*state, 100 * HOLD_MS, -START_MS) == 0);
    assert_false(tl_holdover_read(*state).is_unset);
}

static void a_boot_in_1970_takes_the_right_time_at_once(void **state) {
    tl_holdover_free(*state);
    error_ms = -START_MS;
    *state = tl_holdover_new(HOLD_MS);
    tl_holdover_limit(*state, SKEW_MS, START_MS);
    assert_true(tl_holdover_read(*state).is_unset);
    assert_true(error_after(*state, 1, 0) == 0);
    assert_false(tl_holdover_read(*state).is_unset);
}

static void the_coordinator_decides_between_the_two_times(void **state) {
    assert_true(error_after(*state, 1, YEAR_MS) == 0);
    tl_holdover_compare(*state, START_MS + 5000);
    assert_true(error_after(*state, 1, YEAR_MS) == 0);
    tl_holdover_compare(*state, START_MS + YEAR_MS - 5000);
    assert_true(error_after(*state, 1, YEAR_MS) == YEAR_MS);
    tl_holdover_compare(*state, START_MS);
    assert_true(error_after(*state, HOLD_MS, YEAR_MS) == YEAR_MS);
    assert_true(error_after(*state, 1, 0) == 0);
}

#define WITH_CLOCK(test) cmocka_unit_test_setup_teardown(test, make_clock, free_clock)

int main(void) {
    const struct CMUnitTest tests[] = {
        WITH_CLOCK(steps_within_the_skew_are_followed),
        WITH_CLOCK(a_short_jump_is_ridden_through),
        WITH_CLOCK(a_jump_is_adopted_once_that_very_time_has_lasted),
        WITH_CLOCK(a_time_before_the_seed_is_never_adopted),
        WITH_CLOCK(a_boot_in_1970_takes_the_right_time_at_once),
        WITH_CLOCK(the_coordinator_decides_between_the_two_times),
    };
    return cmocka_run_group_tests(tests, NULL, NULL);
}
