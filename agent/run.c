/* Drives the present job, and keeps the store up to date with it. */
#include "agent.h"

#include <inttypes.h>
#include <math.h>

#include "result.pb-c.h"

/* The peer copes with a clock that has been set back. */
static uint64_t new_incarnation(void) {
    return (uint64_t)tl_unix_ms();
}

static bool fill(tl_run *run, tl_bytes packed, tl_error *error) {
    const Tieline__Seed *seed = run->seed = tieline__seed__unpack(NULL, packed.size, packed.data);
    if (!seed || seed->area.len == 0) {
        return tl_fail(error, "the seed holds no area");
    }
    tl_job job;
    if (!tl_job_unpack((tl_bytes){seed->area.data, seed->area.len}, &job, error)) {
        return false;
    }
    run->job = job;
    run->options = tl_options_pack(&job.options);
    if (job.id != seed->job) {
        return tl_fail(error, "the seed and its job have different ids");
    }
    if (job.area.id != run->agent->config->area) {
        return tl_fail(error, "the job is for area %d, and this is area %d", job.area.id,
                       run->agent->config->area);
    }
    if (tl_neighbours_check(run, error)) {
        run->runner = tl_runner_new(&run->job, new_incarnation(), tl_now(), error);
    }
    return run->runner && tl_live_prepare(run, error);
}

tl_run *tl_run_new(tl_agent *agent, tl_bytes seed, tl_error *error) {
    tl_run *run = TL_NEW(tl_run, 1);
    run->agent = agent;
    run->checkpointed = tl_now();
    if (!fill(run, seed, error)) {
        tl_run_free(run);
        return NULL;
    }
    return run;
}

void tl_run_free(tl_run *run) {
    if (run) {
        tl_controller_free(run->live.controller);
        tl_runner_free(run->runner);
        tl_area_clear(&run->job.area);
        if (run->seed) {
            tieline__seed__free_unpacked(run->seed, NULL);
        }
        free(run->options.data);
        free(run);
    }
}

void tl_run_switch(tl_agent *agent, tl_run *run) {
    tl_live_take_up(agent, run);
    /* One that is being solved is freed when the solve ends. */
    if (agent->run && !agent->run->solving) {
        tl_run_free(agent->run);
    }
    agent->run = run;
    agent->jobs += run != NULL;
    agent->serial++;
    agent->has_work = true;
    tl_neighbours_dial(agent);
}

static void solve(void *argument) {
    const tl_run *run = argument;
    tl_runner_solve(run->runner);
}

static void time_solve(tl_agent *agent) {
    agent->solve_began = tl_now();
    agent->solve_limit_ms = tl_health_solve_limit(agent->run);
}

static void on_solved(void *argument) {
    tl_run *run = argument;
    run->agent->solves_pending--;
    time_solve(run->agent); /* that of a later job may have waited for this one */
    run->solving = false;
    run->progressed = true;
    tl_runner_end_solve(run->runner, tl_now());
    if (run == run->agent->run) {
        run->agent->has_work = true;
    } else {
        tl_run_free(run);
    }
}

static void on_verdict_stored(void *context, const tl_record *record, const char *error) {
    (void)record;
    tl_agent *agent = context;
    agent->storing = false;
    *(error ? &agent->failed_serial : &agent->stored_serial) = agent->storing_serial;
    agent->has_work = true;
}

void tl_run_save(tl_agent *agent, bool now_or_never) {
    tl_run *run = agent->run;
    if (!run || run->live.controller || !agent->writer.store) {
        return;
    }
    tl_time now = tl_now();
    bool new_verdict = run->status != TL_STATUS_RUNNING && agent->storing_serial != agent->serial &&
                       !agent->storing &&
                       tl_peer_verdict_serial(tl_runner_peer(run->runner)) == run->verdict_serial;
    bool due = now - run->checkpointed >= agent->config->checkpoint_ms && !agent->writer.pending;
    if (new_verdict) {
        agent->storing = true;
        agent->storing_serial = agent->serial;
        tl_record result = {TL_RECORD_RESULT, run->job.id, .data = tl_status_record(agent)};
        tl_store_writer_put(&agent->writer, result, on_verdict_stored, agent);
    }
    if (run->progressed && (due || new_verdict || now_or_never)) {
        run->progressed = false;
        run->checkpointed = now;
        tl_record checkpoint = {TL_RECORD_CHECKPOINT, run->job.id,
                                .data = tl_runner_checkpoint(run->runner)};
        tl_store_writer_put(&agent->writer, checkpoint, NULL, NULL);
    }
}

static void log_verdict(const tl_run *run) {
    tl_bytes packed = tl_runner_result(run->runner, false, tl_now());
    Tieline__AreaResult *result = tieline__area_result__unpack(NULL, packed.size, packed.data);
    bool well = run->status == TL_STATUS_OPTIMAL || run->status == TL_STATUS_RUNNING;
    tl_log(well ? TL_LOG_INFO : TL_LOG_WARNING,
           "job %016" PRIx64 " is %s after %" PRIu64 " solves%s%s", run->job.id,
           tl_status_name(run->status), result->solves, *result->reason ? ": " : "",
           result->reason);
    tieline__area_result__free_unpacked(result, NULL);
    free(packed.data);
}

static void on_peer_timer(uv_timer_t *timer) {
    tl_agent *agent = timer->data;
    agent->has_work = true;
}

static void drive(tl_agent *agent, tl_run *run) {
    tl_time now = tl_now();
    if (tl_runner_advance(run->runner, now)) {
        run->progressed = true;
        agent->serial++;
        tl_log(TL_LOG_DEBUG, "applied %d of %d steps", tl_runner_log(run->runner)->count,
               run->job.options.receding.steps);
    }
    if (tl_runner_begin_solve(run->runner, now)) {
        run->solving = true;
        if (agent->solves_pending++ == 0) {
            time_solve(agent);
        }
        tl_worker_submit(agent->solver, solve, on_solved, run);
    }
    for (tl_outgoing out; tl_runner_next_message(run->runner, now, &out);) {
        tl_impairer_send(tl_neighbour_find(agent, out.neighbour)->impairer, out.message);
    }
    tl_status status = tl_peer_status(tl_runner_peer(run->runner));
    if (tl_peer_verdict_serial(tl_runner_peer(run->runner)) != run->verdict_serial ||
        status != run->status) {
        run->verdict_serial = tl_peer_verdict_serial(tl_runner_peer(run->runner));
        agent->serial++;
    }
    if (status != run->status) {
        run->status = status;
        if (!run->live.controller) {
            log_verdict(run);
        }
    }
    tl_run_save(agent, false);
}

void tl_run_advance(tl_agent *agent) {
    if (!agent->has_work) {
        return;
    }
    agent->has_work = false;
    tl_time wake = tl_live_advance(agent);
    if (agent->run && tl_live_is_solving(agent->run)) {
        drive(agent, agent->run);
        wake = fmin(wake, tl_runner_deadline(agent->run->runner));
    }
    tl_timer_at(&agent->peer_timer, on_peer_timer, wake);
    tl_status_answer_waiters(agent);
}
