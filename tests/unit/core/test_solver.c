/* The solver on programs small enough to work by hand. */
#include "../grid/support.h"

#include "solver/diagnose.h"
#include "solver/solver.h"

#define EXPECT_CLOSE(found, expected) assert_true(fabs((found) - (expected)) < 1e-6)

static const tl_accuracy EXACT = {1, 0};

/* Two variables, 0 and 1, in one group. */
static tl_program plane(double lower, double upper) {
    tl_program p = {0};
    tl_program_group(&p);
    tl_program_variable(&p, 0, lower, upper, 0.3);
    tl_program_variable(&p, 0, lower, upper, 0.1);
    return p;
}

static int add_row(tl_program *p, double lower, double upper, int squares, double firmness) {
    int row = tl_program_row(p, 0, lower, upper, squares, (tl_label){.firmness = firmness});
    return p->rows[row].form;
}

static void add_sum(tl_program *p, double lower, double upper, double firmness) {
    tl_program_linear(p, add_row(p, lower, upper, 0, firmness), 1,
                      tl_linear_sum(1, tl_linear_of(0), 1, tl_linear_of(1)));
}

static tl_solver *expect_point(const tl_program *p, double x, double y) {
    tl_solver *solver = tl_solver_new(p);
    assert_true(tl_solver_solve(solver, EXACT));
    EXPECT_CLOSE(tl_solver_point(solver)[0], x);
    EXPECT_CLOSE(tl_solver_point(solver)[1], y);
    return solver;
}

static void finish(tl_solver *solver, tl_program *p) {
    tl_solver_free(solver);
    tl_program_clear(p);
}

TEST(shares_a_demand_at_equal_marginal_cost) {
    /* x^2 + 2 y^2 with x + y = 3: 2x = 4y = 4. A constant added to the row lowers the demand. */
    tl_program p = plane(0, 10);
    tl_program_cost(&p, 0, 2, 1);
    tl_program_cost(&p, 1, 2, 2);
    add_sum(&p, 3, 3, 1);
    tl_solver *solver = expect_point(&p, 2, 1);
    EXPECT_CLOSE(tl_solver_multiplier(solver, 0), -4);
    finish(solver, &p);
}

TEST(takes_an_equation_given_twice) {
    tl_program p = plane(0, 2);
    tl_program_cost(&p, 0, 1, 1);
    tl_program_cost(&p, 1, 1, 3);
    add_sum(&p, 3, 3, 1);
    add_sum(&p, 3, 3, 1);
    finish(expect_point(&p, 2, 1), &p);
}

TEST(finds_the_minimum_on_a_circle_though_it_starts_by_the_maximum) {
    tl_program p = plane(-INFINITY, INFINITY);
    tl_program_cost(&p, 0, 1, 3);
    tl_program_cost(&p, 1, 1, 4);
    int form = add_row(&p, 1, 1, 0, 1);
    tl_program_term(&p, form, 0, 0, 1);
    tl_program_term(&p, form, 1, 1, 1);
    finish(expect_point(&p, -0.6, -0.8), &p);
}

TEST(keeps_a_sum_of_squared_quadratics) {
    /* The most x + y with (x y)^2 + (x - y)^2 <= 16 and x = y is at x y = 4. */
    tl_program p = plane(0, 10);
    tl_program_cost(&p, 0, 1, -1);
    tl_program_cost(&p, 1, 1, -1);
    tl_linear difference = tl_linear_sum(1, tl_linear_of(0), -1, tl_linear_of(1));
    int form = add_row(&p, -INFINITY, 16, 2, 1);
    tl_program_term(&p, form + 1, 0, 1, 1);
    tl_program_linear(&p, form + 2, 1, difference);
    tl_program_linear(&p, add_row(&p, 0, 0, 0, 1), 1, difference);
    finish(expect_point(&p, 2, 2), &p);
}

TEST(keeps_a_cone) {
    /* The least 3x + 4y with |(x, y)| <= 2. */
    tl_program p = plane(-INFINITY, INFINITY);
    tl_program_cost(&p, 0, 1, 3);
    tl_program_cost(&p, 1, 1, 4);
    int form = tl_program_cone(&p, 0, 3);
    tl_program_term(&p, form, TL_NONE, TL_NONE, 2);
    tl_program_term(&p, form + 1, 0, TL_NONE, 1);
    tl_program_term(&p, form + 2, 1, TL_NONE, 1);
    finish(expect_point(&p, -1.2, -1.6), &p);
}

TEST(answers_a_penalty_warm_and_gives_its_sensitivity) {
    /* x^2 + 2 y^2 with x + y = 3 has curvature 6 in s = x, and slope 6s - 12.
     * With W = 2, s = (12 + z) / 8. */
    tl_program p = plane(0, 10);
    tl_program_cost(&p, 0, 2, 1);
    tl_program_cost(&p, 1, 2, 2);
    add_sum(&p, 3, 3, 1);
    tl_program_share(&p, tl_program_block(&p), tl_linear_of(0));
    tl_solver *solver = expect_point(&p, 2, 1);
    int cold = tl_solver_iterations(solver);
    double s = 0, sensitivity = 0;
    tl_solver_set_penalty(solver, 0, (double[]){2}, (double[]){8});
    assert_true(tl_solver_solve(solver, (tl_accuracy){7, 0}));
    assert_true(tl_solver_iterations(solver) < cold);
    tl_solver_shared(solver, 0, &s);
    tl_solver_sensitivity(solver, 0, &sensitivity);
    EXPECT_CLOSE(s, 2.5);
    EXPECT_CLOSE(sensitivity, 1.0 / 8);
    finish(solver, &p);
}

TEST(fails_where_rows_conflict_and_blames_the_softer) {
    /* A wide gap loosens the tolerances, and growing multipliers must not loosen them further. */
    for (int digits = 0; digits <= 4; digits++) {
        double apart = pow(10, -digits), x[2], excess[2];
        tl_program p = plane(0, 10);
        tl_program_cost(&p, 0, 1, 1);
        add_sum(&p, 3, 3, 10);
        add_sum(&p, -INFINITY, 3 - apart, 1);
        tl_solver *solver = tl_solver_new(&p);
        assert_false(tl_solver_solve(solver, EXACT));
        assert_false(tl_solver_solve(solver, (tl_accuracy){1, 1e-5}));
        assert_true(tl_diagnose(&p, x, excess));
        EXPECT_CLOSE(excess[0], 0);
        EXPECT_CLOSE(excess[1], apart);
        finish(solver, &p);
    }
}

static void cube(const void *unused, double x, double values[3]) {
    (void)unused;
    values[0] = x * x * x;
    values[1] = 3 * x * x;
    values[2] = 6 * x;
}

TEST(follows_the_slope_of_every_curve_in_a_row) {
    /* y - 3 x with y = x^3, in equal parts: 3 x^2 = 3. */
    for (int parts = 1; parts <= 4; parts++) {
        tl_program p = plane(0, 10);
        tl_program_cost(&p, 0, 1, -3);
        tl_program_cost(&p, 1, 1, 1);
        tl_program_term(&p, add_row(&p, 0, 0, 0, 1), 1, TL_NONE, -1);
        for (int k = 0; k < parts; k++) {
            tl_program_curve(&p, (tl_curve){0, 0, 1.0 / parts, cube, NULL});
        }
        finish(expect_point(&p, 1, 1), &p);
    }
}

int main(void) {
    const struct CMUnitTest tests[] = {
        cmocka_unit_test(shares_a_demand_at_equal_marginal_cost),
        cmocka_unit_test(takes_an_equation_given_twice),
        cmocka_unit_test(finds_the_minimum_on_a_circle_though_it_starts_by_the_maximum),
        cmocka_unit_test(keeps_a_sum_of_squared_quadratics),
        cmocka_unit_test(keeps_a_cone),
        cmocka_unit_test(follows_the_slope_of_every_curve_in_a_row),
        cmocka_unit_test(answers_a_penalty_warm_and_gives_its_sensitivity),
        cmocka_unit_test(fails_where_rows_conflict_and_blames_the_softer),
    };
    return cmocka_run_group_tests(tests, NULL, NULL);
}
