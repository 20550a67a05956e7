#include "study/agents.h"

#include "base/memory.h"
#include "base/random.h"
#include "net/loop.h"
#include "sim/simulator.h"

#include <assert.h>
#include <sys/random.h>
#include <unistd.h>

/* The time that a scenario gets besides that of its steps, to start and to be collected. */
static const double OVERHEAD_MS = 60000;
/* The simulated wall clock as step 0 of a live job begins: 2030-01-01T00:00Z. */
static const double SIMULATED_START_UNIX_MS = 1893456e6;

tl_result tl_study_begin(const tl_case *source, const tl_study *study) {
    assert(study->mode != TL_MODE_FLOW);
    return (tl_result){.mode = study->mode,
                       .case_name = study->name,
                       .options = study->options,
                       .seed = study->network.seed,
                       .source = source};
}

/* A simulation takes its id from the seed, so that it replays. Daemons take a random one, so that
 * two fleets never accept each other's messages. Id 0 means no job. */
static uint64_t new_job_id(const tl_study *study) {
    uint64_t id = tl_digest(0, (uint64_t)study->network.seed);
    if (study->mode == TL_MODE_DAEMONS && getrandom(&id, sizeof id, 0) != (ssize_t)sizeof id) {
        id = tl_digest((uint64_t)getpid(), (uint64_t)(tl_now() * 1e6));
    }
    return id ? id : 1;
}

/* For the whole run. Each step of a scenario has a full timeout, which its agents enforce. */
static double timeout_ms(const tl_study *study) {
    int steps = study->options.receding.steps;
    return study->timeout_s * 1000 * (steps + 1) + (steps ? OVERHEAD_MS : 0);
}

/* What a scenario's agents fill in and control. All NULL for a single solve. */
typedef struct {
    tl_step_log *logs;
    const tl_plant_file *plant;
    tl_plant_history *history;
} scenario_run;

static bool simulate(const tl_study *study, const tl_job *jobs, int area_count, scenario_run run,
                     tl_outcome *outcome, tl_error *error) {
    const tl_network_conditions *network = &study->network;
    int drawn = network->random_fault_count;
    tl_fault *faults = TL_NEW(tl_fault, drawn + network->fault_count);
    tl_simulation simulation = {.seed = (uint64_t)network->seed,
                                .loss = network->loss,
                                .duplication = network->duplication,
                                .delay_ms = network->delay_ms,
                                .jitter_ms = network->jitter_ms,
                                .timeout_ms = timeout_ms(study),
                                .logs = run.logs,
                                .plant = run.plant,
                                .history = run.history,
                                .fault_count = drawn + network->fault_count,
                                .faults = faults,
                                .progress = study->observer.progress,
                                .context = study->observer.context};
    tl_draw_faults(simulation.seed, area_count, study->options.peer_timeout_ms, faults, drawn);
    if (run.plant) {
        tl_spread_faults(simulation.seed, study->options.receding.steps,
                         3.6e6 * run.plant->grid->horizon.period_h, faults, drawn);
    }
    bool ok = true;
    for (int i = 0; ok && i < network->fault_count; i++) {
        ok = tl_fault_parse(network->faults[i], area_count, &faults[drawn + i], error);
    }
    ok = ok && tl_simulate(jobs, area_count, &simulation, outcome, error);
    free(faults);
    return ok;
}

static void run_daemons(const tl_study *study, const tl_job *jobs, int area_count,
                        tl_step_log *logs, tl_outcome *outcome) {
    tl_local_options options = {.transport = study->transport,
                                .seed = (uint64_t)study->network.seed,
                                .loss = study->network.loss,
                                .delay_ms = study->network.delay_ms,
                                .jitter_ms = study->network.jitter_ms,
                                .timeout_ms = timeout_ms(study),
                                .logs = logs,
                                .progress = study->observer.progress,
                                .context = study->observer.context};
    tl_error error;
    /* The input has been checked by now, so an error here is a failed run and not bad input. */
    if (!tl_solve_locally(jobs, area_count, &options, outcome, &error)) {
        tl_outcome_clear(outcome);
        *outcome = tl_failed_outcome(error.text);
        outcome->areas = area_count;
    }
}

static bool run_agents(const tl_study *study, tl_result *result, scenario_run run,
                       tl_error *error) {
    const tl_observer *observer = &study->observer;
    int count = result->partition.area_count;
    assert(tl_result_has_agents(result) && count > 0);
    assert(!run.logs == !study->options.receding.steps);
    result->area_labels = result->partition.labels;
    uint64_t id = new_job_id(study);
    tl_job *jobs = TL_NEW(tl_job, count);
    for (int k = 0; k < count; k++) {
        jobs[k] = (tl_job){.id = id, .options = result->options};
        tl_area_cut(&result->source->grid, result->partition.area_of, k + 1, &jobs[k].area);
    }
    if (observer->agents_start) {
        observer->agents_start(observer->context, count);
    }
    bool ok = true;
    if (study->mode == TL_MODE_SIMULATED) {
        ok = simulate(study, jobs, count, run, &result->outcome, error);
    } else {
        run_daemons(study, jobs, count, run.logs, &result->outcome);
    }
    if (observer->agents_end) {
        observer->agents_end(observer->context);
    }
    for (int k = 0; k < count; k++) {
        tl_area_clear(&jobs[k].area);
    }
    free(jobs);
    return ok;
}

bool tl_run_agents(const tl_study *study, tl_result *result, tl_step_log *logs, tl_error *error) {
    return run_agents(study, result, (scenario_run){.logs = logs}, error);
}

bool tl_run_agents_on_plant(const tl_study *study, tl_time_series *series, tl_error *error) {
    assert(study->plant && study->mode == TL_MODE_SIMULATED);
    tl_result *result = &series->result;
    tl_plant_file plant;
    if (!tl_plant_file_read(study->plant, &result->source->grid, result->partition.area_of,
                            (uint64_t)study->network.seed, &plant, error)) {
        return false;
    }
    result->options.receding.start_unix_ms = SIMULATED_START_UNIX_MS;
    series->plant = (tl_plant_history){.name = study->plant, .is_open_loop = study->is_open_loop};
    bool ok =
        run_agents(study, result, (scenario_run){series->logs, &plant, &series->plant}, error);
    tl_plant_file_clear(&plant);
    return ok;
}
