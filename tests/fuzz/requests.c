/* The daemon from start to shutdown, with its store in memory and no network. An input's first byte
 * chooses the agent's config. The rest is messages with SEPARATOR between them, and each is given
 * to the dispatch of the coordinator's requests, to the HTTP pages, and as a neighbour's. */
#include "offline.h"
#include "support.h"

#include <stdio.h>

#include "agent.h"
#include "formats/area/area_file.h"
#include "formats/opendss/feeder.h"
#include "formats/scenario/scenario.h"
#include "partition/partition.h"
#include "text/draft.h"

enum {
    HAS_STORE = 1,
    HAS_DATA = 2,
    NEIGHBOURS = 2,
    MOST_MESSAGES = 16,
    JOB = 77,
    MESSAGE_MS = 700,
};

static const char SEPARATOR[] = "\n--\n";
static const double START_UNIX_MS = 1e12;
static char DATA_FILE[] = "area.yaml", STORE[] = ":memory:";

int LLVMFuzzerInitialize(int *count, char ***words);

static struct {
    uv_check_t feeder;
    uv_idle_t waker;
    tl_listener_options listener;
    tl_bytes rest;
    int count;
    int replies[MOST_MESSAGES];
    bool may_wait[MOST_MESSAGES];
} session;

/* Both clocks move with the messages, so that jobs reach verdicts and take steps with no waiting.
 */
// NOLINTBEGIN(bugprone-reserved-identifier,cert-dcl37-c,cert-dcl51-cpp): the linker's names
tl_time __wrap_tl_now(void);
double __wrap_tl_unix_ms(void);

tl_time __wrap_tl_now(void) {
    return MESSAGE_MS * (session.count + 1);
}

double __wrap_tl_unix_ms(void) {
    return START_UNIX_MS + MESSAGE_MS * session.count;
}
// NOLINTEND(bugprone-reserved-identifier,cert-dcl37-c,cert-dcl51-cpp)

static void expect(bool holds, const char *fault) {
    tl_error error;
    tl_fail(&error, "%s", fault);
    require(holds, &error);
}

void on_reply(tl_ticket ticket, tl_bytes bytes) {
    Tieline__Reply *reply = tieline__reply__unpack(NULL, bytes.size, bytes.data);
    expect(reply && reply->status && reply->status->area == 1, "a reply lacks the agent's status");
    expect(++session.replies[ticket.request_id] == 1, "a request has two replies");
    tieline__reply__free_unpacked(reply, NULL);
}

static char *metrics(const void *agent) {
    return tl_metrics_text(agent);
}

static bool is_healthy(const void *agent, tl_error *problem) {
    return tl_health_check(agent, problem);
}

static void ask_for_page(tl_bytes message) {
    char *request = strndup((const char *)message.data, message.size);
    const tl_http_pages pages = {metrics, is_healthy, session.listener.context};
    char *response = tl_pages_answer(&pages, request);
    if (response) {
        const char *body = strstr(response, "\r\n\r\n") + strlen("\r\n\r\n");
        const char *length = strstr(response, "Content-Length: ") + strlen("Content-Length: ");
        expect(strtoul(length, NULL, 10) == strlen(body) || (!*body && strstr(request, "HEAD")),
               "a response is not as long as it says");
    }
    TL_FREE(request, response);
}

static void send_request(tl_bytes message) {
    int number = session.count++;
    Tieline__Request *request = tieline__request__unpack(NULL, message.size, message.data);
    session.may_wait[number] = request && request->kind_case == TIELINE__REQUEST__KIND_STATUS;
    tieline__request__free_unpacked(request, NULL);
    tl_ticket ticket = {.connection = (uint64_t)number % 2, .request_id = (uint32_t)number};
    session.listener.request(session.listener.context, ticket, message);
}

static tl_bytes next_message(void) {
    tl_bytes rest = session.rest;
    const uint8_t *end = memmem(rest.data, rest.size, SEPARATOR, strlen(SEPARATOR));
    size_t size = end ? (size_t)(end - rest.data) : rest.size;
    size_t used = end ? size + strlen(SEPARATOR) : size;
    session.rest = (tl_bytes){rest.data + used, rest.size - used};
    return (tl_bytes){rest.data, size};
}

static void stay_awake(uv_idle_t *waker) {
    (void)waker;
}

/* Messages come in pairs: the first once the store and the solver have caught up, and the second
 * while they work on it. */
static void feed(uv_check_t *feeder) {
    const tl_agent *agent = session.listener.context;
    if (session.count % 2 == 0 && (agent->writer.pending || (agent->run && agent->run->solving))) {
        uv_idle_stop(&session.waker);
        return;
    }
    uv_idle_start(&session.waker, stay_awake);
    if (session.rest.size == 0 || session.count == MOST_MESSAGES) {
        uv_stop(feeder->loop);
        return;
    }
    tl_bytes message = next_message();
    ask_for_page(message);
    send_request(message);
    session.listener.message(session.listener.context, 2, message);
}

/* The agent closes these handles with its own. */
void on_listening(uv_loop_t *loop, const tl_listener_options *options) {
    session.listener = *options;
    uv_check_init(loop, &session.feeder);
    uv_check_start(&session.feeder, feed);
    uv_idle_init(loop, &session.waker);
    uv_idle_start(&session.waker, stay_awake);
}

int LLVMFuzzerTestOneInput(const uint8_t *data, size_t size) {
    if (size == 0) {
        return 0;
    }
    tl_neighbour_config neighbours[NEIGHBOURS] = {{.area = 2}, {.area = 3}};
    const tl_config config = {.area = 1,
                              .listen = {"offline", -1},
                              .neighbour_count = NEIGHBOURS,
                              .neighbours = neighbours,
                              .data_path = data[0] & HAS_DATA ? DATA_FILE : NULL,
                              .store_path = data[0] & HAS_STORE ? STORE : NULL,
                              .results_kept = 2,
                              .live = {.path = "agent.yaml", .settings.steps_kept = 4}};
    TL_ZERO(&session, 1);
    session.rest = (tl_bytes){(uint8_t *)data + 1, size - 1};
    tl_error error;
    require(tl_agent_serve(&config, false, &error), &error);
    for (int i = 0; i < session.count; i++) {
        expect(session.replies[i] == 1 || session.may_wait[i], "a request has no reply");
    }
    return 0;
}

/* What follows makes the seeds: each kind of job, and after it every kind of request. */

static void add_message(FILE *out, Tieline__Request__KindCase kind, void *content) {
    Tieline__Request request = TIELINE__REQUEST__INIT;
    request.kind_case = kind;
    request.seed = content; /* the kinds are a union of pointers */
    tl_bytes packed = tl_pack(&request.base);
    (void)fwrite(packed.data, 1, packed.size, out);
    (void)fputs(SEPARATOR, out);
    free(packed.data);
}

static void add_seed(FILE *out, const tl_job *job, bool has_data) {
    Tieline__NeighbourAddress addresses[NEIGHBOURS] = {TIELINE__NEIGHBOUR_ADDRESS__INIT,
                                                       TIELINE__NEIGHBOUR_ADDRESS__INIT};
    addresses[0].area = 2;
    addresses[0].address = "127.0.0.1:7401";
    addresses[1].area = 3;
    addresses[1].address = "ipc://area-3";
    Tieline__Seed seed = TIELINE__SEED__INIT;
    seed.job = job->id;
    seed.seeded_unix_ms = START_UNIX_MS;
    seed.n_neighbours = NEIGHBOURS;
    seed.neighbours = (Tieline__NeighbourAddress *[]){&addresses[0], &addresses[1]};
    tl_bytes work = has_data ? tl_options_pack(&job->options) : tl_job_pack(job);
    *(has_data ? &seed.options : &seed.area) = (ProtobufCBinaryData){work.size, work.data};
    add_message(out, TIELINE__REQUEST__KIND_SEED, &seed);
    free(work.data);
}

static void add_questions(FILE *out, const tl_job *job) {
    Tieline__StatusRequest status = TIELINE__STATUS_REQUEST__INIT;
    status.detail = job->options.receding.steps ? TIELINE__DETAIL__DETAIL_STEPS
                                                : TIELINE__DETAIL__DETAIL_SOLUTION;
    status.wait_ms = 5;
    status.check_data = true;
    Tieline__Impairment impairment = TIELINE__IMPAIRMENT__INIT;
    impairment.loss = impairment.delay_ms = impairment.jitter_ms = 0.5;
    impairment.n_neighbours = 1;
    impairment.neighbours = &(int32_t){2};
    Tieline__ResultRequest result = TIELINE__RESULT_REQUEST__INIT;
    result.job = JOB;
    Tieline__StepsRequest steps = TIELINE__STEPS_REQUEST__INIT;
    Tieline__Stop stop = TIELINE__STOP__INIT;
    stop.job_only = true;
    add_message(out, TIELINE__REQUEST__KIND_IMPAIR, &impairment);
    (void)fprintf(out, "GET /metrics?a=b HTTP/1.1\r\nHost: localhost\r\n\r\n%s", SEPARATOR);
    (void)fprintf(out, "HEAD /healthz HTTP/1.0\n\n%s", SEPARATOR);
    add_message(out, TIELINE__REQUEST__KIND_STATUS, &status);
    add_message(out, TIELINE__REQUEST__KIND_STEPS, &steps);
    add_message(out, TIELINE__REQUEST__KIND_RESULT, &result);
    add_message(out, TIELINE__REQUEST__KIND_STOP, &stop);
    stop.job_only = false;
    add_message(out, TIELINE__REQUEST__KIND_STOP, &stop);
}

static void save_session(int config, const tl_grid *grid, const char *areas, tl_options options) {
    tl_partition partition;
    tl_error error;
    require(tl_partition_make(grid, areas, &partition, &error), &error);
    tl_job job = {.id = JOB, .options = options};
    tl_area_cut(grid, partition.area_of, 1, &job.area);
    tl_draft draft;
    if (config & HAS_DATA) {
        tl_area_file_write(tl_draft_begin(&draft), &job.area);
        require(tl_draft_save(&draft, ".", DATA_FILE, &error), &error);
    }
    FILE *out = tl_draft_begin(&draft);
    (void)fputc(config, out);
    add_seed(out, &job, config & HAS_DATA);
    job.id += options.receding.start_unix_ms != 0; /* it then takes over from the first */
    if (config & HAS_DATA || job.id != JOB) {
        add_seed(out, &job, config & HAS_DATA);
    }
    add_questions(out, &job);
    char *text = tl_draft_end(&draft);
    save_seed((tl_bytes){(uint8_t *)text, draft.size});
    free(text);
    tl_area_clear(&job.area);
    tl_partition_clear(&partition);
}

// NOLINTNEXTLINE(readability-non-const-parameter): libFuzzer's signature
int LLVMFuzzerInitialize(int *count, char ***words) {
    (void)count;
    (void)words;
    unsetenv("NOTIFY_SOCKET");
    const tl_grid *mesh = &example_case()->grid;
    tl_options options = TL_DEFAULT_OPTIONS;
    options.peer_timeout_ms = MESSAGE_MS;
    save_session(0, mesh, "case", options);
    (void)snprintf(options.model, TL_NAME_SIZE, "dc");
    save_session(HAS_STORE, mesh, "1", options);
    save_session(HAS_STORE | HAS_DATA, mesh, "case", options);

    tl_scenario day;
    tl_error error;
    require(tl_scenario_read("day.yaml", (tl_case_choices){0}, &day, &error), &error);
    options = TL_DEFAULT_OPTIONS;
    options.receding =
        (tl_receding_options){.steps = 2, .horizon = 1, .repeats = true, .step_timeout_ms = 1};
    save_session(HAS_STORE, &day.source.grid, "3", options);
    options.receding.steps = INT32_MAX;
    options.receding.start_unix_ms = START_UNIX_MS;
    options.receding.step_ms = 1000;
    save_session(HAS_STORE, &day.source.grid, "3", options);
    tl_scenario_clear(&day);
    return 0;
}
