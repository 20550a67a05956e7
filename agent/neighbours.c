/* The links to neighbours: whom to dial, and what becomes of their messages. */
#include "agent.h"

enum {
    /* Seeds reach the agents at slightly different times. Using the first message of a neighbour
     * that was seeded sooner saves waiting for it to be sent again. */
    EARLY_MS = 1000,
    MAX_ANSWER_BYTES = 4096, /* a neighbour answers with WELCOME and PONG alone */
};

tl_neighbour *tl_neighbour_find(const tl_agent *agent, int area) {
    for (int i = 0; i < agent->config->neighbour_count; i++) {
        if (agent->neighbours[i].config->area == area) {
            return &agent->neighbours[i];
        }
    }
    return NULL;
}

static void deliver(void *context, tl_bytes message) {
    const tl_neighbour *neighbour = context;
    if (neighbour->dialer) {
        tl_dialer_post(neighbour->dialer, message);
    }
}

void tl_neighbours_open(tl_agent *agent) {
    const tl_config *config = agent->config;
    agent->neighbours = TL_NEW(tl_neighbour, config->neighbour_count);
    for (int i = 0; i < config->neighbour_count; i++) {
        tl_neighbour *neighbour = &agent->neighbours[i];
        neighbour->config = &config->neighbours[i];
        neighbour->impairer = tl_impairer_new(&agent->loop, &agent->counters, deliver, neighbour);
        tl_impairer_set(neighbour->impairer, &config->impairment, config->area,
                        neighbour->config->area);
    }
}

void tl_neighbours_close(tl_agent *agent) {
    for (int i = 0; i < agent->config->neighbour_count; i++) {
        tl_impairer_free(agent->neighbours[i].impairer);
        tl_dialer_close(agent->neighbours[i].dialer);
        free(agent->neighbours[i].early.data);
    }
    free(agent->neighbours);
}

static bool address_of(const tl_run *run, int area, tl_address *address, tl_error *error) {
    const tl_neighbour *neighbour = tl_neighbour_find(run->agent, area);
    if (!neighbour) {
        return tl_fail(error,
                       "the job has ties to area %d, which is not among the `neighbours` in "
                       "the agent's config",
                       area);
    }
    if (neighbour->config->address.host[0]) {
        *address = neighbour->config->address;
        return true;
    }
    for (size_t i = 0; i < run->seed->n_neighbours; i++) {
        if (run->seed->neighbours[i]->area == area) {
            return tl_address_parse(run->seed->neighbours[i]->address, -1, address, error) &&
                   tl_security_permits(&run->agent->config->security, address, error);
        }
    }
    return tl_fail(error, "neither the seed nor the config has the address of area %d", area);
}

bool tl_neighbours_check(const tl_run *run, tl_error *error) {
    for (int i = 0; i < run->job.area.link_count; i++) {
        tl_address address;
        if (!address_of(run, run->job.area.links[i].neighbour, &address, error)) {
            return false;
        }
    }
    return true;
}

static void on_changed(void *context, bool up) {
    const tl_neighbour *neighbour = context;
    if (up) {
        tl_log(TL_LOG_INFO, "connected to area %d", neighbour->config->area);
    } else {
        tl_log(TL_LOG_WARNING, "lost area %d: %s", neighbour->config->area,
               tl_dialer_trouble(neighbour->dialer));
    }
}

static bool is_linked(const tl_run *run, int area) {
    for (int i = 0; i < run->job.area.link_count; i++) {
        if (run->job.area.links[i].neighbour == area) {
            return true;
        }
    }
    return false;
}

static void dial(tl_agent *agent, tl_neighbour *neighbour) {
    tl_dialer_options options = {
        .own = agent->config->area,
        .remote = neighbour->config->area,
        .key = neighbour->config->key,
        .security = &agent->config->security,
        .timeout_ms = agent->config->link_timeout_ms,
        .max_reply_bytes = MAX_ANSWER_BYTES,
        .counters = &agent->counters,
        .changed = on_changed,
        .context = neighbour,
    };
    tl_error error;
    bool wanted = agent->run && is_linked(agent->run, options.remote) &&
                  address_of(agent->run, options.remote, &options.address, &error);
    if (!wanted || options.address.port != neighbour->address.port ||
        strcmp(options.address.host, neighbour->address.host) != 0) {
        tl_dialer_close(neighbour->dialer);
        neighbour->dialer = NULL;
    }
    if (wanted && !neighbour->dialer) {
        neighbour->address = options.address;
        neighbour->dialer = tl_dialer_open(&agent->loop, &options, &error);
        if (!neighbour->dialer) {
            tl_log(TL_LOG_ERROR, "area %d: %s", options.remote, error.text);
        }
    }
}

void tl_neighbours_dial(tl_agent *agent) {
    tl_time now = tl_now();
    for (int i = 0; i < agent->config->neighbour_count; i++) {
        tl_neighbour *neighbour = &agent->neighbours[i];
        dial(agent, neighbour);
        if (agent->run && neighbour->early.data && now - neighbour->early_at < EARLY_MS) {
            tl_runner_receive(agent->run->runner, neighbour->config->area, neighbour->early, now);
        }
        free(neighbour->early.data);
        neighbour->early = (tl_bytes){0};
    }
}

void tl_neighbours_receive(void *context, int sender, tl_bytes message) {
    tl_agent *agent = context;
    tl_neighbour *neighbour = tl_neighbour_find(agent, sender);
    if (!neighbour) {
        return;
    }
    tl_time now = tl_now();
    free(neighbour->early.data);
    neighbour->early = (tl_bytes){0};
    agent->has_work = true;
    agent->counters.drops[TL_DROP_NO_JOB] += !agent->run;
    if (!agent->run || !tl_runner_receive(agent->run->runner, sender, message, now)) {
        neighbour->early = (tl_bytes){TL_CLONE(uint8_t, message.data, message.size), message.size};
        neighbour->early_at = now;
    }
}
