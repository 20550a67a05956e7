/* The agent's values in Prometheus's text format. docs/config.md lists them. */
#include "agent.h"

#include <math.h>
#include <stddef.h>

#include "http/metrics.h"
#include "result.pb-c.h"
#include "text/draft.h"

/* Prometheus's own convention tells the two types apart. */
void tl_metric_family(FILE *out, const char *name, const char *help) {
    fprintf(out, "# HELP tieline_%s %s\n# TYPE tieline_%s %s\n", name, help, name,
            strstr(name, "_total") ? "counter" : "gauge");
}

void tl_metric_sample(FILE *out, const char *name, const char *label, const char *of,
                      double value) {
    fprintf(out, "tieline_%s", name);
    if (label) {
        fprintf(out, "{%s=\"%s\"}", label, of);
    }
    if (isfinite(value)) {
        fprintf(out, " %.15g\n", value);
    } else {
        fputs(isnan(value) ? " NaN\n" : " +Inf\n", out);
    }
}

void tl_metric_single(FILE *out, const char *name, const char *help, double value) {
    tl_metric_family(out, name, help);
    tl_metric_sample(out, name, NULL, NULL, value);
}

static void write_agent(FILE *out, const tl_agent *agent) {
    const tl_counters *counters = &agent->counters;
    tl_metric_family(out, "info", "The area and the release.");
    fprintf(out, "tieline_info{area=\"%d\",release=\"%s\"} 1\n", agent->config->area, TL_VERSION);
    tl_metric_single(out, "uptime_seconds", "Time since the agent started.",
                     (tl_now() - agent->started) / 1e3);
    tl_metric_single(out, "jobs_total", "Jobs started or resumed.", (double)agent->jobs);
    tl_metric_family(out, "status", "1 for the status of the present job.");
    tl_metric_sample(out, "status", "status", "idle", !agent->run);
    for (tl_status status = TL_STATUS_RUNNING; (int)status < TL_STATUS_COUNT; status++) {
        tl_metric_sample(out, "status", "status", tl_status_name(status),
                         agent->run && agent->run->status == status);
    }
    tl_metric_family(out, "dropped_total", "Messages and connections that the transport dropped.");
    for (tl_drop drop = 0; drop < TL_DROP_COUNT; drop++) {
        tl_metric_sample(out, "dropped_total", "reason", tl_drop_name(drop),
                         (double)counters->drops[drop]);
    }
    tl_metric_family(out, "watchdog_total",
                     "Listeners and dialers restarted, and idle connections closed.");
    tl_metric_sample(out, "watchdog_total", "of", "listener", (double)counters->listener_restarts);
    tl_metric_sample(out, "watchdog_total", "of", "dialer", (double)counters->dialer_restarts);
    tl_metric_sample(out, "watchdog_total", "of", "connection", (double)counters->idle_connections);
    tl_metric_single(out, "store_errors_total", "Failed writes, and damaged records and files.",
                     (double)agent->writer.failures);
    tl_error problem;
    tl_metric_single(out, "healthy", "Whether /healthz says ok.", tl_health_check(agent, &problem));
    tl_metric_single(out, "solve_running_seconds",
                     "How long the present solve has run; 0 if there is none.",
                     tl_health_solve_ms(agent) / 1e3);
}

static void write_job(FILE *out, const Tieline__AreaResult *result) {
    tl_metric_single(out, "solves_total", "Local solves of this job.", (double)result->solves);
    tl_metric_single(out, "solve_seconds", "The recent mean time of a solve.",
                     result->solve_ms / 1e3);
    tl_metric_single(out, "sent_messages_total", "Messages to neighbours.",
                     (double)result->messages);
    tl_metric_single(out, "sent_bytes_total", "Bytes of those messages.", (double)result->bytes);
    const Tieline__Drops none = TIELINE__DROPS__INIT;
    const Tieline__Drops *drops = result->drops ? result->drops : &none;
    const char *name = "peer_dropped_total";
    tl_metric_family(out, name, "Authentic messages that this job had no use for.");
    tl_metric_sample(out, name, "reason", "malformed", (double)drops->malformed);
    tl_metric_sample(out, name, "reason", "version", (double)drops->version);
    tl_metric_sample(out, name, "reason", "foreign", (double)drops->foreign);
    tl_metric_sample(out, name, "reason", "old", (double)drops->old);
    tl_metric_sample(out, name, "reason", "repeated", (double)drops->repeated);
    tl_metric_sample(out, name, "reason", "non_finite", (double)drops->non_finite);
}

static void write_links(FILE *out, const tl_agent *agent, const Tieline__AreaResult *result) {
    static const char *const families[][2] = {
        {"link_connected", "Whether there is a session with the neighbour."},
        {"link_mismatch", "The largest disagreement on the link's ties, per unit."},
        {"link_price_mismatch", "The disagreement in price, relative to the price."},
        {"link_round_trip_seconds", "The round trip; 0 until measured."},
        {"link_loss_ratio", "The share of the neighbour's messages that never came."},
        {"link_last_heard_seconds", "Time since the neighbour's last message."},
    };
    for (size_t k = 0; k < sizeof families / sizeof *families; k++) {
        tl_metric_family(out, families[k][0], families[k][1]);
        for (size_t i = 0; i < result->n_links; i++) {
            const Tieline__LinkStatus *link = result->links[i];
            const double values[] = {
                tl_dialer_is_up(tl_neighbour_find(agent, link->neighbour)->dialer),
                link->mismatch,
                link->price_mismatch,
                link->round_trip_ms / 1e3,
                link->loss,
                link->last_heard_ms < 0 ? INFINITY : link->last_heard_ms / 1e3,
            };
            char neighbour[16];
            snprintf(neighbour, sizeof neighbour, "%d", link->neighbour);
            tl_metric_sample(out, families[k][0], "neighbour", neighbour, values[k]);
        }
    }
}

char *tl_metrics_text(const tl_agent *agent) {
    tl_draft draft;
    FILE *out = tl_draft_begin(&draft);
    write_agent(out, agent);
    if (agent->run) {
        tl_bytes packed = tl_runner_result(agent->run->runner, false, tl_now());
        Tieline__AreaResult *result = tieline__area_result__unpack(NULL, packed.size, packed.data);
        write_job(out, result);
        write_links(out, agent, result);
        tieline__area_result__free_unpacked(result, NULL);
        free(packed.data);
    }
    tl_metrics_write_live(out, agent);
    return tl_draft_end(&draft);
}
