/* The daemon's life: starting, the once-a-second housekeeping, and stopping. */
#include "agent.h"

#include <inttypes.h>
#include <math.h>
#include <signal.h>
#include <unistd.h>

#include "notify.h"

enum {
    TICK_MS = 1000,
    DROP_LOG_PERIOD_MS = 10000,
    STOP_DELAY_MS = 200, /* nng has no flush, and the reply to `stop` should leave first */
    /* For a solve to end at shutdown. A container has 10 s in all before it is killed. */
    SOLVE_PATIENCE_MS = 5000,
};

static void log_rise(uint64_t count, uint64_t before, tl_log_level level, const char *what) {
    if (count > before) {
        tl_log(level, "%s (%" PRIu64 " in all)", what, count);
    }
}

/* In summary only, so that nobody on the network can fill the log. */
static void log_counters(tl_agent *agent) {
    const tl_counters *now = &agent->counters;
    tl_counters *logged = &agent->logged;
    log_rise(now->listener_restarts, logged->listener_restarts, TL_LOG_WARNING,
             "the listener did not answer and was restarted");
    log_rise(now->dialer_restarts, logged->dialer_restarts, TL_LOG_DEBUG, "redialled a neighbour");
    logged->listener_restarts = now->listener_restarts;
    logged->dialer_restarts = now->dialer_restarts;
    char text[TL_TEXT_SIZE] = "";
    for (tl_drop drop = 0; drop < TL_DROP_NO_JOB; drop++) {
        if (now->drops[drop] > logged->drops[drop]) {
            tl_text_append(text, "%s%s %" PRIu64, *text ? ", " : "", tl_drop_name(drop),
                           now->drops[drop] - logged->drops[drop]);
        }
    }
    if (*text && tl_now() - agent->logged_at >= DROP_LOG_PERIOD_MS) {
        tl_log(TL_LOG_WARNING, "refused: %s", text);
        *logged = *now;
        agent->logged_at = tl_now();
    }
}

static char *metrics_page(const void *agent) {
    return tl_metrics_text(agent);
}

static bool health_page(const void *agent, tl_error *problem) {
    return tl_health_check(agent, problem);
}

/* The agent's work matters more than its metrics, so a port that is taken is tried again. */
static void serve_pages(tl_agent *agent) {
    if (agent->http || !agent->config->metrics.host[0]) {
        return;
    }
    tl_error error;
    agent->http = tl_http_open(&agent->loop, &agent->config->metrics,
                               (tl_http_pages){metrics_page, health_page, agent}, &error);
    if (!agent->http && !agent->http_failed) {
        tl_log(TL_LOG_ERROR, "%s", error.text);
        agent->http_failed = true;
    }
}

/* Only what a restart would cure stops the pings. It would not free a disk, and in holdover it
 * would lose the right time. */
static void ping_watchdog(tl_agent *agent) {
    bool is_stuck = tl_health_is_stuck(agent);
    if (is_stuck && !agent->was_stuck) {
        tl_log(TL_LOG_ERROR, "the solver is stuck: one solve has run for more than %g s",
               agent->solve_limit_ms / 1e3);
    } else if (!is_stuck && agent->was_stuck) {
        tl_log(TL_LOG_INFO, "the solver runs again");
    }
    agent->was_stuck = is_stuck;
    if (tl_listener_is_listening(agent->listener) && !is_stuck) {
        tl_notify("WATCHDOG=1");
    }
}

static void on_tick(uv_timer_t *tick) {
    tl_agent *agent = tick->data;
    agent->storing_serial = agent->storing ? agent->storing_serial : agent->stored_serial;
    tl_run_save(agent, false);
    if (agent->writer.failure[0] && agent->writer.pending == 0) {
        tl_store_writer_put(&agent->writer, (tl_record){.kind = TL_RECORD_PROBE}, NULL, NULL);
    }
    log_counters(agent);
    serve_pages(agent);
    ping_watchdog(agent);
}

/* Acting once per turn of the loop lets one solve take in all the messages of that turn. */
static void before_sleep(uv_prepare_t *handle) {
    tl_run_advance(handle->data);
}

static void on_signal(uv_signal_t *handle, int number) {
    tl_log(TL_LOG_INFO, "stopping on SIG%s", sigabbrev_np(number));
    uv_stop(handle->loop);
}

static void on_stop_timer(uv_timer_t *timer) {
    uv_stop(timer->loop);
}

void tl_agent_stop_soon(tl_agent *agent) {
    if (!uv_is_active((uv_handle_t *)&agent->stop_timer)) {
        tl_log(TL_LOG_INFO, "stopping at the coordinator's request");
        tl_timer_at(&agent->stop_timer, on_stop_timer, tl_now() + STOP_DELAY_MS);
    }
}

static const tl_key *key_of(void *context, int sender) {
    const tl_agent *agent = context;
    if (sender == TL_COORDINATOR) {
        return &agent->config->coordinator_key;
    }
    const tl_neighbour *neighbour = tl_neighbour_find(agent, sender);
    return neighbour ? &neighbour->config->key : NULL;
}

static bool listen_for_messages(tl_agent *agent, tl_error *error) {
    const tl_config *config = agent->config;
    tl_listener_options options = {
        .address = config->listen,
        .own = config->area,
        .security = &config->security,
        .max_message_bytes = config->max_message_bytes,
        .max_messages_per_s = config->max_messages_per_s,
        .timeout_ms = config->link_timeout_ms,
        .counters = &agent->counters,
        .key_of = key_of,
        .message = tl_neighbours_receive,
        .request = tl_control_handle,
        .context = agent,
    };
    agent->listener = tl_listener_open(&agent->loop, &options, error);
    return agent->listener != NULL;
}

static bool restore(tl_run *run, tl_bytes checkpoint) {
    tl_error error;
    bool is_restored = run->live.controller
                           ? tl_live_restore(run, checkpoint, &error)
                           : tl_runner_restore(run->runner, checkpoint, tl_now(), &error);
    if (!is_restored) {
        tl_log(TL_LOG_WARNING, "cannot use the checkpoint: %s", error.text);
    }
    return is_restored;
}

static void resume(tl_agent *agent, tl_stored stored) {
    tl_error error;
    tl_run *run = stored.seed.size > 0 ? tl_run_new(agent, stored.seed, &error) : NULL;
    if (!run && stored.seed.size > 0) {
        tl_log(TL_LOG_ERROR, "cannot resume the stored job: %s", error.text);
    }
    bool has_checkpoint = run && stored.checkpoint.size > 0 && stored.checkpoint_job == run->job.id;
    bool is_warm = has_checkpoint && restore(run, stored.checkpoint);
    if (has_checkpoint && !is_warm) {
        stored.checkpoint = (tl_bytes){0};
    }
    tl_live_recall(&agent->live, &stored);
    if (run) {
        tl_log(TL_LOG_INFO, "resuming job %016" PRIx64 " %s", run->job.id,
               is_warm ? "from its checkpoint" : "without a checkpoint");
        tl_run_switch(agent, run);
    }
}

static void open_handles(tl_agent *agent) {
    uv_timer_t *timers[] = {&agent->tick, &agent->peer_timer, &agent->waiter_timer,
                            &agent->stop_timer};
    for (int i = 0; i < 4; i++) {
        uv_timer_init(&agent->loop, timers[i]);
        timers[i]->data = agent;
    }
    for (int i = 0; i < 2; i++) {
        uv_signal_init(&agent->loop, &agent->signals[i]);
        uv_signal_start(&agent->signals[i], on_signal, i == 0 ? SIGTERM : SIGINT);
    }
    uv_prepare_init(&agent->loop, &agent->before_sleep);
    agent->before_sleep.data = agent;
    uv_prepare_start(&agent->before_sleep, before_sleep);
    uv_timer_start(&agent->tick, on_tick, TICK_MS, TICK_MS);
}

static bool start(tl_agent *agent, tl_error *error) {
    open_handles(agent);
    tl_neighbours_open(agent);
    agent->solver = tl_worker_new(&agent->loop);
    agent->live.clock = tl_holdover_new(agent->config->live.holdover_ms);
    tl_stored stored;
    bool ok = tl_store_writer_open(&agent->writer, &agent->loop, agent->config->store_path,
                                   agent->config->results_kept, &stored, error) &&
              listen_for_messages(agent, error);
    if (ok) {
        agent->live.devices = tl_devices_open(&agent->config->live, agent->live.clock);
        resume(agent, stored);
    }
    TL_FREE(stored.seed.data, stored.checkpoint.data, stored.last_step.data);
    return ok;
}

static void close_handle(uv_handle_t *handle, void *unused) {
    (void)unused;
    if (!uv_is_closing(handle)) {
        uv_close(handle, NULL);
    }
}

static void shut_down(tl_agent *agent) {
    agent->stopping = true;
    bool is_idle = tl_worker_wait(agent->solver, tl_health_is_stuck(agent) ? 0 : SOLVE_PATIENCE_MS);
    if (is_idle) {
        tl_worker_finish(agent->solver);
    }
    tl_run_save(agent, true);
    tl_outbox_flush(agent);
    tl_store_writer_close(&agent->writer);
    tl_devices_close(agent->live.devices);
    if (!is_idle) {
        /* A thread cannot be stopped safely, and nothing that it uses may be freed under it. */
        tl_log(TL_LOG_WARNING, "leaving a solve unfinished");
        _exit(EXIT_SUCCESS);
    }
    tl_holdover_free(agent->live.clock);
    tl_outbox_clear(&agent->live);
    tl_run_free(agent->run);
    tl_http_close(agent->http);
    tl_neighbours_close(agent);
    tl_listener_close(agent->listener);
    free(agent->waiters);
    uv_walk(&agent->loop, close_handle, NULL);
    uv_run(&agent->loop, UV_RUN_DEFAULT);
    uv_loop_close(&agent->loop);
}

bool tl_agent_serve(const tl_config *config, bool print_address, tl_error *error) {
    tl_agent agent = {.config = config,
                      .serial = tl_secret_number(),
                      .started = tl_now(),
                      .logged_at = -INFINITY};
    int code = uv_loop_init(&agent.loop);
    if (code != 0) {
        return tl_fail(error, "cannot start the event loop: %s", uv_strerror(code));
    }
    bool ok = start(&agent, error);
    if (ok) {
        tl_address_text address = tl_address_format(tl_listener_address(agent.listener), "");
        serve_pages(&agent);
        tl_log(TL_LOG_INFO, "tielined %s is listening on %s %s TLS", TL_VERSION, address.text,
               config->security.ca && config->listen.port >= 0 ? "with" : "without");
        if (print_address) {
            puts(address.text);
            fflush(stdout);
        }
        tl_notify("READY=1");
        uv_run(&agent.loop, UV_RUN_DEFAULT);
        tl_notify("STOPPING=1");
    }
    shut_down(&agent);
    return ok;
}
