/* Open branches and grid-forming units, on the wire and in the power flow. */
#include "support.h"

#include "flow/flow.h"
#include "flow/phase_flow.h"
#include "grid/horizon.h"
#include "job.pb-c.h"
#include "wire/job.h"
#include "wire/pack.h"

static tl_case open_case(const char *path, bool keeps_open_branches) {
    tl_case c;
    tl_error error;
    tl_case_choices choices = {.keeps_open_branches = keeps_open_branches};
    expect_success(tl_case_open(path, choices, &c, &error), &error);
    return c;
}

/* Area 6 of lab69 has a closed tie to area 1, and open ones to areas 2 and 3. */
static tl_job area_6(bool keeps_open_branches) {
    tl_case c = open_case(LAB69, keeps_open_branches);
    tl_horizon_init(&c.grid, 2, 0.25);
    for (int g = 0; g < c.grid.generator_count; g++) {
        snprintf(c.grid.horizon.devices[g].name, TL_DEVICE_NAME_SIZE, "unit-%d", g);
    }
    tl_job job = {.id = 77, .options = TL_DEFAULT_OPTIONS};
    tl_partition partition = partition_of(&c.grid, "case");
    tl_area_cut(&c.grid, partition.area_of, 6, &job.area);
    tl_partition_clear(&partition);
    tl_case_clear(&c);
    return job;
}

static tl_bytes pack_and_clear(tl_job job) {
    tl_bytes bytes = tl_job_pack(&job);
    tl_area_clear(&job.area);
    return bytes;
}

TEST(they_arrive_as_they_were_sent) {
    tl_job job = area_6(true);
    job.area.grid.horizon.devices[1].is_grid_forming = true;
    tl_bytes bytes = pack_and_clear(job);
    tl_error error;
    expect_success(tl_job_unpack(bytes, &job, &error), &error);
    const tl_grid *grid = &job.area.grid;
    assert_true(grid->branch_count == 13 && tl_closed_branch_count(grid) == 11);
    assert_int_equal(job.area.link_count, 3);
    const int rows[] = {35, 69, 71};
    for (int k = 0; k < COUNT(rows); k++) {
        const tl_branch *tie = &grid->branches[job.area.links[k].ties[0]];
        assert_true(job.area.links[k].neighbour == k + 1 && tie->row == rows[k]);
        assert_true(tie->is_open == (k > 0));
    }
    const tl_device *devices = grid->horizon.devices;
    assert_true(!devices[0].is_grid_forming && devices[1].is_grid_forming);
    assert_true(isnan(devices[0].last_mvar));
    free(bytes.data);
    tl_area_clear(&job.area);
}

TEST(an_agent_that_lacks_their_fields_sees_the_job_without_them) {
    tl_bytes with = pack_and_clear(area_6(true)), without = pack_and_clear(area_6(false));
    Tieline__Job *message = tieline__job__unpack(NULL, with.size, with.data);
    Tieline__Area whole = *message->area;
    assert_true(whole.n_open_branches == 2 && whole.n_open_far_buses == 2);
    message->area->n_open_branches = message->area->n_open_far_buses = 0;
    tl_bytes seen = tl_pack(&message->base);
    assert_int_equal(seen.size, without.size);
    assert_memory_equal(seen.data, without.data, seen.size);
    *message->area = whole;
    tieline__job__free_unpacked(message, NULL);
    TL_FREE(with.data, without.data, seen.data);
}

TEST(they_change_nothing_in_a_power_flow) {
    tl_outcome flows[2];
    for (int keeps = 0; keeps < 2; keeps++) {
        tl_case c = open_case(LAB69, keeps);
        tl_power_flow(&c.grid, &flows[keeps]);
        assert_int_equal(flows[keeps].status, TL_STATUS_OPTIMAL);
        tl_case_clear(&c);
    }
    const tl_solution *without = &flows[0].solution, *with = &flows[1].solution;
    for (int i = 0; i < with->bus_count; i++) {
        expect_near(with->buses[i].vm, without->buses[i].vm);
    }
    assert_true(without->branch_count == 68 && with->branch_count == 73);
    assert_true(with->branches[72].p_from_mw == 0 && with->branches[72].q_to_mvar == 0);
    tl_outcome_clear(&flows[0]);
    tl_outcome_clear(&flows[1]);
}

/* The tie is a cable, so that a charging current that counted twice would show. */
static tl_case ring(const char *command, bool keeps_open_branches) {
    char path[] = "/tmp/tieline-test-XXXXXX.dss";
    FILE *file = fdopen(mkstemps(path, strlen(".dss")), "w");
    fprintf(file,
            "New Circuit.ring bus1=head basekv=12.47\n"
            "New Line.left bus1=head bus2=left length=9\n"
            "New Line.right bus1=head bus2=right length=9\n"
            "New Line.tie bus1=right bus2=left length=9 c1=300 c0=200\n"
            "New Load.left bus1=left.1 phases=1 kv=7.2 kw=900\n%s\n",
            command);
    fclose(file);
    tl_case c = open_case(path, keeps_open_branches);
    unlink(path);
    return c;
}

static void expect_same_voltages(const tl_grid *found, tl_case expected) {
    tl_phase_state a = tl_phase_flow(found, true), b = tl_phase_flow(&expected.grid, true);
    assert_true(a.converged && b.converged);
    for (int i = 0; i < found->bus_count; i++) {
        for (int node = 0; node < TL_PHASES; node++) {
            assert_true(cabs(a.voltages[i][node] - b.voltages[i][node]) < 1e-9);
        }
    }
    TL_FREE(a.voltages, b.voltages);
    tl_case_clear(&expected);
}

TEST(closing_a_feeders_line_gives_the_script_in_which_it_is_closed) {
    const char *commands[] = {"Open Line.tie 1", "Open Line.tie 2",
                              "Open Line.tie 1\nOpen Line.tie 2", "Disable Line.tie"};
    for (int k = 0; k < COUNT(commands); k++) {
        tl_case c = ring(commands[k], true);
        assert_true(c.grid.branch_count == 3 && c.grid.branches[2].is_open);
        expect_same_voltages(&c.grid, ring(commands[k], false));
        c.grid.branches[2].is_open = false;
        expect_same_voltages(&c.grid, ring("", false));
        tl_case_clear(&c);
    }
}

int main(void) {
    const struct CMUnitTest tests[] = {
        cmocka_unit_test(they_arrive_as_they_were_sent),
        cmocka_unit_test(an_agent_that_lacks_their_fields_sees_the_job_without_them),
        cmocka_unit_test(they_change_nothing_in_a_power_flow),
        cmocka_unit_test(closing_a_feeders_line_gives_the_script_in_which_it_is_closed),
    };
    return cmocka_run_group_tests(tests, NULL, NULL);
}
