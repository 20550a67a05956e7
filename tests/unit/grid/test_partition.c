#include "grid/graph.h"
#include "support.h"

#include "base/random.h"

#include <sys/stat.h>

static void join(tl_grid *grid, int from, int to) {
    *TL_APPEND(grid->branches, grid->branch_count) = (tl_branch){.from = from, .to = to, .x = 0.1};
}

/* Chains, stars, trees and meshes, some of them in islands. */
static tl_grid random_grid(uint64_t seed) {
    tl_random random = {seed};
    tl_grid grid = {.bus_count = 1 + tl_random_below(&random, 30)};
    grid.buses = TL_NEW(tl_bus, grid.bus_count);
    for (int i = 1; i < grid.bus_count; i++) {
        int parents[] = {i - 1, 0, tl_random_below(&random, i), tl_random_below(&random, i)};
        if (seed % 3 != 0 || tl_random_below(&random, 6) != 0) {
            join(&grid, parents[seed % 4], i);
        }
        if (seed % 4 == 3) {
            join(&grid, tl_random_below(&random, i), i);
        }
    }
    return grid;
}

/* The pieces that are left when the ties are opened. */
static int count_pieces(const tl_grid *grid, const int *area_of, int *ties) {
    tl_grid opened = {.bus_count = grid->bus_count, .buses = TL_NEW(tl_bus, grid->bus_count)};
    for (int k = 0; k < grid->branch_count; k++) {
        if (!area_of || area_of[grid->branches[k].from] == area_of[grid->branches[k].to]) {
            join(&opened, grid->branches[k].from, grid->branches[k].to);
        }
    }
    *ties = grid->branch_count - opened.branch_count;
    int *island = TL_NEW(int, grid->bus_count);
    int count = tl_grid_islands(&opened, island);
    free(island);
    tl_grid_clear(&opened);
    return count;
}

/* Checks that there are `count` connected areas of `least` to `most` buses, and counts the ties. */
static int check_split(const tl_grid *grid, int count, int least, int most) {
    char spec[TL_TEXT_SIZE] = "";
    tl_text_append(spec, "%d", count);
    tl_partition partition = partition_of(grid, spec);
    assert_int_equal(partition.area_count, count);
    for (int area = 1; area <= count; area++) {
        int size = 0;
        for (int i = 0; i < grid->bus_count; i++) {
            size += partition.area_of[i] == area;
        }
        assert_in_range(size, least, most);
    }
    int ties = 0;
    int islands = count_pieces(grid, NULL, &ties);
    assert_int_equal(count_pieces(grid, partition.area_of, &ties),
                     count > islands ? count : islands);
    tl_partition_clear(&partition);
    return ties;
}

TEST(every_count_gives_that_many_connected_areas_in_silence) {
    scratch file = scratch_file("", 0);
    fflush(stdout);
    int saved = dup(STDOUT_FILENO);
    assert_non_null(freopen(file.path, "w", stdout));
    unlink(file.path);
    for (uint64_t seed = 0; seed < 36; seed++) {
        tl_grid grid = random_grid(seed);
        for (int count = 1; count <= grid.bus_count; count++) {
            check_split(&grid, count, 1, grid.bus_count);
        }
        tl_grid_clear(&grid);
    }
    fflush(stdout);
    struct stat printed;
    assert_int_equal(fstat(STDOUT_FILENO, &printed), 0);
    dup2(saved, STDOUT_FILENO);
    close(saved);
    assert_int_equal(printed.st_size, 0);
}

TEST(areas_are_balanced_with_few_ties_and_repeatable) {
    enum {
        SIDE = 20
    };
    tl_grid lattice = {.bus_count = SIDE * SIDE, .buses = TL_NEW(tl_bus, SIDE * SIDE)};
    for (int i = 0; i < SIDE * SIDE; i++) {
        if (i % SIDE > 0) {
            join(&lattice, i - 1, i);
        }
        if (i >= SIDE) {
            join(&lattice, i - SIDE, i);
        }
    }
    /* Four squares of 100 buses have 40 ties. */
    assert_in_range(check_split(&lattice, 4, 80, 120), 1, 48);
    tl_partition first = partition_of(&lattice, "7");
    tl_partition second = partition_of(&lattice, "7");
    assert_memory_equal(first.area_of, second.area_of, sizeof(int[SIDE * SIDE]));
    tl_partition_clear(&first);
    tl_partition_clear(&second);
    tl_grid_clear(&lattice);
    tl_case feeder = read_case(LAB69);
    check_split(&feeder.grid, 8, 5, 13);
    tl_case_clear(&feeder);
}

static void expect_areas(const char *statements, const char *spec, const char *expected) {
    tl_case c = three_buses(statements);
    tl_partition partition = partition_of(&c.grid, spec);
    char found[TL_TEXT_SIZE] = "";
    for (int i = 0; i < c.grid.bus_count; i++) {
        tl_text_append(found, "%d", partition.area_of[i]);
    }
    tl_text_append(found, " %s", partition.labels[0]);
    assert_string_equal(found, expected);
    tl_partition_clear(&partition);
    tl_case_clear(&c);
}

TEST(follows_each_kind_of_spec) {
    expect_areas("", NULL, "112 1");
    expect_areas("mpc.bus(:, BUS_AREA) = [70 9 70];", "case", "212 9");
    expect_areas("mpc.bus(:, ZONE) = [5 5 0];", "zone", "221 0");
    expect_areas("", "bus", "123 1");
    expect_areas("", "generator", "122 1");
    expect_areas("mpc.branch(3, :) = [10 20 0 0.15 0 0 0 0 0 0 1 0 0];", "generator", "121 1");
}

TEST(the_default_ignores_one_area_or_very_many) {
    tl_case c = read_case(LAB69);
    for (int step = 0; step < 2; step++) {
        for (int i = 0; i < c.grid.bus_count; i++) {
            c.grid.buses[i].area = 1 + step * i;
        }
        tl_partition partition = partition_of(&c.grid, NULL);
        assert_int_equal(partition.area_count, 4);
        tl_partition_clear(&partition);
    }
    tl_case_clear(&c);
}

TEST(the_lab_has_the_same_eight_connected_areas_in_both_files) {
    tl_case c = read_case(LAB69);
    tl_partition own = partition_of(&c.grid, NULL);
    tl_partition listed = partition_of(&c.grid, "examples/lab69/areas.csv");
    tl_partition nearest = partition_of(&c.grid, "generator");
    assert_memory_equal(own.area_of, listed.area_of, sizeof(int[69]));
    int ties = 0;
    assert_true(own.area_count == 8 && count_pieces(&c.grid, own.area_of, &ties) == 8);
    assert_true(nearest.area_count == 14 && count_pieces(&c.grid, nearest.area_of, &ties) == 14);
    tl_partition_clear(&own);
    tl_partition_clear(&listed);
    tl_partition_clear(&nearest);
    tl_case_clear(&c);
}

TEST(refuses_a_spec_that_cannot_be_met) {
    static const char *const specs[][2] = {{"0", "give 1 to 3"},
                                           {"4", "give 1 to 3"},
                                           {"1.5", "give 1 to 3"},
                                           {"zones", "unknown areas 'zones'"},
                                           {"no.csv", "no.csv: cannot open"}};
    tl_case c = three_buses("");
    for (int k = 0; k < COUNT(specs); k++) {
        tl_partition partition;
        tl_error error;
        assert_false(tl_partition_make(&c.grid, specs[k][0], &partition, &error));
        expect_text(error.text, specs[k][1]);
    }
    tl_case_clear(&c);
}

int main(void) {
    const struct CMUnitTest tests[] = {
        cmocka_unit_test(every_count_gives_that_many_connected_areas_in_silence),
        cmocka_unit_test(areas_are_balanced_with_few_ties_and_repeatable),
        cmocka_unit_test(follows_each_kind_of_spec),
        cmocka_unit_test(the_default_ignores_one_area_or_very_many),
        cmocka_unit_test(the_lab_has_the_same_eight_connected_areas_in_both_files),
        cmocka_unit_test(refuses_a_spec_that_cannot_be_met),
    };
    return cmocka_run_group_tests(tests, NULL, NULL);
}
