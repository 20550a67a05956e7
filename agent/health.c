/* What makes an agent unhealthy. docs/config.md lists the causes. */
#include "agent.h"

#include <math.h>

/* A live solve is of no use after its deadline, but a busy host may hold up a sound one a while. */
static const double LIVE_SOLVE_DEADLINES = 2, SHORTEST_SOLVE_LIMIT_MS = 2000;
/* Other jobs have no deadline, and a local solve of the largest cases takes some minutes. */
static const double OFFLINE_SOLVE_LIMIT_MS = 3600e3;

double tl_health_solve_limit(const tl_run *run) {
    if (!run || !run->live.controller) {
        return OFFLINE_SOLVE_LIMIT_MS;
    }
    return fmax(SHORTEST_SOLVE_LIMIT_MS,
                LIVE_SOLVE_DEADLINES * tl_controller_schedule(run->live.controller)->deadline_ms);
}

double tl_health_solve_ms(const tl_agent *agent) {
    return agent->solves_pending > 0 ? tl_now() - agent->solve_began : 0;
}

bool tl_health_is_stuck(const tl_agent *agent) {
    return tl_health_solve_ms(agent) > agent->solve_limit_ms;
}

bool tl_health_check_clock(const tl_agent *agent, tl_clock_reading clock, tl_error *error) {
    if (tl_live_is_before_seed(agent->run, clock.unix_ms)) {
        return tl_fail(error, "the clock says %s, which is before the job was seeded, at %s",
                       tl_date_format(clock.unix_ms).text,
                       tl_date_format(tl_live_seeded_ms(agent->run)).text);
    }
    return clock.wall_ahead_ms == 0 ||
           tl_fail(error,
                   "the clock has jumped %s by %.1f s; the agent is in holdover, on its own time",
                   clock.wall_ahead_ms > 0 ? "ahead" : "back", fabs(clock.wall_ahead_ms) / 1e3);
}

bool tl_health_check(const tl_agent *agent, tl_error *error) {
    if (!tl_listener_is_listening(agent->listener)) {
        return tl_fail(error, "the listener is down");
    }
    if (tl_health_is_stuck(agent)) {
        return tl_fail(error, "the solver is stuck: one solve has run for %.0f s",
                       tl_health_solve_ms(agent) / 1e3);
    }
    if (agent->writer.failure[0]) {
        return tl_fail(error, "%s", agent->writer.failure);
    }
    return tl_health_check_clock(agent, tl_holdover_read(agent->live.clock), error);
}
