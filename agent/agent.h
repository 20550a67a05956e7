/* The daemon's state, and the calls between its parts. All of it belongs to the loop's thread. */
#ifndef TL_AGENT_AGENT_H
#define TL_AGENT_AGENT_H

#include "config.h"
#include "control.pb-c.h"
#include "dispatch/runner.h"
#include "http/http.h"
#include "live.h"
#include "net/dialer.h"
#include "net/listener.h"
#include "store/writer.h"

typedef struct {
    const tl_neighbour_config *config;
    tl_dialer *dialer;  /* NULL unless the job has a link to it */
    tl_address address; /* that the dialer dials */
    tl_impairer *impairer;
    /* Its last message, if the job had no use for it: it may be of a job about to be seeded. */
    tl_bytes early;
    tl_time early_at;
} tl_neighbour;

/* One job. */
struct tl_run {
    tl_agent *agent;
    Tieline__Seed *seed; /* holds its area, wherever that came from */
    tl_job job;
    tl_bytes options; /* the job's, packed */
    tl_runner *runner;
    bool solving;
    bool progressed; /* since the last checkpoint */
    tl_time checkpointed;
    uint64_t verdict_serial; /* the peer's, when last looked at */
    tl_status status;
    tl_live_run live;
};

/* A status request whose reply is held back. */
typedef struct {
    tl_ticket ticket;
    Tieline__Detail detail;
    uint64_t known_serial;
    tl_time deadline;
    bool data_changed;
    uint32_t first_step;
} tl_waiter;

struct tl_agent {
    const tl_config *config;
    uv_loop_t loop;
    uv_signal_t signals[2];
    uv_timer_t tick, peer_timer, waiter_timer, stop_timer;
    uv_prepare_t before_sleep;
    tl_listener *listener;
    tl_neighbour *neighbours; /* as in the config */
    tl_worker *solver;
    int solves_pending;  /* more than one if that of an earlier job has not ended */
    tl_time solve_began; /* this and the next are of the one that is running */
    double solve_limit_ms;
    bool was_stuck; /* when it was last logged */
    tl_store_writer writer;
    tl_live live;
    tl_http *http;
    tl_run *run;   /* NULL without a job */
    bool has_work; /* something has happened that tl_run_advance has not acted on */
    bool stopping, http_failed;
    /* The serial changes with the job and the verdict. The others say up to which one the store
     * has the verdict, has been given it, and has failed to take it. */
    uint64_t serial, stored_serial, storing_serial, failed_serial;
    bool storing;
    tl_waiter *waiters;
    int waiter_count;
    tl_counters counters, logged;
    uint64_t jobs;
    tl_time started, logged_at;
};

/* agent.c: runs until told to stop. With `print_address` it prints where it listens once it does.
 */
bool tl_agent_serve(const tl_config *config, bool print_address, tl_error *error);
void tl_agent_stop_soon(tl_agent *agent);

/* neighbours.c: the links. */
void tl_neighbours_open(tl_agent *agent);
void tl_neighbours_close(tl_agent *agent);
tl_neighbour *tl_neighbour_find(const tl_agent *agent, int area);
/* Whether each link of the run has a key and an address that may be dialled. */
bool tl_neighbours_check(const tl_run *run, tl_error *error);
/* Dials the neighbours of the present job and no others. */
void tl_neighbours_dial(tl_agent *agent);
void tl_neighbours_receive(void *context, int sender, tl_bytes message);

/* run.c: driving the peer. */
/* From a packed Seed that holds its area. NULL if this agent cannot run it. */
tl_run *tl_run_new(tl_agent *agent, tl_bytes seed, tl_error *error);
void tl_run_free(tl_run *run);
/* Makes `run`, which may be NULL, the agent's job, and frees the old one. */
void tl_run_switch(tl_agent *agent, tl_run *run);
/* Acts on whatever has happened since the last call. */
void tl_run_advance(tl_agent *agent);
/* Stores a verdict that is not yet stored, and a checkpoint if one is due or `now_or_never`. */
void tl_run_save(tl_agent *agent, bool now_or_never);

/* control.c: the coordinator's requests. */
void tl_control_handle(void *context, tl_ticket ticket, tl_bytes bytes);

/* status.c: the replies. */
/* `error` may be NULL. */
void tl_status_reply(tl_agent *agent, tl_ticket ticket, const char *error);
void tl_status_reply_stored(tl_agent *agent, tl_ticket ticket, const tl_record *record);
void tl_status_wait(tl_agent *agent, tl_waiter waiter);
void tl_status_answer_waiters(tl_agent *agent);
/* The present verdict as the store keeps it. The caller frees it. */
tl_bytes tl_status_record(const tl_agent *agent);

/* health.c */
/* How long a solve of the run, which may be NULL, may take before the solver counts as stuck. */
double tl_health_solve_limit(const tl_run *run);
/* How long the present solve has run; 0 if there is none. */
double tl_health_solve_ms(const tl_agent *agent);
bool tl_health_is_stuck(const tl_agent *agent);
/* These fail with what is wrong. */
bool tl_health_check_clock(const tl_agent *agent, tl_clock_reading clock, tl_error *error);
bool tl_health_check(const tl_agent *agent, tl_error *error);

/* metrics.c: the Prometheus text, which the caller frees. */
char *tl_metrics_text(const tl_agent *agent);
/* live_metrics.c: its last part. */
void tl_metrics_write_live(FILE *out, const tl_agent *agent);

#endif
