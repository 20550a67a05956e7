/* Drives a live job's controller by the agent's clock. */
#include "agent.h"

#include <inttypes.h>
#include <math.h>

enum {
    LONGEST_SLEEP_MS = 500, /* timers are monotonic, and the wall clock may be set meanwhile */
    STEPS_PER_TURN = 50,    /* so that catching up does not keep the loop from its sockets */
};

double tl_live_unix_ms(const tl_agent *agent) {
    return tl_holdover_read(agent->live.clock).unix_ms;
}

double tl_live_seeded_ms(const tl_run *run) {
    /* An older coordinator gives no time. Its generation is at least the time in seconds. */
    return run->seed->seeded_unix_ms > 0
               ? run->seed->seeded_unix_ms
               : fmin(1e3 * (double)run->seed->generation, run->job.options.receding.start_unix_ms);
}

bool tl_live_is_before_seed(const tl_run *run, double unix_ms) {
    return run && run->live.controller && unix_ms < tl_live_seeded_ms(run) - TL_COORDINATOR_SKEW_MS;
}

bool tl_live_is_running(const tl_run *run) {
    const tl_controller *controller = run ? run->live.controller : NULL;
    return controller &&
           tl_controller_next_step(controller) < tl_controller_schedule(controller)->steps;
}

bool tl_live_prepare(tl_run *run, tl_error *error) {
    const tl_config *config = run->agent->config;
    if (run->job.options.receding.start_unix_ms == 0) {
        return true;
    }
    if (!config->store_path) {
        return tl_fail(error, "a live job needs a `store` in the agent's config");
    }
    run->live.controller =
        tl_controller_new(run->runner, &config->live.settings, tl_live_unix_ms(run->agent), error);
    return run->live.controller && tl_live_config_check(&config->live, &run->job.area, error);
}

bool tl_live_restore(tl_run *run, tl_bytes saved, tl_error *error) {
    run->live.is_restored = run->live.must_repeat =
        tl_controller_restore(run->live.controller, saved, error);
    return run->live.is_restored;
}

static void save_state(tl_live *live, const tl_run *run) {
    free(live->state.data);
    live->state = tl_controller_save(run->live.controller);
    live->state_job = run->job.id;
    live->has_changed = true;
}

/* Gives a job that has no checkpoint what is known of the plant, and says where that came from. */
static const char *inherit(const tl_agent *agent, tl_run *run) {
    const tl_live *live = &agent->live;
    tl_error error;
    if (live->state_job == run->job.id && tl_live_restore(run, live->state, &error)) {
        return "its own last step";
    }
    if (live->state.size == 0 || run->seed->carry == TIELINE__SEED__CARRY__NEVER) {
        return "the scenario";
    }
    tl_controller_carry(run->live.controller, live->state, tl_live_unix_ms(agent));
    return "the last live job";
}

void tl_live_take_up(tl_agent *agent, tl_run *run) {
    if (agent->run && agent->run->live.controller) {
        save_state(&agent->live, agent->run);
    }
    if (!run || !run->live.controller) {
        tl_holdover_limit(agent->live.clock, INFINITY, -INFINITY);
        return;
    }
    const char *origin = run->live.is_restored ? "its checkpoint" : inherit(agent, run);
    save_state(&agent->live, run);
    const tl_schedule *schedule = tl_controller_schedule(run->live.controller);
    int64_t step = tl_controller_next_step(run->live.controller);
    tl_log(TL_LOG_INFO,
           "live from step %" PRId64 " at %s, with a step every %g s and the state of %s", step,
           tl_date_format(tl_schedule_begins(schedule, step)).text, schedule->step_ms / 1e3,
           origin);
    tl_live_limit_clock(run);
}

/* A clock that is before both the seed and step 0 has not been set, as after a boot in 1970. One
 * that is before the seed alone may be right, and the coordinator's wrong. */
void tl_live_limit_clock(const tl_run *run) {
    if (run->live.controller) {
        const tl_schedule *schedule = tl_controller_schedule(run->live.controller);
        tl_holdover_limit(
            run->agent->live.clock, schedule->skew_ms,
            fmin(tl_live_seeded_ms(run) - TL_COORDINATOR_SKEW_MS, tl_schedule_opens(schedule, 0)));
    }
}

static void count_step(tl_live_run *live, const Tieline__StepRecord *record) {
    live->steps[tl_source_of(record)]++;
    for (size_t i = 0; i < record->n_inputs; i++) {
        if ((unsigned)record->inputs[i]->verdict < TL_VERDICT_COUNT) {
            live->verdicts[record->inputs[i]->verdict]++;
        }
    }
}

static const Tieline__StepRecord *advance_once(const tl_agent *agent, tl_controller *controller) {
    const tl_readings *readings = tl_devices_lock_readings(agent->live.devices);
    const Tieline__StepRecord *record =
        tl_controller_advance(controller, readings, tl_live_unix_ms(agent), tl_now());
    tl_devices_unlock_readings(agent->live.devices);
    return record;
}

/* Returns how long it is until more is due. */
static double take_steps(tl_agent *agent, tl_run *run) {
    tl_controller *controller = run->live.controller;
    if (run->live.must_repeat && tl_controller_last_step(controller)) {
        tl_outbox_repeat(agent, tl_controller_last_step(controller));
    }
    run->live.must_repeat = false;
    int count = 0;
    for (const Tieline__StepRecord *record;
         count < STEPS_PER_TURN && (record = advance_once(agent, controller)); count++) {
        if (!record->missed || !run->live.was_missing) {
            tl_live_log_step(record);
        }
        run->live.was_missing = record->missed;
        count_step(&run->live, record);
        tl_outbox_add(agent, record);
        agent->serial++;
    }
    if (count > 0) {
        save_state(&agent->live, run);
    }
    return count == STEPS_PER_TURN ? 0
                                   : tl_controller_deadline(controller) - tl_live_unix_ms(agent);
}

tl_time tl_live_advance(tl_agent *agent) {
    tl_run *run = agent->run;
    tl_time wake = INFINITY;
    if (run && run->live.controller) {
        tl_clock_reading clock = tl_holdover_read(agent->live.clock);
        tl_live_log_clock(agent, clock);
        double sleep_ms = clock.is_unset ? INFINITY : take_steps(agent, run);
        wake = tl_now() + fmin(sleep_ms, LONGEST_SLEEP_MS);
    }
    return fmin(wake, tl_outbox_advance(agent));
}

bool tl_live_is_solving(const tl_run *run) {
    return !run->live.controller ||
           tl_controller_is_solving(run->live.controller, tl_live_unix_ms(run->agent));
}
