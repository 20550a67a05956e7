#include "cli/backend.h"

#include "base/random.h"
#include "cli/band.h"
#include "fleet/local.h"
#include "method/whole.h"
#include "options/areas.h"
#include "options/faults.h"
#include "options/groups.h"
#include "peer/peer.h"
#include "terminal/progress.h"

#include <sys/random.h>
#include <unistd.h>

/* What a scenario is allowed besides its steps, to start and to be collected. */
static const double START_MS = 60000;

/* A simulation must replay. Real fleets must never take each other's messages. */
static uint64_t new_job_id(const tl_arguments *arguments) {
    uint64_t id = tl_digest(0, (uint64_t)arguments->seed);
    if (!arguments->simulate && getrandom(&id, sizeof id, 0) != (ssize_t)sizeof id) {
        id = tl_digest((uint64_t)getpid(), (uint64_t)(tl_wall_seconds() * 1e9));
    }
    return id ? id : 1;
}

/* Each step of a scenario has the timeout to itself, and the agents keep to it. */
static double timeout_ms(const tl_arguments *arguments, const tl_job *job) {
    int steps = job->options.receding.steps;
    return arguments->timeout_s * 1000 * (steps + 1) + (steps ? START_MS : 0);
}

static bool simulate(const tl_arguments *arguments, const tl_job *jobs, int area_count,
                     tl_progress *progress, tl_step_log *logs, tl_outcome *outcome,
                     tl_error *error) {
    int drawn = (int)arguments->drawn_faults;
    tl_fault *faults = TL_NEW(tl_fault, drawn + arguments->faults.count);
    tl_simulation simulation = {.seed = (uint64_t)arguments->seed,
                                .loss = arguments->loss,
                                .duplication = arguments->duplication,
                                .delay_ms = arguments->delay_ms,
                                .jitter_ms = arguments->jitter_ms,
                                .timeout_ms = timeout_ms(arguments, jobs),
                                .logs = logs,
                                .fault_count = drawn + arguments->faults.count,
                                .faults = faults,
                                .progress = progress->visible ? tl_progress_show : NULL,
                                .context = progress};
    tl_draw_faults(simulation.seed, area_count, jobs->options.peer_timeout_ms, faults, drawn);
    bool ok = true;
    for (int i = 0; ok && i < arguments->faults.count; i++) {
        ok = tl_fault_parse(arguments->faults.items[i], area_count, &faults[drawn + i], error);
    }
    ok = ok && tl_simulate(jobs, area_count, &simulation, outcome, error);
    free(faults);
    return ok;
}

static void run_daemons(const tl_arguments *arguments, const tl_job *jobs, int area_count,
                        tl_progress *progress, tl_step_log *logs, tl_outcome *outcome) {
    bool tcp = strcmp(arguments->transport, "tcp") == 0;
    tl_local_options options = {.transport = tcp ? TL_TRANSPORT_TCP : TL_TRANSPORT_IPC,
                                .seed = (uint64_t)arguments->seed,
                                .loss = arguments->loss,
                                .delay_ms = arguments->delay_ms,
                                .jitter_ms = arguments->jitter_ms,
                                .timeout_ms = timeout_ms(arguments, jobs),
                                .logs = logs,
                                .progress = progress->visible ? tl_progress_show : NULL,
                                .context = progress};
    tl_error error;
    /* The input has been checked by now, so what goes wrong here is the run's failure. */
    if (!tl_solve_locally(jobs, area_count, &options, outcome, &error)) {
        tl_outcome_clear(outcome);
        *outcome = (tl_outcome){.status = TL_STATUS_FAILED, .areas = area_count};
        tl_text_append(outcome->reason, "%s", error.text);
    }
}

bool tl_run_agents(const tl_arguments *arguments, const tl_grid *grid,
                   const tl_partition *partition, tl_result *result, tl_step_log *logs,
                   tl_error *error) {
    result->mode = arguments->simulate ? TL_MODE_SIMULATED : TL_MODE_DAEMONS;
    result->area_labels = partition->labels;
    int count = partition->area_count;
    uint64_t id = new_job_id(arguments);
    tl_job *jobs = TL_NEW(tl_job, count);
    for (int k = 0; k < count; k++) {
        jobs[k] = (tl_job){.id = id, .options = result->options};
        tl_area_cut(grid, partition->area_of, k + 1, &jobs[k].area);
    }
    tl_progress progress = tl_progress_begin(count);
    bool ok = true;
    if (arguments->simulate) {
        ok = simulate(arguments, jobs, count, &progress, logs, &result->outcome, error);
    } else {
        run_daemons(arguments, jobs, count, &progress, logs, &result->outcome);
    }
    tl_progress_end(&progress);
    for (int k = 0; k < count; k++) {
        tl_area_clear(&jobs[k].area);
    }
    free(jobs);
    return ok;
}

bool tl_run_backend(const tl_arguments *arguments, const tl_grid *grid, tl_partition *partition,
                    tl_result *result, tl_error *error) {
    if (!tl_take_parameters(arguments, &result->options, error) ||
        !tl_peer_check(&result->options, grid, error)) {
        return false;
    }
    bool is_exact = strcmp(result->options.model, "ac") == 0;
    if (!is_exact) {
        tl_band_warn(grid, &result->options);
    }
    if (arguments->central) {
        result->mode = TL_MODE_CENTRAL;
        return tl_solve_whole(grid, &result->options, &result->outcome, error);
    }
    if (!tl_choose_areas(arguments, grid, &result->options, partition, error)) {
        return false;
    }
    if (is_exact && tl_band_is_hopeless(grid, &result->options, &result->outcome)) {
        result->mode = TL_MODE_CENTRAL;
        tl_text_append(result->outcome.reason, "; no agents were started");
        return true;
    }
    bool has_run = tl_run_agents(arguments, grid, partition, result, NULL, error);
    if (has_run && is_exact) {
        tl_band_review(grid, &result->options, &result->outcome);
    }
    return has_run;
}
