#include "sim/simulator.h"

#include <assert.h>
#include <math.h>

#include "base/random.h"
#include "dispatch/runner.h"
#include "peer/merge.h"
#include "sim/closed_loop.h"
#include "sim/queue.h"

/* The virtual time that a message and a local solve take, as on an idle machine. Each is
 * stretched at random by up to half. */
static const double WIRE_MS = 0.1, SOLVE_MS = 0.3, SOLVE_MS_PER_BUS = 0.03;
/* An iteration in closed form, which runs no optimiser, takes this share of a solve's time. */
static const double CLOSED_FORM_SHARE = 0.02;
/* How many times as long a message takes under a `slow` fault. */
static const double SLOWDOWN = 100;
enum {
    /* A progress report merges every agent's result, which is too costly to do after each event. */
    EVENTS_PER_REPORT = 200
};

typedef struct {
    tl_runner *runner; /* NULL while it is dead */
    uint64_t incarnation;
    tl_bytes checkpoint;
    tl_time deadline;         /* of the earliest such event in the queue */
    tl_agent_summary earlier; /* the work that it did before it last died */
} agent;

typedef struct {
    const tl_job *jobs;
    const tl_simulation *options;
    int count;
    agent *agents;
    tl_closed_loop *loop; /* NULL unless the jobs are live */
    tl_queue queue;
    tl_random random;
    tl_time now;
    tl_time faults_settled; /* by then every fault has ended, or has begun if it never ends */
    bool has_lasting_fault; /* one that never ends, so `degraded` may be the final status */
} world;

static bool is_active(const world *w, const tl_fault *fault) {
    return fault->start <= w->now && w->now < fault->end;
}

/* The active fault of this kind on the agent that ends last, or NULL. */
static const tl_fault *fault_on(const world *w, int area, tl_fault_kind kind) {
    const tl_fault *found = NULL;
    for (int i = 0; i < w->options->fault_count; i++) {
        const tl_fault *fault = &w->options->faults[i];
        if (fault->kind == kind && fault->area == area && is_active(w, fault) &&
            (!found || fault->end > found->end)) {
            found = fault;
        }
    }
    return found;
}

static bool is_cut(const world *w, int a, int b) {
    for (int i = 0; i < w->options->fault_count; i++) {
        const tl_fault *f = &w->options->faults[i];
        bool splits = f->kind == TL_FAULT_SPLIT && (a <= f->area) != (b <= f->area);
        bool cuts = f->kind == TL_FAULT_CUT && (f->area == a || f->area == b) &&
                    (f->other == 0 || f->other == a + b - f->area);
        if ((splits || cuts) && is_active(w, f)) {
            return true;
        }
    }
    return false;
}

static double stretched(world *w, double ms) {
    return ms * (1 + tl_random_unit(&w->random) / 2);
}

static void transmit(world *w, int sender, const tl_outgoing *out) {
    const tl_simulation *o = w->options;
    if (o->observe) {
        o->observe(o->context, w->now, sender, out->neighbour, out->message);
    }
    if (is_cut(w, sender, out->neighbour) || tl_random_unit(&w->random) < o->loss) {
        return;
    }
    bool is_slow = fault_on(w, sender, TL_FAULT_SLOW) || fault_on(w, out->neighbour, TL_FAULT_SLOW);
    for (int copies = 1 + (tl_random_unit(&w->random) < o->duplication); copies > 0; copies--) {
        double delay = stretched(w, WIRE_MS) + o->delay_ms;
        delay += o->jitter_ms * tl_random_unit(&w->random);
        tl_bytes copy = {TL_CLONE(uint8_t, out->message.data, out->message.size),
                         out->message.size};
        tl_queue_push(&w->queue, (tl_event){.at = w->now + delay * (is_slow ? SLOWDOWN : 1),
                                            .kind = TL_EVENT_MESSAGE,
                                            .area = out->neighbour,
                                            .sender = sender,
                                            .message = copy});
    }
}

/* Solves and sends, and returns the runner's next deadline. */
static tl_time drive_runner(world *w, int area) {
    agent *a = &w->agents[area - 1];
    tl_runner_advance(a->runner, w->now);
    if (tl_runner_begin_solve(a->runner, w->now)) {
        tl_runner_solve(a->runner);
        double ms = SOLVE_MS + SOLVE_MS_PER_BUS * w->jobs[area - 1].area.grid.bus_count;
        ms *= tl_peer_has_optimised(tl_runner_peer(a->runner)) ? 1 : CLOSED_FORM_SHARE;
        const tl_fault *hang = fault_on(w, area, TL_FAULT_HANG);
        tl_queue_push(&w->queue, (tl_event){.at = (hang ? hang->end : w->now) + stretched(w, ms),
                                            .kind = TL_EVENT_SOLVED,
                                            .area = area,
                                            .incarnation = a->incarnation});
    }
    tl_outgoing out;
    while (tl_runner_next_message(a->runner, w->now, &out)) {
        transmit(w, area, &out);
    }
    return tl_runner_deadline(a->runner);
}

/* Does what the daemon does after each event, and sets its timer. */
static void drive(world *w, int area) {
    agent *a = &w->agents[area - 1];
    tl_time deadline = w->loop ? tl_closed_loop_advance(w->loop, area, w->now) : INFINITY;
    if (!w->loop || tl_closed_loop_is_solving(w->loop, area, w->now)) {
        deadline = fmin(deadline, drive_runner(w, area));
    }
    if (deadline < a->deadline) {
        a->deadline = deadline;
        tl_queue_push(&w->queue,
                      (tl_event){.at = deadline, .kind = TL_EVENT_DEADLINE, .area = area});
    }
}

/* The outcome that a coordinator would collect now, or that of one agent if `only` is not 0. */
static void collect(const world *w, int only, bool with_solution, tl_outcome *outcome) {
    tl_bytes *results = TL_NEW(tl_bytes, w->count);
    for (int k = 0; k < w->count; k++) {
        bool answers = only ? only == k + 1 : !fault_on(w, k + 1, TL_FAULT_PAUSE);
        if (w->agents[k].runner && answers) {
            results[k] = tl_runner_result(w->agents[k].runner, with_solution, w->now);
        }
    }
    tl_merge_results(w->jobs[0].id, results, w->count, outcome);
    for (int k = 0; k < w->count; k++) {
        tl_agent_summary earlier = w->agents[k].earlier, *total = &outcome->agents[k];
        total->solves += earlier.solves;
        total->messages += earlier.messages;
        total->bytes += earlier.bytes;
        total->dropped += earlier.dropped;
        outcome->rounds += (double)earlier.solves / w->count;
        outcome->messages += earlier.messages;
        outcome->bytes += earlier.bytes;
        free(results[k].data);
    }
    outcome->simulated_seconds = w->now / 1000;
    free(results);
}

/* Keeps the agent's steps, and frees it. It may be dead already. */
static void stop_agent(world *w, int k) {
    if (w->loop) {
        tl_closed_loop_stop_agent(w->loop, k + 1);
    } else if (w->options->logs && w->agents[k].runner) {
        const tl_step_log *log = tl_runner_log(w->agents[k].runner);
        tl_step_log_clear(&w->options->logs[k]);
        for (int i = 0; i < log->count; i++) {
            tl_step_log_add(&w->options->logs[k], log->records[i]);
        }
    }
    tl_runner_free(w->agents[k].runner);
    w->agents[k].runner = NULL;
}

static void kill_agent(world *w, int area) {
    agent *a = &w->agents[area - 1];
    tl_outcome so_far;
    collect(w, area, false, &so_far);
    a->earlier = so_far.agents[area - 1];
    tl_outcome_clear(&so_far);
    if (!fault_on(w, area, TL_FAULT_RESTART)) {
        a->checkpoint =
            w->loop ? tl_closed_loop_save(w->loop, area) : tl_runner_checkpoint(a->runner);
    }
    stop_agent(w, area - 1);
}

static void start_agent(world *w, int area) {
    agent *a = &w->agents[area - 1];
    tl_error error; /* unused: the job has been checked, and the checkpoint is the agent's own */
    a->runner = tl_runner_new(&w->jobs[area - 1], ++a->incarnation, w->now, &error);
    assert(a->runner);
    if (w->loop) {
        tl_closed_loop_start_agent(w->loop, area, a->runner, a->checkpoint, w->now);
    } else if (a->checkpoint.data) {
        tl_runner_restore(a->runner, a->checkpoint, w->now, &error);
    }
    free(a->checkpoint.data);
    a->checkpoint = (tl_bytes){0};
    a->deadline = w->now;
    tl_queue_push(&w->queue, (tl_event){.at = w->now, .kind = TL_EVENT_DEADLINE, .area = area});
}

static void apply_faults(world *w, int area) {
    bool is_dead = fault_on(w, area, TL_FAULT_RESTART) || fault_on(w, area, TL_FAULT_RESUME);
    if (is_dead && w->agents[area - 1].runner) {
        kill_agent(w, area);
    } else if (!is_dead && !w->agents[area - 1].runner) {
        start_agent(w, area);
    }
}

static void handle(world *w, tl_event event) {
    assert(event.area >= 1 && event.area <= w->count);
    agent *a = &w->agents[event.area - 1];
    const tl_fault *pause = fault_on(w, event.area, TL_FAULT_PAUSE);
    if (event.kind == TL_EVENT_FAULT) {
        apply_faults(w, event.area);
    } else if (a->runner && pause && isfinite(pause->end)) {
        a->deadline = event.kind == TL_EVENT_DEADLINE ? pause->end : a->deadline;
        event.at = pause->end;
        tl_queue_push(&w->queue, event);
        return;
    } else if (a->runner && !pause) {
        if (event.kind == TL_EVENT_MESSAGE) {
            tl_runner_receive(a->runner, event.sender, event.message, w->now);
        } else if (event.kind == TL_EVENT_SOLVED && event.incarnation == a->incarnation) {
            tl_runner_end_solve(a->runner, w->now);
        }
        a->deadline = a->deadline <= w->now ? INFINITY : a->deadline;
        drive(w, event.area);
    }
    free(event.message.data);
}

static bool is_working(const world *w, int k) {
    const tl_runner *runner = w->agents[k].runner;
    return w->options->logs ? tl_runner_has_steps(runner)
                            : tl_peer_status(tl_runner_peer(runner)) == TL_STATUS_RUNNING;
}

static bool has_verdict(const world *w) {
    if (w->loop || w->now < w->faults_settled) {
        return false;
    }
    for (int k = 0; k < w->count; k++) {
        if (w->agents[k].runner && !fault_on(w, k + 1, TL_FAULT_PAUSE) && is_working(w, k)) {
            return false;
        }
    }
    if (w->options->logs) {
        return true;
    }
    tl_outcome outcome;
    collect(w, 0, false, &outcome);
    tl_status status = outcome.status;
    tl_outcome_clear(&outcome);
    return status != TL_STATUS_RUNNING && (status != TL_STATUS_DEGRADED || w->has_lasting_fault);
}

static bool may_go_on(const world *w) {
    tl_outcome so_far;
    collect(w, 0, false, &so_far);
    so_far.steps = w->agents[0].runner ? tl_runner_log(w->agents[0].runner)->count : 0;
    so_far.steps = w->loop ? w->options->history->state_count : so_far.steps;
    bool go_on = w->options->progress(w->options->context, &so_far);
    tl_outcome_clear(&so_far);
    return go_on;
}

static void schedule_faults(world *w) {
    for (int i = 0; i < w->options->fault_count; i++) {
        const tl_fault *fault = &w->options->faults[i];
        bool ends = isfinite(fault->end);
        tl_event event = {.at = fault->start, .kind = TL_EVENT_FAULT, .area = fault->area};
        tl_queue_push(&w->queue, event);
        if (ends) {
            event.at = fault->end;
            tl_queue_push(&w->queue, event);
        }
        w->faults_settled = fmax(w->faults_settled, event.at);
        w->has_lasting_fault |= !ends;
    }
    /* Agents do not start together. */
    for (int area = 1; area <= w->count; area++) {
        tl_time start = SOLVE_MS * tl_random_unit(&w->random);
        tl_queue_push(&w->queue, (tl_event){.at = start, .kind = TL_EVENT_FAULT, .area = area});
        w->faults_settled = fmax(w->faults_settled, start);
    }
}

static bool check(const tl_job *jobs, int area_count, const tl_simulation *simulation,
                  tl_error *error) {
    for (int i = 0; i < simulation->fault_count; i++) {
        const tl_fault *f = &simulation->faults[i];
        if (f->area < 1 || f->area > area_count || f->other < 0 || f->other > area_count) {
            return tl_fail(error, "a fault names an area that is not among the %d", area_count);
        }
    }
    for (int k = 0; k < area_count; k++) {
        if (!tl_receding_check(&jobs[k], error) ||
            !tl_peer_check(&jobs[k].options, &jobs[k].area.grid, error)) {
            return false;
        }
    }
    return true;
}

bool tl_simulate(const tl_job *jobs, int area_count, const tl_simulation *simulation,
                 tl_outcome *outcome, tl_error *error) {
    if (!check(jobs, area_count, simulation, error)) {
        return false;
    }
    world w = {.jobs = jobs,
               .options = simulation,
               .count = area_count,
               .agents = TL_NEW(agent, area_count),
               .random = {simulation->seed}};
    tl_time end = simulation->timeout_ms;
    if (simulation->plant) {
        w.loop = tl_closed_loop_new(jobs, area_count, simulation->plant, simulation->history,
                                    simulation->logs, error);
        if (!w.loop) {
            free(w.agents);
            return false;
        }
        end = tl_closed_loop_end(w.loop);
    }
    schedule_faults(&w);
    bool is_over = false;
    for (int events = 1; !is_over && w.queue.count && w.queue.heap[0].at <= end; events++) {
        tl_event event = tl_queue_pop(&w.queue);
        w.now = fmax(w.now, event.at);
        handle(&w, event);
        is_over = has_verdict(&w);
        if (!is_over && events == EVENTS_PER_REPORT + area_count) {
            is_over = simulation->progress && !may_go_on(&w);
            events = 0;
        }
    }
    if (w.loop && !is_over) {
        w.now = end;
        tl_closed_loop_run_plant(w.loop, end);
    }
    collect(&w, 0, true, outcome);
    if (simulation->logs) {
        outcome->reason[0] = 0; /* it is about the last step alone */
    }
    if (outcome->status == TL_STATUS_RUNNING) {
        outcome->status = TL_STATUS_TIMEOUT;
    }
    for (int k = 0; k < area_count; k++) {
        stop_agent(&w, k);
        free(w.agents[k].checkpoint.data);
    }
    tl_closed_loop_free(w.loop);
    tl_queue_clear(&w.queue);
    free(w.agents);
    return true;
}
