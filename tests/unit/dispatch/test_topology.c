/* Agents that switch at random, over links that lose messages, find the dead buses that a search of
 * the whole grid finds. */
#include "../grid/support.h"

#include "base/random.h"
#include "dispatch/receding.h"
#include "dispatch/topology.h"
#include "formats/format.h"
#include "grid/horizon.h"

enum {
    AREAS = 8,
    BUSES = 69,
    BRANCHES = 73,
    RADIAL_BRANCHES = 68,
    FORMING_BUS = 61,
};

typedef struct {
    tl_case c;
    tl_job jobs[AREAS];
    tl_topology *agents[AREAS];
    bool is_open[BRANCHES + 1]; /* by row */
    bool is_unit_out;
    tl_random random;
    tl_time now;
} fleet;

static void start(fleet *f) {
    tl_error error;
    expect_success(
        tl_case_open(LAB69, (tl_case_choices){.keeps_open_branches = true}, &f->c, &error), &error);
    assert_int_equal(f->c.grid.branch_count, BRANCHES);
    tl_horizon_init(&f->c.grid, 1, 1);
    tl_partition partition = partition_of(&f->c.grid, "case");
    for (int a = 0; a < AREAS; a++) {
        tl_job *job = &f->jobs[a];
        *job = (tl_job){.id = 77, .options = TL_DEFAULT_OPTIONS};
        tl_area_cut(&f->c.grid, partition.area_of, a + 1, &job->area);
        tl_grid *grid = &job->area.grid;
        for (int g = 0; g < grid->generator_count; g++) {
            grid->horizon.devices[g].is_grid_forming =
                grid->buses[grid->generators[g].bus].id == FORMING_BUS;
        }
        f->agents[a] = tl_topology_new(job, 1);
    }
    tl_partition_clear(&partition);
}

static void stop(fleet *f) {
    for (int a = 0; a < AREAS; a++) {
        tl_topology_free(f->agents[a]);
        tl_area_clear(&f->jobs[a].area);
    }
    tl_case_clear(&f->c);
}

/* Only the area at a tie's from end knows its position. */
static void report(fleet *f, int a) {
    const tl_area *area = &f->jobs[a].area;
    tl_position positions[BRANCHES] = {0};
    bool is_out_of_service[BUSES] = {0};
    for (int k = 0; k < area->grid.branch_count; k++) {
        const tl_branch *branch = &area->grid.branches[k];
        if (branch->from < area->own_bus_count) {
            positions[k] = f->is_open[branch->row] ? TL_POSITION_OPEN : TL_POSITION_CLOSED;
        }
    }
    for (int g = 0; g < area->grid.generator_count; g++) {
        is_out_of_service[g] = f->is_unit_out && area->grid.horizon.devices[g].is_grid_forming;
    }
    tl_topology_report(f->agents[a], positions, is_out_of_service, 0);
}

static void exchange_until_quiet(fleet *f, double loss) {
    for (int turn = 0; turn < 10000; turn++) {
        tl_time next = INFINITY;
        for (int a = 0; a < AREAS; a++) {
            next = fmin(next, tl_topology_deadline(f->agents[a]));
        }
        if (next == INFINITY) {
            return;
        }
        f->now = fmax(f->now, next);
        int sender = tl_random_below(&f->random, AREAS);
        tl_outgoing out;
        if (tl_topology_next_message(f->agents[sender], f->now, &out) &&
            tl_random_unit(&f->random) >= loss) {
            Tieline__PeerMessage *message =
                tieline__peer_message__unpack(NULL, out.message.size, out.message.data);
            assert_true(tl_topology_receive(f->agents[out.neighbour - 1], sender + 1, message));
            tieline__peer_message__free_unpacked(message, NULL);
        }
    }
    fail_msg("the agents never fall quiet");
}

/* By bus number. */
static void find_live_buses(const fleet *f, bool *is_live) {
    const tl_grid *grid = &f->c.grid;
    is_live[1] = true;
    is_live[FORMING_BUS] = !f->is_unit_out;
    for (int pass = 0; pass < BUSES; pass++) {
        for (const tl_branch *b = grid->branches; b < grid->branches + grid->branch_count; b++) {
            int from = grid->buses[b->from].id, to = grid->buses[b->to].id;
            if (!f->is_open[b->row]) {
                is_live[from] = is_live[to] = is_live[from] || is_live[to];
            }
        }
    }
}

/* Returns how many there are. */
static int check_dead_buses(const fleet *f) {
    bool is_live[BUSES + 1] = {0};
    find_live_buses(f, is_live);
    int dead = 0;
    for (int a = 0; a < AREAS; a++) {
        tl_job copy;
        tl_job_copy(&f->jobs[a], &copy);
        tl_topology_mark(f->agents[a], &copy.area);
        const tl_grid *grid = &copy.area.grid;
        for (int i = 0; i < copy.area.own_bus_count; i++) {
            assert_int_equal(grid->buses[i].is_dead, !is_live[grid->buses[i].id]);
            dead += grid->buses[i].is_dead;
        }
        for (int k = 0; k < grid->branch_count; k++) {
            assert_int_equal(grid->branches[k].is_open, f->is_open[grid->branches[k].row]);
        }
        tl_area_clear(&copy.area);
    }
    return dead;
}

/* Closed tie switches make loops, in which a lost source must not live on as a rumour. */
TEST(every_agent_finds_its_dead_buses) {
    fleet f = {.random = {1}};
    start(&f);
    int with_dead_buses = 0, trials = 400;
    for (int trial = 1; trial <= trials; trial++) {
        for (int row = 1; row <= BRANCHES; row++) {
            f.is_open[row] = tl_random_unit(&f.random) < (row > RADIAL_BRANCHES ? 0.4 : 0.03);
        }
        f.is_unit_out = tl_random_below(&f.random, 2);
        int restarted = tl_random_below(&f.random, 2 * AREAS);
        if (restarted < AREAS) {
            tl_topology_free(f.agents[restarted]);
            f.agents[restarted] = tl_topology_new(&f.jobs[restarted], 1 + (uint64_t)trial);
        }
        for (int a = 0; a < AREAS; a++) {
            report(&f, a);
        }
        exchange_until_quiet(&f, 0.3);
        with_dead_buses += check_dead_buses(&f) > 0;
    }
    assert_in_range(with_dead_buses, trials / 4, trials - 1);
    stop(&f);
}

int main(void) {
    const struct CMUnitTest tests[] = {
        cmocka_unit_test(every_agent_finds_its_dead_buses),
    };
    return cmocka_run_group_tests(tests, NULL, NULL);
}
