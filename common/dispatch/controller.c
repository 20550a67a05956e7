/* Steps a live job by its timetable, and keeps its trouble from its neighbours. */
#include "dispatch/controller_state.h"

#include <assert.h>

#include "dispatch/report.h"
#include "dispatch/signal.h"
#include "grid/graph.h"
#include "grid/horizon.h"

/* A new job joins a solve that has been open for at most this share of the deadline. */
static const double LATEST_JOINING = 0.25;
/* A solve starts again for news of a switch only within this share of the deadline. */
static const double LATEST_RESTART = 0.4;
/* An area that has no verdict solves alone in the last part of the deadline. That is from the first
 * share to the second, and within those it has time for so many of its usual solves. */
static const double LEAST_RESERVE = 0.125, MOST_RESERVE = 0.25, RESERVE_SOLVES = 20;
/* A single solve that takes this share of the deadline leaves no time to agree. */
static const double STUCK_SHARE = 0.25;

enum {
    /* Of a run of missed steps, the last so many are recorded, and at most this part of the store.
     */
    MOST_MISSED = 1000,
    MISSED_PARTS = 4,
    /* A gap that ended so many steps ago is taken to have been real. */
    GAP_MEMORY = 10000,
};

tl_controller *tl_controller_new(tl_runner *runner, const tl_live_settings *settings,
                                 double unix_ms, tl_error *error) {
    tl_runner_parts parts = tl_runner_parts_of(runner);
    const tl_job *run = parts.receding->run;
    assert(tl_is_live(&run->options));
    tl_schedule schedule;
    if (!tl_schedule_make(&run->options.receding, run->area.grid.horizon.period_h, &schedule,
                          error)) {
        return NULL;
    }
    tl_controller *c = TL_NEW(tl_controller, 1);
    *c = (tl_controller){.runner = runner,
                         .settings = settings,
                         .receding = parts.receding,
                         .topology = parts.topology,
                         .schedule = schedule,
                         .opened = -1,
                         .wake_ms = unix_ms,
                         .load_scale = 1,
                         .borrowed = TL_NEW(tl_tie_error, run->area.grid.branch_count),
                         .lent = TL_NEW(tl_tie_error, run->area.grid.branch_count),
                         .dead_since_ms = INFINITY};
    c->receding->step =
        tl_schedule_next(&schedule, unix_ms + (1 - LATEST_JOINING) * schedule.deadline_ms);
    tl_report_positions(c);
    return c;
}

void tl_controller_free(tl_controller *c) {
    if (c) {
        tieline__step_record__free_unpacked(c->opening, NULL);
        tieline__step_record__free_unpacked(c->last, NULL);
        tieline__step_record__free_unpacked(c->before, NULL);
        tl_meters_clear(&c->meters);
        TL_FREE(c->borrowed, c->lent, c);
    }
}

static void open_step(tl_controller *c, const tl_readings *readings, double unix_ms, tl_time now) {
    tl_job data;
    tl_data_to_open(c, readings, unix_ms, &data);
    data.options.peer_timeout_ms =
        tl_schedule_peer_timeout(&c->schedule, data.options.peer_timeout_ms);
    c->opened = c->receding->step;
    tl_error ignored; /* the step's record says that it was not solved */
    c->has_peer = tl_runner_begin_step(c->runner, &data, now, &ignored);
    /* A neighbour may yet say that a section is dead. */
    c->dead_since_ms = c->last && c->last->n_unserved ? fmin(c->dead_since_ms, unix_ms) : unix_ms;
}

static tl_peer *open_peer(const tl_controller *c) {
    return c->has_peer && c->opened == c->receding->step ? tl_runner_parts_of(c->runner).peer
                                                         : NULL;
}

/* What the meters showed was then the effect of a switch, and no error of the model. Late in the
 * solve it is better to finish, and to undo that at the next step. */
static bool has_learnt_from_a_switch(const tl_controller *c, double unix_ms) {
    return open_peer(c) && c->has_learnt && tl_topology_has_switched(c->topology, c->opened) &&
           unix_ms < tl_schedule_opens(&c->schedule, c->opened) +
                         LATEST_RESTART * c->schedule.deadline_ms;
}

/* Returns the wall-clock time at which to look again. */
static double contain(tl_controller *c, tl_peer *peer, double unix_ms, tl_time now) {
    double deadline_ms = c->schedule.deadline_ms;
    tl_time stuck_at = tl_runner_solving_since(c->runner) + STUCK_SHARE * deadline_ms;
    tl_peer_set_stuck(peer, now >= stuck_at, now);
    double reserve_ms =
        fmin(MOST_RESERVE * deadline_ms,
             fmax(LEAST_RESERVE * deadline_ms, RESERVE_SOLVES * tl_peer_solve_ms(peer)));
    double alone_ms = tl_schedule_begins(&c->schedule, c->opened) - reserve_ms;
    if (unix_ms >= alone_ms && !tl_status_has_plan(tl_peer_status(peer))) {
        tl_peer_withdraw(peer, "the fleet did not agree in time", now);
    }
    /* A solve may begin after this call, so none is left unwatched for longer than one may take. */
    double watch_ms =
        unix_ms + (now < stuck_at ? fmin(stuck_at - now, STUCK_SHARE * deadline_ms) : INFINITY);
    return fmin(watch_ms, unix_ms < alone_ms ? alone_ms : INFINITY);
}

static void push_record(tl_controller *c, Tieline__StepRecord *record) {
    record->begins_unix_ms = tl_schedule_begins(&c->schedule, record->step);
    record->expires_unix_ms = tl_schedule_expires(&c->schedule, record->step);
    record->load_scale = c->load_scale;
    tieline__step_record__free_unpacked(c->before, NULL);
    c->before = c->last;
    c->last = record;
}

/* Moves the inputs and the measured violations from the step's opening to its record. */
static void take_opening(tl_controller *c, const tl_area *area, const bool *is_live,
                         Tieline__StepRecord *record) {
    Tieline__StepRecord *opening = c->opening;
    for (size_t i = 0; i < opening->n_inputs; i++) {
        Tieline__Input *input = opening->inputs[i];
        tl_signal signal;
        tl_error ignored;
        bool is_voltage = tl_signal_parse(input->signal, &signal, &ignored) &&
                          signal.quantity == TL_QUANTITY_VM_PU;
        int bus = is_voltage ? tl_signal_find(&signal, area) : -1;
        if (bus >= 0 && area->grid.buses[bus].is_dead &&
            input->verdict != TIELINE__INPUT__VERDICT__STALE) {
            input->verdict = is_live[bus] ? TIELINE__INPUT__VERDICT__INCONSISTENT
                                          : TIELINE__INPUT__VERDICT__IGNORED;
            free(input->reason);
            input->reason = tl_strdup(
                is_live[bus] ? "its bus has a voltage, though the switch positions leave it dead"
                             : "");
        }
    }
    record->inputs = opening->inputs;
    record->n_inputs = opening->n_inputs;
    record->violations = opening->violations;
    record->n_violations = opening->n_violations;
    free(opening);
    c->opening = NULL;
}

/* A dead section that has a voltage is not dead: some switch position is wrong. Its units keep
 * their outputs, as the model cannot say what they should do. */
static void keep_live_sections(tl_controller *c, const tl_area *area, const bool *is_live,
                               Tieline__StepRecord *record) {
    const tl_grid *grid = &area->grid;
    tl_graph graph = tl_grid_graph(grid, NULL);
    tl_walk walk = tl_walk_make(&graph);
    for (int i = 0; i < area->own_bus_count; i++) {
        if (is_live[i]) {
            tl_walk_add_root(&walk, i);
        }
    }
    tl_walk_spread(&walk);
    for (int g = 0; g < grid->generator_count; g++) {
        const tl_device *device = &grid->horizon.devices[g];
        Tieline__SetPoint *point = record->devices[g];
        if (walk.depth[grid->generators[g].bus] != TL_UNREACHED && !device->is_out_of_service) {
            bool is_known = !isnan(device->last_mw);
            point->is_off = false;
            point->is_withheld = !is_known;
            point->available_mw = tl_offer_at(grid, 0, g).p_max_mw;
            point->p_mw = is_known && device->kind != TL_DEVICE_STORAGE
                              ? fmin(device->last_mw, point->available_mw)
                              : 0;
            point->q_mvar = isnan(device->last_mvar) ? 0 : device->last_mvar;
            c->receding->last_mw[g] = is_known ? point->p_mw : NAN;
            c->receding->last_mvar[g] = device->last_mvar;
        }
    }
    tl_walk_clear(&walk);
    tl_graph_clear(&graph);
}

static void apply_step(tl_controller *c, const tl_readings *readings, double unix_ms, tl_time now) {
    if (c->opened != c->receding->step) {
        open_step(c, readings, unix_ms, now); /* too late to solve, but the readings count */
        c->has_peer = false;
    }
    tl_job data;
    bool *is_live = TL_NEW(bool, c->receding->run->area.own_bus_count);
    tl_data_to_apply(c, readings, unix_ms, &data, is_live);
    Tieline__StepRecord *record =
        tl_live_apply(c->receding, &data, open_peer(c), &c->settings->safe, c->last, now);
    keep_live_sections(c, &data.area, is_live, record);
    take_opening(c, &data.area, is_live, record);
    tl_report_grid(&data.area, !data.options.ignore_line_limits, record);
    tl_input_counts counts = tl_readings_count(readings, &data.area, unix_ms);
    record->fresh_inputs = counts.fresh;
    record->stale_inputs = counts.stale;
    push_record(c, record);
    free(is_live);
    tl_area_clear(&data.area);
}

static Tieline__StepRecord *unattended_step(const tl_controller *c, tl_receding *receding) {
    tl_job data;
    tl_receding_data(receding, &data);
    tl_topology_mark(c->topology, &data.area);
    Tieline__StepRecord *record = tl_live_miss(receding, &data, &c->settings->safe);
    tl_area_clear(&data.area);
    return record;
}

static void miss_step(tl_controller *c, double unix_ms) {
    int64_t step = c->receding->step, present = tl_schedule_next(&c->schedule, unix_ms) - 1;
    if (present - step > c->gap_end - c->gap_begin || step > c->gap_end + GAP_MEMORY) {
        c->gap_begin = step;
        c->gap_end = present;
    }
    int recorded = c->settings->steps_kept / MISSED_PARTS;
    recorded = recorded > MOST_MISSED ? MOST_MISSED : recorded < 1 ? 1 : recorded;
    c->receding->step = present - recorded > step ? present - recorded : step;
    push_record(c, unattended_step(c, c->receding));
}

/* A clock that is set back repeats no step. But if it lands before the end of a gap, then that gap
 * was a wrong jump, and its steps are still to come. */
static void come_back(tl_controller *c, double unix_ms) {
    int64_t next = tl_schedule_next(&c->schedule, unix_ms);
    if (c->gap_end > c->gap_begin && next < c->gap_end && c->receding->step >= c->gap_end) {
        c->receding->step = next > c->gap_begin ? next : c->gap_begin;
        c->gap_begin = c->gap_end = 0;
        c->opened = -1;
    }
}

const Tieline__StepRecord *tl_controller_advance(tl_controller *c, const tl_readings *readings,
                                                 double unix_ms, tl_time now) {
    come_back(c, unix_ms);
    int64_t step = c->receding->step;
    tl_due due = tl_schedule_due(&c->schedule, step, c->opened == step, unix_ms, &c->wake_ms);
    if (due == TL_DUE_MISS) {
        miss_step(c, unix_ms);
        return c->last;
    }
    if (due == TL_DUE_APPLY) {
        apply_step(c, readings, unix_ms, now);
        return c->last;
    }
    if (due == TL_DUE_OPEN || has_learnt_from_a_switch(c, unix_ms)) {
        open_step(c, readings, unix_ms, now);
        c->wake_ms = tl_schedule_begins(&c->schedule, step);
    }
    tl_peer *peer = open_peer(c);
    if (peer) {
        c->wake_ms = fmin(c->wake_ms, contain(c, peer, unix_ms, now));
    }
    return NULL;
}

double tl_controller_deadline(const tl_controller *c) {
    return c->wake_ms;
}

bool tl_controller_is_solving(const tl_controller *c, double unix_ms) {
    return c->has_peer && tl_schedule_is_solving(&c->schedule, c->opened, unix_ms);
}

const tl_schedule *tl_controller_schedule(const tl_controller *c) {
    return &c->schedule;
}

int64_t tl_controller_next_step(const tl_controller *c) {
    return c->receding->step;
}

const Tieline__StepRecord *tl_controller_last_step(const tl_controller *c) {
    return c->last;
}

/* Worked out on a copy of the state. */
Tieline__StepRecord *tl_controller_closing_step(const tl_controller *c) {
    int count = c->receding->run->area.grid.generator_count;
    tl_receding copy;
    tl_receding_init(&copy, c->receding->run);
    TL_COPY(copy.soc, c->receding->soc, count);
    TL_COPY(copy.last_mw, c->receding->last_mw, count);
    TL_COPY(copy.last_mvar, c->receding->last_mvar, count);
    copy.step = c->receding->step;
    Tieline__StepRecord *record = unattended_step(c, &copy);
    tl_receding_clear(&copy);
    return record;
}
