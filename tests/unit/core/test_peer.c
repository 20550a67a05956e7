/* The three agents of mesh12, with each message passed by hand. */
#include "../grid/support.h"

#include "peer.pb-c.h"
#include "peer/merge.h"
#include "peer/peer.h"
#include "result.pb-c.h"
#include "wire/pack.h"

enum {
    AREAS = 3,
    JOB = 77
};
/* PYPOWER's, as examples/mesh12/README.md has it. */
static const double DC_OPTIMUM = 11609.179;

typedef struct {
    tl_job jobs[AREAS];
    tl_peer *peers[AREAS]; /* NULL while one is down */
    tl_time now;
    int mute_from, mute_to; /* a direction in which nothing passes */
} fleet;

static void start(fleet *f, int area, uint64_t incarnation) {
    tl_error error;
    tl_peer_free(f->peers[area - 1]);
    f->peers[area - 1] = tl_peer_new(&f->jobs[area - 1], incarnation, f->now, &error);
    expect_success(f->peers[area - 1] != NULL, &error);
}

static void stop(fleet *f, int area) {
    tl_peer_free(f->peers[area - 1]);
    f->peers[area - 1] = NULL;
}

static int set_up(void **state) {
    fleet *f = *state = TL_NEW(fleet, 1);
    tl_case c = read_case(MESH12);
    tl_partition partition;
    tl_error error;
    expect_success(tl_partition_make(&c.grid, "case", &partition, &error), &error);
    for (int k = 0; k < AREAS; k++) {
        f->jobs[k] = (tl_job){.id = JOB, .options = TL_DEFAULT_OPTIONS};
        (void)snprintf(f->jobs[k].options.model, TL_NAME_SIZE, "dc");
        f->jobs[k].options.peer_timeout_ms = 200;
        tl_area_cut(&c.grid, partition.area_of, k + 1, &f->jobs[k].area);
        start(f, k + 1, 100);
    }
    tl_partition_clear(&partition);
    tl_case_clear(&c);
    return 0;
}

static int tear_down(void **state) {
    fleet *f = *state;
    for (int k = 0; k < AREAS; k++) {
        stop(f, k + 1);
        tl_area_clear(&f->jobs[k].area);
    }
    free(f);
    return 0;
}

static void drive(fleet *f, int area) {
    tl_peer *peer = f->peers[area - 1];
    if (tl_peer_begin_solve(peer, f->now)) {
        tl_peer_solve(peer);
        tl_peer_end_solve(peer, f->now);
    }
    tl_outgoing out;
    while (tl_peer_next_message(peer, f->now, &out)) {
        if (f->peers[out.neighbour - 1] && !(area == f->mute_from && out.neighbour == f->mute_to)) {
            tl_peer_receive(f->peers[out.neighbour - 1], area, out.message, f->now);
        }
    }
}

static void run(fleet *f, int milliseconds) {
    for (int tick = 0; tick < milliseconds; tick++) {
        f->now += 1;
        for (int area = 1; area <= AREAS; area++) {
            if (f->peers[area - 1]) {
                drive(f, area);
            }
        }
    }
}

/* `instead`, if not NULL, stands in for area 1's result. */
static tl_outcome collect(const fleet *f, const tl_bytes *instead) {
    tl_bytes own[AREAS] = {0};
    for (int k = 0; k < AREAS; k++) {
        own[k] = f->peers[k] ? tl_peer_result(f->peers[k], true, f->now) : own[k];
    }
    tl_outcome outcome;
    tl_merge_results(JOB, (tl_bytes[]){instead ? *instead : own[0], own[1], own[2]}, AREAS,
                     &outcome);
    TL_FREE(own[0].data, own[1].data, own[2].data);
    return outcome;
}

static void expect_status(const fleet *f, tl_status status, const char *reason) {
    tl_outcome outcome = collect(f, NULL);
    assert_string_equal(tl_status_name(outcome.status), tl_status_name(status));
    expect_text(outcome.reason, reason);
    assert_true(status != TL_STATUS_OPTIMAL ||
                fabs(outcome.solution.objective / DC_OPTIMUM - 1) < 1e-4);
    tl_outcome_clear(&outcome);
}

static Tieline__Drops drops_of(const fleet *f, int area) {
    tl_bytes bytes = tl_peer_result(f->peers[area - 1], false, f->now);
    Tieline__AreaResult *result = tieline__area_result__unpack(NULL, bytes.size, bytes.data);
    Tieline__Drops drops = *result->drops;
    tieline__area_result__free_unpacked(result, NULL);
    free(bytes.data);
    return drops;
}

static bool offer(const fleet *f, const Tieline__PeerMessage *message) {
    tl_bytes bytes = tl_pack(&message->base);
    bool is_taken = tl_peer_receive(f->peers[1], 1, bytes, f->now);
    free(bytes.data);
    return is_taken;
}

/* Changes one field for one offer, which must be refused. */
#define EXPECT_DROPPED(field, value)                                                               \
    do {                                                                                           \
        __typeof__(field) kept = (field);                                                          \
        (field) = (value);                                                                         \
        assert_false(offer(f, m));                                                                 \
        (field) = kept;                                                                            \
    } while (0)

static void drops_and_counts_each_kind_of_bad_message(void **state) {
    fleet *f = *state;
    assert_true(tl_peer_begin_solve(f->peers[0], 0));
    tl_peer_solve(f->peers[0]);
    tl_peer_end_solve(f->peers[0], 0);
    tl_outgoing out;
    assert_true(tl_peer_next_message(f->peers[0], 0, &out));
    assert_false(tl_peer_receive(f->peers[1], 3, out.message, 0));
    assert_false(tl_peer_receive(f->peers[1], 1, (tl_bytes){out.message.data, 30}, 0));
    Tieline__PeerMessage *m =
        tieline__peer_message__unpack(NULL, out.message.size, out.message.data);
    EXPECT_DROPPED(m->version, 2);
    EXPECT_DROPPED(m->job, JOB + 1);
    EXPECT_DROPPED(m->receiver, 3);
    EXPECT_DROPPED(m->boundary->value[0], NAN);
    EXPECT_DROPPED(m->boundary->price[1], INFINITY);
    EXPECT_DROPPED(m->boundary->curvature[0], 1e9F);
    EXPECT_DROPPED(m->records[0]->gap, -1);
    assert_true(offer(f, m));
    assert_false(offer(f, m));
    EXPECT_DROPPED(m->incarnation, 99);
    m->sequence++;
    size_t ties = m->n_ties;
    m->n_ties = 0;
    EXPECT_DROPPED(m->boundary->n_value, 1);
    m->n_ties = ties;
    tieline__peer_message__free_unpacked(m, NULL);

    Tieline__Drops d = drops_of(f, 2);
    uint64_t found[] = {d.malformed, d.version, d.foreign, d.non_finite, d.repeated, d.old};
    assert_memory_equal(found, ((uint64_t[]){3, 1, 3, 3, 1, 1}), sizeof found);
    run(f, 150);
    expect_status(f, TL_STATUS_OPTIMAL, "agree");
}

static void freezes_the_agreed_flows_of_a_silent_area_until_it_returns(void **state) {
    fleet *f = *state;
    run(f, 150);
    tl_outcome before = collect(f, NULL);
    stop(f, 3);
    expect_status(f, TL_STATUS_RUNNING, "area 3");
    run(f, 400);
    expect_status(f, TL_STATUS_DEGRADED, "area 3");
    tl_outcome after = collect(f, NULL);
    int compared = 0;
    for (int i = 0; i < after.solution.branch_count; i++) {
        tl_branch_result branch = after.solution.branches[i];
        if (branch.to_id > 30) {
            assert_true(
                fabs(branch.p_from_mw - before.solution.branches[branch.row - 1].p_from_mw) < 0.01);
            compared++;
        }
    }
    assert_int_equal(compared, 2);
    tl_outcome_clear(&before);
    tl_outcome_clear(&after);
    start(f, 3, 101);
    run(f, 400);
    expect_status(f, TL_STATUS_OPTIMAL, "agree");
}

static void both_sides_freeze_a_link_that_passes_one_way(void **state) {
    fleet *f = *state;
    f->mute_from = 1;
    f->mute_to = 3;
    run(f, 600);
    expect_status(f, TL_STATUS_DEGRADED, "between area 1 and area 3");
    f->mute_from = 0;
    run(f, 400);
    expect_status(f, TL_STATUS_OPTIMAL, "agree");
}

static void rejoins_though_its_clock_was_set_back(void **state) {
    fleet *f = *state;
    run(f, 150);
    start(f, 2, 5);
    run(f, 180);
    expect_status(f, TL_STATUS_OPTIMAL, "agree");
}

/* The neighbours' first messages to the new agent leave out what it knew before its restart. */
static void learns_all_again_when_the_neighbours_speak_first(void **state) {
    fleet *f = *state;
    run(f, 150);
    start(f, 2, 101);
    f->now += 20;
    drive(f, 1);
    drive(f, 3);
    run(f, 160);
    expect_status(f, TL_STATUS_OPTIMAL, "agree");
}

static void results_of_different_agreements_do_not_merge(void **state) {
    fleet *f = *state;
    run(f, 150);
    tl_bytes stale = tl_peer_result(f->peers[0], true, f->now);
    start(f, 2, 101);
    run(f, 180);
    expect_status(f, TL_STATUS_OPTIMAL, "agree");
    tl_outcome outcome = collect(f, &stale);
    assert_int_equal(outcome.status, TL_STATUS_RUNNING);
    tl_outcome_clear(&outcome);
    free(stale.data);
}

static void takes_only_its_own_checkpoint(void **state) {
    fleet *f = *state;
    run(f, 150);
    tl_error error;
    tl_bytes checkpoint = tl_peer_checkpoint(f->peers[1]);
    start(f, 1, 101);
    start(f, 2, 101);
    assert_false(tl_peer_restore(f->peers[0], checkpoint, &error));
    expect_text(error.text, "another job or area");
    assert_false(tl_peer_restore(f->peers[1], (tl_bytes){checkpoint.data, 20}, &error));
    expect_text(error.text, "damaged");
    expect_success(tl_peer_restore(f->peers[1], checkpoint, &error), &error);
    free(checkpoint.data);
    run(f, 180);
    expect_status(f, TL_STATUS_OPTIMAL, "agree");
}

static void neighbours_that_differ_on_a_tie_say_how(void **state) {
    fleet *f = *state;
    tl_area *area = &f->jobs[2].area;
    stop(f, 3);
    area->grid.branches[area->links[0].ties[0]].x = 0.5;
    start(f, 3, 101);
    run(f, 50);
    expect_status(f, TL_STATUS_FAILED, "tie 14-31: x is");
}

int main(void) {
#define FLEET_TEST(name) cmocka_unit_test_setup_teardown(name, set_up, tear_down)
    const struct CMUnitTest tests[] = {
        FLEET_TEST(drops_and_counts_each_kind_of_bad_message),
        FLEET_TEST(freezes_the_agreed_flows_of_a_silent_area_until_it_returns),
        FLEET_TEST(both_sides_freeze_a_link_that_passes_one_way),
        FLEET_TEST(rejoins_though_its_clock_was_set_back),
        FLEET_TEST(learns_all_again_when_the_neighbours_speak_first),
        FLEET_TEST(results_of_different_agreements_do_not_merge),
        FLEET_TEST(takes_only_its_own_checkpoint),
        FLEET_TEST(neighbours_that_differ_on_a_tie_say_how),
    };
    return cmocka_run_group_tests(tests, NULL, NULL);
}
