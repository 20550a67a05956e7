/* MATPOWER's conventions, and what the reader says of a bad or doubtful case. */
#include "support.h"

TEST(reads_the_tables) {
    tl_case c = three_buses("");
    assert_int_equal(c.warnings.count, 0);
    const tl_bus *bus = &c.grid.buses[2];
    assert_true(bus->id == 20 && bus->row == 3 && bus->line == 6 && bus->area == 2);
    assert_true(bus->load_mw == 50 && bus->load_mvar == 10);
    assert_true(bus->shunt_mw == 2 && bus->shunt_mvar == 8);
    assert_true(bus->vm_min == 0.9 && bus->vm_max == 1.1 && bus->base_kv == 110);
    const tl_generator *g = &c.grid.generators[1];
    assert_true(g->bus == 1 && g->p_min_mw == 5 && g->p_max_mw == 80 && g->q_min_mvar == -40);
    const tl_branch *branches = c.grid.branches;
    assert_true(isinf(branches[0].rate_mva) && branches[0].tap == 1);
    assert_true(branches[1].rate_mva == 9 && branches[1].from == 1 && branches[1].to == 2);
    tl_case_clear(&c);
}

TEST(angle_limits_are_off_at_two_zeros_or_360) {
    const double limits[][4] = {{0, 0, -INFINITY, INFINITY},
                                {-30, 0, -30, 0},
                                {0, 360, 0, INFINITY},
                                {-400, 15, -INFINITY, 15},
                                {-360, 0, -INFINITY, 0}};
    for (int k = 0; k < COUNT(limits); k++) {
        char text[TL_TEXT_SIZE] = "";
        tl_text_append(text, "mpc.branch(1, [ANGMIN ANGMAX]) = [%g %g];", limits[k][0],
                       limits[k][1]);
        tl_case c = three_buses(text);
        expect_near(c.grid.branches[0].angle_min_deg, limits[k][2]);
        expect_near(c.grid.branches[0].angle_max_deg, limits[k][3]);
        tl_case_clear(&c);
    }
}

TEST(what_is_out_of_service_counts_only_in_the_totals) {
    tl_case c = three_buses("mpc.bus(3, BUS_TYPE) = NONE; mpc.gen(2, GEN_STATUS) = 0;"
                            "mpc.branch(3, 1:4) = [10 30 0 0]; mpc.gencost(2, NCOST) = 99;");
    assert_true(c.bus_rows == 3 && c.generator_rows == 2 && c.branch_rows == 3 && c.load_mw == 70);
    assert_true(c.grid.bus_count == 2 && c.grid.generator_count == 1 && c.grid.branch_count == 1);
    assert_int_equal(c.grid.buses[1].type, TL_BUS_PQ);
    tl_case_clear(&c);
}

TEST(reads_polynomial_piecewise_and_reactive_costs) {
    tl_case c = three_buses("mpc.gencost(3:4, 1:9) = [2 0 0 2 3 1 9 9 9; 2 0 0 5 1 0 0 0 0];");
    const tl_generator *g = c.grid.generators;
    expect_near(tl_cost_at(&g[0].p_cost, 10), 217);
    expect_near(tl_cost_slope(&g[0].p_cost, 10), 22);
    expect_near(tl_cost_at(&g[1].p_cost, 50), 600);
    expect_near(tl_cost_at(&g[1].p_cost, 90), 1400);
    expect_near(tl_cost_slope(&g[1].p_cost, 20), 10);
    expect_near(tl_cost_at(&g[0].q_cost, 2), 7);
    expect_near(tl_cost_at(&g[1].q_cost, -2), 16);
    tl_case_clear(&c);
}

TEST(accepts_costs_that_are_convex_where_it_matters) {
    tl_case c =
        three_buses("mpc.gencost(1, 4:8) = [4 -1e-3 0.31 0 0]; mpc.gencost(2, 10) = 799.99;");
    assert_int_equal(c.grid.generators[0].p_cost.count, 4);
    tl_case_clear(&c);
}

TEST(finds_dispatchable_loads) {
    tl_case c = three_buses("mpc.gen(2, [PMIN PMAX QMIN QMAX]) = [-20 0 -5 0];");
    double ratio = 0;
    assert_false(tl_generator_power_ratio(&c.grid.generators[0], &ratio));
    assert_true(tl_generator_power_ratio(&c.grid.generators[1], &ratio));
    expect_near(ratio, 0.25);
    tl_case_clear(&c);
}

TEST(gives_each_island_a_reference) {
    tl_case c = three_buses("mpc.branch(1, BR_STATUS) = 0;");
    assert_true(c.grid.buses[0].type == TL_BUS_REFERENCE && c.grid.buses[0].va_deg == 5);
    assert_int_equal(c.grid.buses[1].type, TL_BUS_REFERENCE);
    tl_case_clear(&c);
    c = three_buses("mpc.bus(1, BUS_TYPE) = PQ;");
    assert_true(c.grid.buses[0].type == TL_BUS_PQ && c.grid.buses[1].type == TL_BUS_REFERENCE);
    tl_case_clear(&c);
}

TEST(converts_units_in_statements) {
    tl_case c = read_case(LAB69);
    assert_true(c.bus_rows == 69 && c.generator_rows == 14 && c.branch_rows == 73);
    expect_near(c.load_mw, 3.8021);
    expect_near(c.grid.branches[4].r, 0.366 / 16.02756);
    tl_case_clear(&c);
}

TEST(reads_version_1_and_any_name_for_the_struct) {
    const char *const texts[] = {
        "function [base, b, g, br, areas, cost] = old\nbase = 10; areas = [1 1];"
        "b = [1 3 0 0 0 0 1 1 0 1 1 2 0; 2 1 4 0 0 0 1 1 0 1 1 2 0]; cost = [2 0 0 2 3 0];"
        "g = [1 0 0 1 -1 1 1 1 9 0 7 0 0 0]; br = [1 2 0 1 0 0 0 0 0 0 1 4 1 -4 -1];",
        "function net = x\nnet.baseMVA = 10; mpc.baseMVA = 1; net.gencost = [2 0 0 2 3 0];"
        "net.bus = [1 3 0 0 0 0 1 1 0 1 1 2 0; 2 1 4 0 0 0 1 1 0 1 1 2 0];"
        "net.gen = [1 0 0 1 -1 1 1 1 9 0]; net.branch = [1 2 0 1 0 0 0 0 0 0 1];\nend\n"};
    for (int k = 0; k < COUNT(texts); k++) {
        tl_case c;
        tl_error error;
        expect_success(tl_matpower_parse("t.m", texts[k], &c, &error), &error);
        assert_true(c.grid.base_mva == 10 && c.load_mw == 4 && c.grid.has_costs);
        assert_true(isinf(c.grid.branches[0].angle_min_deg) && c.warnings.count == 0);
        tl_case_clear(&c);
    }
}

TEST(warns_of_what_is_doubtful) {
    static const char *const doubtful[][2] = {
        {"mpc.dcline = [10 20 1];", "t.m:17: mpc.dcline is left out"},
        {"mpc.A = [1 0];", "t.m:17: mpc.A is left out"},
        {"mpc.reserves.req = 5;", "t.m:17: mpc.reserves is left out"},
        {"mpc.if.map = [1 1];", "t.m:17: mpc.if is left out"},
        {"mpc.softlims.RATE_A.cost = 1;", "t.m:17: mpc.softlims is left out"},
        {"mpc.gen(:, PC2) = 9;", "t.m:8: this generator's PQ capability curve is left out"},
        {"mpc.gen(2, [PMIN PMAX]) = [-1 0];", "t.m:9: this dispatchable load has no zero Q"},
        {"mpc.gencost = [];", "t.m: there is no mpc.gencost"},
        {"mpc.bus(1, BUS_TYPE) = PV;", "t.m:4: bus 10 becomes the reference"},
        {"mpc.gen(1, GEN_STATUS) = 0;", "t.m:4: reference bus 10 has no generator"},
        {"mpc.bus(2, BUS_TYPE) = REF;", "t.m:5: bus 30 is a further reference"},
        {"mpc.bus(3, BUS_TYPE) = NONE;", "t.m:6: bus 20 is isolated"},
        {"mpc.bus(3, VM) = 0;", "t.m:6: Vm is 0"},
        {"mpc.bus(3, PD) = 5e4;", "above the generators' capacity of 180 MW"},
        {"mpc.branch(:, BR_R) = -0.01;", "t.m:11: this branch has a negative resistance (2 rows"},
        {"mpc.branch(2, BR_X) = 0;", "t.m:12: this branch has no reactance"},
        {"mpc.branch(2, TAP) = 110;", "t.m:12: this branch's tap ratio"},
    };
    for (int k = 0; k < COUNT(doubtful); k++) {
        tl_case c = three_buses(doubtful[k][0]);
        expect_text(c.warnings.count ? c.warnings.texts[0] : "", doubtful[k][1]);
        tl_case_clear(&c);
    }
}

TEST(names_the_line_and_cause_of_a_fault) {
    static const char *const faulty[][2] = {
        {"mpc.branch(2, T_BUS) = 99;", "t.m:12: branch 30-99 ends at bus 99, which is not in"},
        {"mpc.gen(2, GEN_BUS) = 7.5;", "t.m:9: generator 2 is at bus 7.5, which is not in"},
        {"mpc.bus(3, BUS_I) = 10;",
         "t.m:6: bus 10 is a duplicate: it is listed twice, first on line 4"},
        {"mpc.bus(3, 1:2) = [10 4];", "t.m:4: bus 10 is a duplicate"},
        {"mpc.bus(3, BUS_I) = 1e10;", "t.m:6: the bus number 10000000000 is not"},
        {"mpc.bus(3, BUS_TYPE) = 5;", "t.m:6: bus 20 has type 5"},
        {"mpc.bus(3, ZONE) = 0.5;", "t.m:6: bus 20 has zone 0.5"},
        {"mpc.bus(3, QD) = Inf;", "t.m:6: bus 20 has an infinite Qd"},
        {"mpc.bus(2, VMIN) = 1.2;", "t.m:5: bus 30 has Vmin 1.2 above Vmax 1.1"},
        {"mpc.gen(2, PMIN) = 81;", "t.m:9: generator 2 at bus 30 has Pmin 81 above Pmax 80"},
        {"mpc.gen(1, QMAX) = -60;", "t.m:8: generator 1 at bus 10 has Qmin -50 above Qmax -60"},
        {"mpc.branch(1, 3:4) = 0;", "t.m:11: branch 10-30 has zero impedance"},
        {"mpc.branch(1, T_BUS) = 10;", "t.m:11: branch 10-10 joins a bus to itself"},
        {"mpc.branch(1, RATE_A) = -1;", "t.m:11: branch 10-30 has rateA -1"},
        {"mpc.branch(1, 12:13) = [5 2];", "t.m:11: branch 10-30 has angmin 5 above angmax 2"},
        {"mpc.branch(2, :) = [];", "t.m:6: bus 20 is in an island of 1 bus with no generator"},
        {"mpc.gencost(1, COST) = -1;", "t.m:14: the cost of generator 1 at bus 10 is not convex"},
        {"mpc.gencost(2, 10) = 790;", "t.m:15: the cost of generator 2 at bus 30 is not convex"},
        /* The curvature 12 (P - 50)^2 - 12 is negative only near the middle of the range. */
        {"mpc.gencost(1, 4:9) = [5 1 -200 14994 0 0];", "second derivative is -12 at output 50"},
        {"mpc.gencost(2, 7) = 0;", "outputs must rise"},
        {"mpc.gencost(2, NCOST) = 1;", "at least two points"},
        {"mpc.gencost(2, NCOST) = 4;", "t.m:15: the cost of generator 2 at bus 30 has NCOST 4"},
        {"mpc.gencost(1, MODEL) = 3;", "has model 3"},
        {"mpc.gencost(3, MODEL) = 2;", "t.m:14: mpc.gencost has 3 rows for 2 generators"},
        {"mpc.gen(:, 10) = [];", "t.m:7: mpc.gen has 9 columns; it needs at least 10"},
        {"mpc.bus = {1};", "t.m:17: mpc.bus must hold numbers"},
        {"mpc.bus = [];", "no bus is in service"},
        {"mpc.baseMVA = 0;", "t.m:17: mpc.baseMVA must be"},
        {"mpc.version = '3';", "t.m:17: only versions"},
        {"mpc = struct;", "t.m: mpc.bus is missing"},
    };
    for (int k = 0; k < COUNT(faulty); k++) {
        tl_case c;
        tl_error error;
        assert_false(parse_three(faulty[k][0], &c, &error));
        expect_text(error.text, faulty[k][1]);
    }
}

TEST(refuses_nan_in_every_column_that_is_used) {
    static const struct {
        const char *table, *place, *columns;
    } tables[] = {{"bus", "t.m:4:", "xxxxxxxxxxxxx"},
                  {"gen", "t.m:8:", "xxxxxx-xxx"},
                  {"branch", "t.m:11:", "xxxxxx--xxxxx"},
                  {"gencost", "t.m:14:", "x--xxxx---"}};
    for (int t = 0; t < COUNT(tables); t++) {
        for (int k = 0; tables[t].columns[k]; k++) {
            char text[TL_TEXT_SIZE] = "";
            tl_text_append(text, "mpc.%s(1, %d) = NaN;", tables[t].table, k + 1);
            tl_case c;
            tl_error error;
            bool used = tables[t].columns[k] == 'x';
            assert_int_equal(parse_three(text, &c, &error), !used);
            if (used) {
                expect_text(error.text, tables[t].place);
                expect_text(error.text, "NaN");
            }
            tl_case_clear(&c);
        }
    }
}

TEST(a_truncated_file_is_refused_or_lacks_only_its_costs) {
    char text[] = THREE_BUSES;
    for (int length = (int)(strrchr(text, ']') - text); length >= 0; length--) {
        text[length] = '\0';
        tl_case c;
        tl_error error;
        if (tl_matpower_parse("t.m", text, &c, &error)) {
            assert_true(c.branch_rows == 2 && !c.grid.has_costs && c.warnings.count == 1);
        }
        tl_case_clear(&c);
    }
}

int main(void) {
    const struct CMUnitTest tests[] = {
        cmocka_unit_test(reads_the_tables),
        cmocka_unit_test(angle_limits_are_off_at_two_zeros_or_360),
        cmocka_unit_test(what_is_out_of_service_counts_only_in_the_totals),
        cmocka_unit_test(reads_polynomial_piecewise_and_reactive_costs),
        cmocka_unit_test(accepts_costs_that_are_convex_where_it_matters),
        cmocka_unit_test(finds_dispatchable_loads),
        cmocka_unit_test(gives_each_island_a_reference),
        cmocka_unit_test(converts_units_in_statements),
        cmocka_unit_test(reads_version_1_and_any_name_for_the_struct),
        cmocka_unit_test(warns_of_what_is_doubtful),
        cmocka_unit_test(names_the_line_and_cause_of_a_fault),
        cmocka_unit_test(refuses_nan_in_every_column_that_is_used),
        cmocka_unit_test(a_truncated_file_is_refused_or_lacks_only_its_costs),
    };
    return cmocka_run_group_tests(tests, NULL, NULL);
}
