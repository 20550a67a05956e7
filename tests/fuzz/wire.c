/* What comes from the network or a store: envelopes, jobs, neighbours' messages, checkpoints,
 * results and MQTT payloads. Each handler is given every input. The seeds are the traffic of
 * mesh12's agents, and a job for each model. */
#include "support.h"

#include <stdio.h>

#include "devices/mqtt/payload.h"
#include "formats/opendss/feeder.h"
#include "formats/scenario/scenario.h"
#include "net/envelope.h"
#include "partition/partition.h"
#include "peer/merge.h"
#include "peer/peer.h"

enum {
    AREAS = 3,
    JOB = 77,
    SEED_ROUNDS = 40
};

int LLVMFuzzerInitialize(int *count, char ***words);

static tl_job jobs[AREAS], stepped_jobs[AREAS];
static tl_bytes results[AREAS];
static const tl_key KEY = {{1}};

static const tl_key *key_of(void *context, int sender) {
    (void)context;
    return sender == 2 ? &KEY : NULL;
}

static void save_and_free(tl_bytes bytes) {
    save_seed(bytes);
    free(bytes.data);
}

static void solve_if_due(tl_peer *peer, tl_time now) {
    if (tl_peer_begin_solve(peer, now)) {
        tl_peer_solve(peer);
        tl_peer_end_solve(peer, now);
    }
}

static void record_traffic(tl_peer **peers) {
    for (int turn = 0; turn < SEED_ROUNDS * AREAS; turn++) {
        int sender = turn % AREAS + 1;
        solve_if_due(peers[sender - 1], turn);
        for (tl_outgoing out; tl_peer_next_message(peers[sender - 1], turn, &out);) {
            tl_peer_receive(peers[out.neighbour - 1], sender, out.message, turn);
            if (sender == 2 && out.neighbour == 1) {
                save_seed(out.message);
            }
        }
    }
}

/* The second area of an example's grid under each of the problems, which are a model and a method.
 */
static void save_jobs(const tl_grid *grid, const char *const problems[][2]) {
    tl_partition partition;
    tl_error error;
    require(tl_partition_make(grid, "3", &partition, &error), &error);
    tl_job job = {.id = JOB, .options = TL_DEFAULT_OPTIONS};
    tl_area_cut(grid, partition.area_of, 2, &job.area);
    for (int k = 0; problems[k][0]; k++) {
        (void)snprintf(job.options.model, TL_NAME_SIZE, "%s", problems[k][0]);
        (void)snprintf(job.options.method, TL_NAME_SIZE, "%s", problems[k][1]);
        save_and_free(tl_job_pack(&job));
    }
    tl_area_clear(&job.area);
    tl_partition_clear(&partition);
}

static void save_other_jobs(void) {
    save_jobs(&example_case()->grid, (const char *const[][2]){{"ac", "admm"},
                                                              {"ac", "alm"},
                                                              {"soc", "curvature"},
                                                              {"soc", "scheduled"},
                                                              {"dc", "sharing"},
                                                              {0}});
    tl_error error;
    tl_scenario day;
    require(tl_scenario_read("devices.yaml", (tl_case_choices){0}, &day, &error), &error);
    save_jobs(&day.source.grid,
              (const char *const[][2]){{"dispatch", "curvature"}, {"dispatch", "dal"}, {0}});
    tl_scenario_clear(&day);
    tl_case feeder;
    require(tl_case_open("four-bus.dss", (tl_case_choices){0}, &feeder, &error), &error);
    save_jobs(&feeder.grid,
              (const char *const[][2]){{"ac", "curvature"}, {"sdp", "branchflow"}, {0}});
    tl_case_clear(&feeder);
}

/* A method that goes in steps sends other messages. The jobs borrow the others' areas. */
static void record_stepped_traffic(void) {
    tl_peer *peers[AREAS];
    tl_error error;
    for (int k = 0; k < AREAS; k++) {
        stepped_jobs[k] = (tl_job){JOB + 1, TL_DEFAULT_OPTIONS, jobs[k].area};
        (void)snprintf(stepped_jobs[k].options.model, TL_NAME_SIZE, "dispatch");
        (void)snprintf(stepped_jobs[k].options.method, TL_NAME_SIZE, "dal");
        peers[k] = tl_peer_new(&stepped_jobs[k], 1, 0, &error);
        require(peers[k], &error);
    }
    record_traffic(peers);
    save_and_free(tl_peer_checkpoint(peers[0]));
    for (int k = 0; k < AREAS; k++) {
        tl_peer_free(peers[k]);
    }
}

// NOLINTNEXTLINE(readability-non-const-parameter): libFuzzer's signature
int LLVMFuzzerInitialize(int *count, char ***words) {
    (void)count;
    (void)words;
    const tl_grid *grid = &example_case()->grid;
    tl_partition partition;
    tl_error error;
    require(tl_partition_make(grid, "case", &partition, &error), &error);
    tl_peer *peers[AREAS];
    for (int k = 0; k < AREAS; k++) {
        jobs[k] = (tl_job){.id = JOB, .options = TL_DEFAULT_OPTIONS};
        (void)snprintf(jobs[k].options.model, TL_NAME_SIZE, "dc");
        tl_area_cut(grid, partition.area_of, k + 1, &jobs[k].area);
        peers[k] = tl_peer_new(&jobs[k], 1, 0, &error);
        require(peers[k], &error);
    }
    record_traffic(peers);
    save_and_free(tl_peer_checkpoint(peers[0]));
    for (int k = 0; k < AREAS; k++) {
        results[k] = tl_peer_result(peers[k], true, SEED_ROUNDS * AREAS);
        tl_peer_free(peers[k]);
    }
    save_seed(results[0]);
    save_and_free(tl_options_pack(&jobs[0].options));
    save_and_free(tl_job_pack(&jobs[0]));
    save_and_free(tl_job_pack(&(tl_job){JOB, TL_DEFAULT_OPTIONS, jobs[1].area}));
    save_other_jobs();
    record_stepped_traffic();
    Tieline__Frame frame = TIELINE__FRAME__INIT;
    frame.kind = TIELINE__FRAME_KIND__FRAME_KIND_HELLO;
    frame.sender = 2;
    frame.receiver = 1;
    save_and_free(tl_envelope_seal(&frame, &KEY));
    tl_partition_clear(&partition);
    return 0;
}

/* What a peer has taken in must also survive the solve and the answers that follow. */
static void go_on(tl_peer *peer) {
    solve_if_due(peer, 1);
    for (tl_outgoing out; tl_peer_next_message(peer, 1, &out);) {
    }
    free(tl_peer_result(peer, true, 1).data);
    free(tl_peer_checkpoint(peer).data);
}

static void take_as_job(tl_bytes input) {
    tl_error error;
    tl_job job;
    tl_options_unpack(input, &job.options, &error);
    if (tl_job_unpack(input, &job, &error)) {
        tl_peer *peer = tl_peer_new(&job, 1, 0, &error);
        if (peer) {
            go_on(peer);
        }
        tl_peer_free(peer);
        tl_area_clear(&job.area);
    }
}

static void give_to_peer(tl_job *job, tl_bytes input) {
    tl_error error;
    tl_peer *peer = tl_peer_new(job, 1, 0, &error);
    if (tl_peer_restore(peer, input, &error) || tl_peer_receive(peer, 2, input, 0)) {
        go_on(peer);
    }
    tl_peer_free(peer);
}

int LLVMFuzzerTestOneInput(const uint8_t *data, size_t size) {
    tl_bytes input = {(uint8_t *)data, size};
    tl_error error;
    tl_drop reason;
    tieline__frame__free_unpacked(tl_envelope_open(input, 1, key_of, NULL, &reason), NULL);
    take_as_job(input);
    const tl_signal signals[] = {{.quantity = TL_QUANTITY_LOAD_MW},
                                 {.quantity = TL_QUANTITY_LOAD_MW, .is_forecast = true},
                                 {.quantity = TL_QUANTITY_CLOSED}};
    for (size_t i = 0; i < sizeof signals / sizeof *signals; i++) {
        tl_reading reading = {.signal = signals[i]};
        tl_payload_read(input, 0, &reading, &error);
        free(reading.values);
    }

    give_to_peer(&jobs[0], input);
    give_to_peer(&stepped_jobs[0], input);

    tl_outcome outcome;
    tl_merge_results(JOB, (tl_bytes[]){input, results[1], results[2]}, AREAS, &outcome);
    tl_outcome_clear(&outcome);
    return 0;
}
