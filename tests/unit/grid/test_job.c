/* An area, and its form on the wire. */
#include "support.h"

#include "base/random.h"
#include "grid/check.h"
#include "job.pb-c.h"
#include "wire/job.h"

static tl_job job_of(const tl_grid *grid, int area) {
    tl_job job = {.id = 77, .options = TL_DEFAULT_OPTIONS};
    tl_partition partition = partition_of(grid, "case");
    tl_area_cut(grid, partition.area_of, area, &job.area);
    tl_partition_clear(&partition);
    return job;
}

static tl_bytes packed_area(const tl_grid *grid, int area) {
    tl_job job = job_of(grid, area);
    tl_bytes bytes = tl_job_pack(&job);
    tl_area_clear(&job.area);
    return bytes;
}

static int tie_row(const tl_area *area, int link, int tie) {
    return area->grid.branches[area->links[link].ties[tie]].row;
}

TEST(neighbours_order_their_ties_alike) {
    tl_case c = read_case(MESH12);
    c.grid.buses[0].va_deg = 12;
    tl_area one = job_of(&c.grid, 1).area;
    tl_area two = job_of(&c.grid, 2).area;
    assert_true(one.own_bus_count == 4 && one.grid.bus_count == 7 && one.link_count == 2);
    assert_true(one.links[0].neighbour == 2 && one.links[1].neighbour == 3);
    assert_true(two.links[0].neighbour == 1 && two.links[0].tie_count == 2);
    /* 12-21 is row 7 and 13-22 is row 6. */
    assert_true(tie_row(&one, 0, 0) == 7 && tie_row(&one, 0, 1) == 6);
    assert_true(tie_row(&two, 0, 0) == 7 && tie_row(&two, 0, 1) == 6);
    for (int i = 0; i < two.grid.bus_count; i++) {
        assert_true(two.grid.buses[i].vm == 1 && two.grid.buses[i].va_deg == 12);
    }
    tl_area_clear(&one);
    tl_area_clear(&two);
    tl_case_clear(&c);
}

/* For a run of fields that are all doubles. */
#define EXPECT_SAME(a, b, first, last)                                                             \
    assert_memory_equal(&(a)->first, &(b)->first,                                                  \
                        (size_t)((char *)(&(a)->last + 1) - (char *)&(a)->first))

static void expect_same_grid(const tl_grid *a, const tl_grid *b) {
    assert_true(a->base_mva == b->base_mva && a->has_costs == b->has_costs);
    assert_true(a->bus_count == b->bus_count && a->branch_count == b->branch_count &&
                a->generator_count == b->generator_count);
    for (int i = 0; i < a->bus_count; i++) {
        const tl_bus *x = &a->buses[i];
        const tl_bus *y = &b->buses[i];
        assert_true(x->id == y->id && x->row == y->row && x->type == y->type &&
                    x->area == y->area && x->zone == y->zone);
        EXPECT_SAME(x, y, load_mw, base_kv);
    }
    for (int g = 0; g < a->generator_count; g++) {
        const tl_generator *x = &a->generators[g];
        const tl_generator *y = &b->generators[g];
        assert_true(x->row == y->row && x->bus == y->bus);
        EXPECT_SAME(x, y, p_mw, q_max_mvar);
        expect_near(tl_cost_at(&y->p_cost, 90), tl_cost_at(&x->p_cost, 90));
        expect_near(tl_cost_at(&y->q_cost, 9), tl_cost_at(&x->q_cost, 9));
    }
    for (int k = 0; k < a->branch_count; k++) {
        const tl_branch *x = &a->branches[k];
        const tl_branch *y = &b->branches[k];
        assert_true(x->row == y->row && x->from == y->from && x->to == y->to);
        EXPECT_SAME(x, y, r, schedule_mvar);
    }
}

TEST(a_job_arrives_as_it_was_sent) {
    tl_case c = read_case(MESH12);
    c.grid.branches[5].schedule_mw = 30;
    c.grid.branches[5].schedule_mvar = -4;
    for (int area = 1; area <= 3; area++) {
        tl_job sent = job_of(&c.grid, area);
        tl_bytes bytes = tl_job_pack(&sent);
        tl_job got;
        tl_error error;
        expect_success(tl_job_unpack(bytes, &got, &error), &error);
        assert_true(got.id == 77 && got.area.id == area && got.area.own_bus_count == 4);
        assert_int_equal(got.area.link_count, 2);
        assert_int_equal(tie_row(&got.area, 1, 0), tie_row(&sent.area, 1, 0));
        expect_same_grid(&sent.area.grid, &got.area.grid);
        free(bytes.data);
        tl_area_clear(&sent.area);
        tl_area_clear(&got.area);
    }
    tl_case_clear(&c);
}

TEST(options_arrive_as_they_were_sent) {
    tl_options sent = {.model = "dc",
                       .method = "admm",
                       .objective = TL_OBJECTIVE_LOSS,
                       .ignore_line_limits = true,
                       .tolerance = 1e-6,
                       .peer_timeout_ms = 250};
    tl_bytes bytes = tl_options_pack(&sent);
    tl_options got;
    tl_error error;
    expect_success(tl_options_unpack(bytes, &got, &error), &error);
    assert_string_equal(got.model, "dc");
    assert_string_equal(got.method, "admm");
    assert_true(got.objective == TL_OBJECTIVE_LOSS && got.ignore_line_limits);
    assert_true(got.tolerance == 1e-6 && got.peer_timeout_ms == 250);
    bytes.size--;
    assert_false(tl_options_unpack(bytes, &got, &error));
    free(bytes.data);
}

TEST(a_job_does_not_depend_on_what_is_private_to_others) {
    tl_case c = read_case(MESH12);
    tl_bytes before = packed_area(&c.grid, 1);
    c.grid.name[0] = '?';
    for (tl_bus *bus = c.grid.buses + 4; bus < c.grid.buses + 12; bus++) {
        bus->load_mw = bus->load_mvar = bus->shunt_mw = bus->shunt_mvar = bus->base_kv = 3;
        bus->vm = bus->va_deg = bus->vm_min = bus->vm_max = 1.01;
        bus->type = TL_BUS_PV;
        bus->zone = 9;
    }
    c.grid.generators[2].p_cost.values[1] = c.grid.generators[3].p_max_mw = 99;
    c.grid.branch_count--;
    tl_bytes after = packed_area(&c.grid, 1);
    assert_int_equal(after.size, before.size);
    assert_memory_equal(after.data, before.data, before.size);
    free(before.data);
    free(after.data);
    tl_case_clear(&c);
}

/* Makes one change and gives the cause that must be named; NULL when there are no more. */
static const char *spoil(Tieline__Job *job, int which) {
    Tieline__Area *area = job->area;
    switch (which) {
    case 0:
        job->protocol_version = 2;
        return "protocol version 2";
    case 1:
        job->id = 0;
        return "its id is missing";
    case 2:
        job->options->tolerance = NAN;
        return "tolerance";
    case 3:
        job->options->model[0] = '\0';
        return "model's name";
    case 4:
        area->buses[1]->load_mw = NAN;
        return "area 1: bus 12 has NaN for Pd";
    case 5:
        area->buses[1]->type = TIELINE__BUS__TYPE__UNSPECIFIED;
        return "unknown type";
    case 6:
        area->far_buses[0]->area = 1;
        return "cannot be a boundary bus";
    case 7:
        area->generators[0]->bus = 22;
        return "belongs to another area";
    case 8:
        area->generators[0]->bus = 5;
        return "not in the area";
    case 9:
        area->generators[0]->p_cost->coefficients[2] = -1;
        return "not convex";
    case 10:
        area->generators[1]->p_cost->n_points--;
        return "neither coefficients nor points";
    case 11:
        area->branches[0]->to_bus = 5;
        return "not in the area";
    case 12:
        area->branches[5]->from_bus = 21;
        return "neither end";
    case 13:
        area->branches[5]->to_bus = 21;
        return "no tie ends at boundary bus 22";
    case 14:
        area->base_mva = 0;
        return "baseMVA";
    case 15:
        job->options->peer_timeout_ms = 1e-80; /* a heartbeat would be due for ever */
        return "at least 1 ms";
    default:
        return NULL;
    }
}

TEST(refuses_a_job_that_breaks_a_promise) {
    tl_case c = read_case(MESH12);
    tl_bytes good = packed_area(&c.grid, 1);
    const char *cause = "";
    for (int which = 0; cause; which++) {
        Tieline__Job *message = tieline__job__unpack(NULL, good.size, good.data);
        cause = spoil(message, which);
        uint8_t buffer[8192];
        tl_bytes bytes = {buffer, tieline__job__pack(message, buffer)};
        tieline__job__free_unpacked(message, NULL);
        tl_job job;
        tl_error error = {""};
        assert_int_equal(tl_job_unpack(bytes, &job, &error), !cause);
        expect_text(error.text, cause ? cause : "");
        tl_area_clear(&job.area);
    }
    free(good.data);
    tl_case_clear(&c);
}

TEST(damaged_bytes_give_a_valid_job_or_none) {
    tl_case c = read_case(MESH12);
    tl_bytes bytes = packed_area(&c.grid, 1);
    tl_random random = {3};
    for (size_t trial = 0; trial < 5 * bytes.size; trial++) {
        tl_job job;
        tl_error error;
        size_t at = trial % bytes.size;
        assert_false(tl_job_unpack((tl_bytes){bytes.data, at}, &job, &error));
        uint8_t kept = bytes.data[at];
        bytes.data[at] = (uint8_t)tl_random_bits(&random);
        if (tl_job_unpack(bytes, &job, &error)) {
            expect_success(tl_area_check(&job.area, &error), &error);
            tl_area_clear(&job.area);
        }
        bytes.data[at] = kept;
    }
    free(bytes.data);
    tl_case_clear(&c);
}

int main(void) {
    const struct CMUnitTest tests[] = {
        cmocka_unit_test(neighbours_order_their_ties_alike),
        cmocka_unit_test(a_job_arrives_as_it_was_sent),
        cmocka_unit_test(options_arrive_as_they_were_sent),
        cmocka_unit_test(a_job_does_not_depend_on_what_is_private_to_others),
        cmocka_unit_test(refuses_a_job_that_breaks_a_promise),
        cmocka_unit_test(damaged_bytes_give_a_valid_job_or_none),
    };
    return cmocka_run_group_tests(tests, NULL, NULL);
}
