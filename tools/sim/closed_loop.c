#include "sim/closed_loop.h"

#include <assert.h>

#include "grid/lookup.h"
#include "wire/pack.h"

/* A reading is this old when an agent takes it, so one that is taken as a step begins is still of
 * the step before. */
static const double METER_DELAY_MS = 1;
/* A reading is stale once its meter has missed two reports, and this long has passed. */
static const double GRACE_MS = 30000;
enum {
    MISSED_REPORTS = 2,
    /* Each costs a power flow. The agents average the later ones, to lessen the noise. */
    SAMPLES_PER_STEP = 8,
};

typedef struct {
    tl_controller *controller; /* NULL while the agent is dead */
    tl_readings readings;
} live_agent;

struct tl_closed_loop {
    const tl_plant_file *file;
    tl_plant_history *history;
    tl_step_log *logs;
    live_agent *agents;
    tl_live_settings settings;
    tl_schedule schedule;
    double epoch_unix_ms; /* the wall clock at virtual time 0 */
    tl_plant *plant;
    int sample;          /* the next to be taken, counted within its step */
    double *delivered_s; /* per meter, the time of the last report that its agent was given */
    tl_lookup buses, generators;
};

static double plant_time_s(const tl_closed_loop *loop, double unix_ms) {
    return (unix_ms - loop->schedule.start_ms) / 1e3;
}

tl_closed_loop *tl_closed_loop_new(const tl_job *jobs, int area_count, const tl_plant_file *file,
                                   tl_plant_history *history, tl_step_log *logs, tl_error *error) {
    const tl_grid *grid = file->grid;
    const tl_options *options = &jobs[0].options;
    assert(options->receding.start_unix_ms != 0 && options->receding.step_ms == 0);
    tl_schedule schedule;
    if (!tl_schedule_make(&options->receding, grid->horizon.period_h, &schedule, error)) {
        return NULL;
    }
    tl_closed_loop *loop = TL_NEW(tl_closed_loop, 1);
    *loop = (tl_closed_loop){
        .file = file,
        .history = history,
        .logs = logs,
        .agents = TL_NEW(live_agent, area_count),
        .settings = {.steps_kept = options->receding.steps, .is_open_loop = history->is_open_loop},
        .schedule = schedule,
        .epoch_unix_ms = tl_schedule_opens(&schedule, 0) - TL_FIRST_SOLVE_MS,
        .delivered_s = TL_NEW(double, file->meter_count),
        .buses = tl_lookup_make(grid),
        .generators = tl_lookup_of_generators(grid)};
    loop->plant = tl_plant_new(file, options, plant_time_s(loop, loop->epoch_unix_ms));
    return loop;
}

void tl_closed_loop_free(tl_closed_loop *loop) {
    if (loop) {
        tl_plant_free(loop->plant);
        TL_FREE(loop->agents, loop->delivered_s, loop->buses.entries, loop->generators.entries,
                loop);
    }
}

tl_time tl_closed_loop_end(const tl_closed_loop *loop) {
    return tl_schedule_begins(&loop->schedule, loop->schedule.steps) - loop->epoch_unix_ms;
}

/* Gives each new report to the agent of its meter's area, if that is alive. */
static void deliver_reports(tl_closed_loop *loop, double unix_ms) {
    for (int m = 0; m < loop->file->meter_count; m++) {
        const tl_meter *meter = &loop->file->meters[m];
        const tl_meter_report *report = tl_plant_report(loop->plant, m);
        live_agent *agent = &loop->agents[meter->area - 1];
        if (!agent->controller || report->taken_s <= loop->delivered_s[m]) {
            continue;
        }
        loop->delivered_s[m] = report->taken_s;
        tl_reading reading = {.signal = meter->signal,
                              .taken_ms = loop->schedule.start_ms + 1e3 * report->taken_s,
                              .max_age_ms = GRACE_MS + MISSED_REPORTS * 1e3 * meter->interval_s,
                              .count = report->count,
                              .values = report->values};
        if (meter->signal.is_forecast) {
            reading.start_ms = loop->schedule.start_ms + 1e3 * report->start_s;
            reading.interval_ms = loop->schedule.step_ms;
        }
        tl_error refusal; /* the agent goes without the reading, as it does in the field */
        tl_readings_put(&agent->readings, &reading, unix_ms, &refusal);
    }
}

/* A step's last sample is taken as the next step's solve opens. */
static double next_sample_ms(const tl_closed_loop *loop) {
    double steps_early = (double)(SAMPLES_PER_STEP - 1 - loop->sample) / SAMPLES_PER_STEP;
    return tl_schedule_opens(&loop->schedule, loop->history->state_count + 1) - METER_DELAY_MS -
           steps_early * loop->schedule.step_ms;
}

/* The state at a step's last sample is that step's result: the devices have had the longest time to
 * settle that the agents can see. */
static void run_plant(tl_closed_loop *loop, double unix_ms) {
    tl_plant_history *history = loop->history;
    while (history->state_count < loop->schedule.steps && next_sample_ms(loop) <= unix_ms) {
        tl_plant_advance(loop->plant, plant_time_s(loop, next_sample_ms(loop)));
        deliver_reports(loop, unix_ms);
        if (++loop->sample == SAMPLES_PER_STEP) {
            loop->sample = 0;
            *TL_APPEND(history->states, history->state_count) = tl_plant_observe(loop->plant);
        }
    }
    tl_plant_advance(loop->plant, plant_time_s(loop, unix_ms));
}

void tl_closed_loop_run_plant(tl_closed_loop *loop, tl_time until) {
    run_plant(loop, loop->epoch_unix_ms + until);
}

void tl_closed_loop_start_agent(tl_closed_loop *loop, int area, tl_runner *runner, tl_bytes saved,
                                tl_time now) {
    tl_error error; /* unused: the timetable has been checked, and the state is the agent's own */
    tl_controller *controller =
        tl_controller_new(runner, &loop->settings, loop->epoch_unix_ms + now, &error);
    assert(controller);
    if (saved.data) {
        tl_controller_restore(controller, saved, &error);
    }
    run_plant(loop, loop->epoch_unix_ms + now - METER_DELAY_MS);
    loop->agents[area - 1].controller = controller;
    for (int m = 0; m < loop->file->meter_count; m++) {
        if (loop->file->meters[m].area == area) {
            loop->delivered_s[m] = -INFINITY;
        }
    }
}

void tl_closed_loop_stop_agent(tl_closed_loop *loop, int area) {
    live_agent *agent = &loop->agents[area - 1];
    tl_controller_free(agent->controller);
    tl_readings_clear(&agent->readings);
    agent->controller = NULL;
}

tl_bytes tl_closed_loop_save(const tl_closed_loop *loop, int area) {
    return tl_controller_save(loop->agents[area - 1].controller);
}

static void give_out(tl_closed_loop *loop, const Tieline__StepRecord *record, double unix_ms) {
    double expires_s = plant_time_s(loop, record->expires_unix_ms);
    run_plant(loop, unix_ms);
    for (size_t i = 0; i < record->n_devices; i++) {
        const Tieline__SetPoint *point = record->devices[i];
        if (!point->is_withheld) {
            tl_plant_set_output(loop->plant, tl_lookup_find(&loop->generators, point->row),
                                CMPLX(point->p_mw, point->q_mvar), expires_s);
        }
    }
    for (size_t i = 0; i < record->n_shedding; i++) {
        const Tieline__LostLoad *shed = record->shedding[i];
        tl_plant_shed(loop->plant, tl_lookup_find(&loop->buses, shed->bus_id),
                      CMPLX(shed->mw, shed->mvar), expires_s);
    }
}

/* A step that the agent has no record of keeps an empty one. */
static void log_record(tl_step_log *log, const Tieline__StepRecord *record) {
    while (log->count <= record->step) {
        (void)TL_APPEND(log->records, log->count);
    }
    free(log->records[record->step].data);
    log->records[record->step] = tl_pack(&record->base);
}

/* The plant catches up only when something is due, so the time between solves costs nothing. */
tl_time tl_closed_loop_advance(tl_closed_loop *loop, int area, tl_time now) {
    live_agent *agent = &loop->agents[area - 1];
    double unix_ms = loop->epoch_unix_ms + now;
    if (unix_ms >= tl_controller_deadline(agent->controller)) {
        run_plant(loop, unix_ms - METER_DELAY_MS);
        deliver_reports(loop, unix_ms);
    }
    const Tieline__StepRecord *record = NULL;
    while ((record = tl_controller_advance(agent->controller, &agent->readings, unix_ms, now))) {
        log_record(&loop->logs[area - 1], record);
        if (!record->missed) {
            give_out(loop, record, unix_ms);
        }
    }
    return tl_controller_deadline(agent->controller) - loop->epoch_unix_ms;
}

bool tl_closed_loop_is_solving(const tl_closed_loop *loop, int area, tl_time now) {
    return tl_controller_is_solving(loop->agents[area - 1].controller, loop->epoch_unix_ms + now);
}
