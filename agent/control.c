/* Carries out the coordinator's requests. */
#include "agent.h"

#include <inttypes.h>
#include <math.h>

enum {
    MAX_WAIT_MS = 60000,
    MAX_PENDING = 64, /* requests that wait for the disk */
};

/* A request that waits for the store. */
typedef struct {
    tl_agent *agent;
    tl_ticket ticket;
    tl_run *run;
} deferred;

static deferred *defer(tl_agent *agent, tl_ticket ticket, tl_run *run) {
    deferred *request = TL_NEW(deferred, 1);
    *request = (deferred){agent, ticket, run};
    return request;
}

static void on_job_stored(void *context, const tl_record *record, const char *failure) {
    (void)record;
    deferred *request = context;
    tl_agent *agent = request->agent;
    tl_run *run = request->run;
    tl_error error;
    if (failure || agent->stopping) {
        tl_fail(&error, "the job could not be stored: %s", failure ? failure : "");
        tl_run_free(run);
    } else if (run && agent->run && agent->run->job.id == run->job.id) {
        /* The same job again: the work goes on, but an address may be new. */
        Tieline__Seed *old = agent->run->seed;
        agent->run->seed = run->seed;
        run->seed = old;
        tl_run_free(run);
        tl_neighbours_dial(agent);
        tl_live_limit_clock(agent->run);
    } else {
        if (run) {
            tl_log(TL_LOG_INFO, "starting job %016" PRIx64 ": %s by %s on %d buses", run->job.id,
                   run->job.options.model, run->job.options.method, run->job.area.own_bus_count);
        } else {
            tl_log(TL_LOG_INFO, "ending the job at the coordinator's request");
        }
        tl_run_switch(agent, run);
    }
    tl_status_reply(agent, request->ticket, failure ? error.text : NULL);
    free(request);
}

static bool same_bytes(ProtobufCBinaryData one, ProtobufCBinaryData other) {
    return one.len == other.len && memcmp(one.data, other.data, one.len) == 0;
}

/* The job that the data file makes as it now stands, packed. The caller frees it. */
static bool pack_own_job(const tl_config *config, tl_job job, tl_bytes *packed, tl_error *error) {
    if (!tl_config_read_data(config, &job.area, error)) {
        return false;
    }
    *packed = tl_job_pack(&job);
    tl_area_clear(&job.area);
    return true;
}

/* The seed with its area in it, packed. The caller frees it. */
static bool complete_seed(const tl_config *config, Tieline__Seed seed, tl_bytes *packed,
                          tl_error *error) {
    if (config->data_path && seed.area.len > 0) {
        return tl_fail(error, "the agent has its own data; remove its `data` from fleet.yaml");
    }
    if (!config->data_path && seed.area.len == 0) {
        return tl_fail(error, "neither the agent's config nor fleet.yaml gives its `data`");
    }
    tl_bytes own = {0};
    if (config->data_path) {
        tl_job job = {.id = seed.job};
        if (!tl_options_unpack((tl_bytes){seed.options.data, seed.options.len}, &job.options,
                               error) ||
            !pack_own_job(config, job, &own, error)) {
            return false;
        }
        seed.area = (ProtobufCBinaryData){own.size, own.data};
    }
    *packed = tl_pack(&seed.base);
    free(own.data);
    return true;
}

/* A message about the data file may quote a cost, so the coordinator is told only where to look. */
static bool keep_private(const tl_config *config, tl_error *error) {
    size_t length = config->data_path ? strlen(config->data_path) : 0;
    if (length > 0 && strncmp(error->text, config->data_path, length) == 0) {
        tl_log(TL_LOG_ERROR, "%s", error->text);
        int line = (int)strtol(error->text + length + 1, NULL, 10);
        tl_fail_at(error, config->data_path, line,
                   "the data file cannot be used; the agent's log or `tielined --check` says why");
    }
    return false;
}

static bool seed(tl_agent *agent, tl_ticket ticket, Tieline__Seed request, tl_error *error) {
    /* Decided now and stored so, since after a crash the old job would be gone. */
    if (request.carry == TIELINE__SEED__CARRY__UNLESS_RUNNING) {
        request.carry = tl_live_is_running(agent->run) ? TIELINE__SEED__CARRY__NEVER
                                                       : TIELINE__SEED__CARRY__ALWAYS;
    }
    if (request.seeded_unix_ms > 0 && !(agent->run && agent->run->job.id == request.job)) {
        tl_holdover_compare(agent->live.clock, request.seeded_unix_ms);
    }
    tl_bytes packed = {0};
    if (!complete_seed(agent->config, request, &packed, error)) {
        return keep_private(agent->config, error);
    }
    tl_run *run = tl_run_new(agent, packed, error);
    if (run && agent->run && agent->run->job.id == run->job.id &&
        !same_bytes(agent->run->seed->area, run->seed->area)) {
        tl_fail(error, "job %016" PRIx64 " is running with other data; seed again", run->job.id);
        tl_run_free(run);
        run = NULL;
    }
    if (!run) {
        free(packed.data);
        return false;
    }
    tl_store_writer_put(&agent->writer, (tl_record){TL_RECORD_JOB, run->job.id, .data = packed},
                        on_job_stored, defer(agent, ticket, run));
    return true;
}

static bool status(tl_agent *agent, tl_ticket ticket, const Tieline__StatusRequest *request,
                   tl_error *error) {
    tl_waiter waiter = {ticket,
                        request->detail,
                        request->known_serial,
                        tl_now() + fmin(request->wait_ms, MAX_WAIT_MS),
                        false,
                        request->first_step};
    if (request->check_data && agent->config->data_path) {
        const tl_run *run = agent->run;
        tl_bytes own;
        if (!pack_own_job(agent->config, run ? run->job : (tl_job){0}, &own, error)) {
            return keep_private(agent->config, error);
        }
        waiter.data_changed =
            run && !same_bytes(run->seed->area, (ProtobufCBinaryData){own.size, own.data});
        free(own.data);
    }
    tl_status_wait(agent, waiter);
    return true;
}

static void on_result_found(void *context, const tl_record *record, const char *failure) {
    deferred *request = context;
    if (record->data.data) {
        tl_status_reply_stored(request->agent, request->ticket, record);
    } else {
        tl_status_reply(request->agent, request->ticket,
                        failure ? failure : "it has no stored result of that job");
    }
    free(request);
}

static void stop(tl_agent *agent, tl_ticket ticket, const Tieline__Stop *request) {
    if (request->job_only) {
        tl_record none = {.kind = TL_RECORD_JOB, .data = {TL_NEW(uint8_t, 0), 0}};
        tl_store_writer_put(&agent->writer, none, on_job_stored, defer(agent, ticket, NULL));
    } else {
        tl_status_reply(agent, ticket, NULL);
        tl_agent_stop_soon(agent);
    }
}

static bool within(double value, double most) {
    return value >= 0 && value <= most;
}

static bool impair(tl_agent *agent, tl_ticket ticket, const Tieline__Impairment *request,
                   tl_error *error) {
    if (!within(request->loss, 1) || !within(request->delay_ms, TL_MAX_DELAY_MS) ||
        !within(request->jitter_ms, TL_MAX_DELAY_MS)) {
        return tl_fail(error, "loss must be from 0 to 1, and delay and jitter from 0 to %d ms",
                       TL_MAX_DELAY_MS);
    }
    tl_impairment impairment = {request->loss, request->delay_ms, request->jitter_ms,
                                request->seed};
    for (int i = 0; i < agent->config->neighbour_count; i++) {
        int area = agent->neighbours[i].config->area;
        bool chosen = request->n_neighbours == 0;
        for (size_t k = 0; k < request->n_neighbours; k++) {
            chosen |= request->neighbours[k] == area;
        }
        if (chosen) {
            tl_impairer_set(agent->neighbours[i].impairer, &impairment, agent->config->area, area);
            tl_log(TL_LOG_INFO, "messages to area %d now have loss %g, delay %g ms, jitter %g ms",
                   area, impairment.loss, impairment.delay_ms, impairment.jitter_ms);
        }
    }
    tl_status_reply(agent, ticket, NULL);
    return true;
}

/* On success it has seen to the reply. */
static bool carry_out(tl_agent *agent, tl_ticket ticket, const Tieline__Request *request,
                      tl_error *error) {
    if (request->kind_case != TIELINE__REQUEST__KIND_STATUS &&
        agent->writer.pending >= MAX_PENDING) {
        return tl_fail(error, "too many requests are waiting for the disk");
    }
    switch (request->kind_case) {
    case TIELINE__REQUEST__KIND_SEED:
        return seed(agent, ticket, *request->seed, error);
    case TIELINE__REQUEST__KIND_STATUS:
        return status(agent, ticket, request->status, error);
    case TIELINE__REQUEST__KIND_RESULT:
        tl_store_writer_get(&agent->writer,
                            (tl_record){.kind = TL_RECORD_RESULT,
                                        .job = request->result->job,
                                        .skip = request->result->skip},
                            on_result_found, defer(agent, ticket, NULL));
        return true;
    case TIELINE__REQUEST__KIND_STEPS:
        if (!agent->writer.store) {
            return tl_fail(error, "it has no `store`");
        }
        tl_store_writer_get(&agent->writer,
                            (tl_record){TL_RECORD_STEP, .cursor = request->steps->cursor},
                            on_result_found, defer(agent, ticket, NULL));
        return true;
    case TIELINE__REQUEST__KIND_STOP:
        stop(agent, ticket, request->stop);
        return true;
    case TIELINE__REQUEST__KIND_IMPAIR:
        return impair(agent, ticket, request->impair, error);
    default:
        return tl_fail(error, "tielined %s does not know this request", TL_VERSION);
    }
}

void tl_control_handle(void *context, tl_ticket ticket, tl_bytes bytes) {
    tl_agent *agent = context;
    Tieline__Request *request = tieline__request__unpack(NULL, bytes.size, bytes.data);
    tl_error error;
    if (!request) {
        agent->counters.drops[TL_DROP_MALFORMED]++;
        tl_status_reply(agent, ticket, "the request is malformed");
        return;
    }
    if (!carry_out(agent, ticket, request, &error)) {
        tl_log(TL_LOG_WARNING, "refused a request: %s", error.text);
        tl_status_reply(agent, ticket, error.text);
    }
    tieline__request__free_unpacked(request, NULL);
}
