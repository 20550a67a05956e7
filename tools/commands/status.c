/* tieline status: a running fleet's agents and links. */
#include "cli/live.h"
#include "commands/commands.h"
#include "fleet/collect.h"
#include "options/groups.h"
#include "result.pb-c.h"

#include <inttypes.h>
#include <math.h>
#include <unistd.h>

enum {
    WATCH_MS = 1000 /* between the screens of --watch */
};

static const char *link_state_name(Tieline__LinkState state) {
    static const char *const names[] = {"waiting", "iterating", "agreed", "silent", "conflict"};
    return (size_t)state < sizeof names / sizeof *names ? names[state] : "unknown";
}

static void put_links(json_t *agent, const Tieline__AgentStatus *status,
                      const Tieline__AreaResult *result) {
    json_t *links = tl_json_put_array(agent, "links");
    for (size_t i = 0; i < result->n_links; i++) {
        const Tieline__LinkStatus *from = result->links[i];
        bool connected = false;
        for (size_t c = 0; c < status->n_connected; c++) {
            connected |= status->connected[c] == from->neighbour;
        }
        json_t *link = tl_json_add_object(links);
        tl_json_put_integer(link, "neighbour", from->neighbour);
        tl_json_put_text(link, "state", link_state_name(from->state));
        tl_json_put_flag(link, "connected", connected);
        tl_json_put_number(link, "mismatch", from->mismatch);
        tl_json_put_number(link, "price_mismatch", from->price_mismatch);
        tl_json_put_number(link, "round_trip_ms",
                           from->round_trip_ms > 0 ? from->round_trip_ms : NAN);
        tl_json_put_number(link, "loss", from->loss);
        tl_json_put_number(link, "last_heard_ms",
                           from->last_heard_ms < 0 ? NAN : from->last_heard_ms);
    }
}

static void put_answer(json_t *agent, const Tieline__AgentStatus *status) {
    const Tieline__AreaResult none = TIELINE__AREA_RESULT__INIT;
    Tieline__AreaResult *unpacked =
        tieline__area_result__unpack(NULL, status->result.len, status->result.data);
    const Tieline__AreaResult *result = unpacked ? unpacked : &none;
    tl_json_put_text(agent, "status",
                     status->job ? tl_status_name((tl_status)result->status) : "idle");
    tl_json_put_text(agent, "reason", result->reason);
    tl_json_put_job(agent, status->job);
    tl_json_put_integer(agent, "solves", (int64_t)result->solves);
    tl_json_put_number(agent, "solve_ms", result->solve_ms);
    tl_json_put_number(agent, "uptime_s", status->uptime_s);
    tl_json_put_text(agent, "release", status->release);
    tl_json_put_text(agent, "store_problem", status->store_problem);
    tl_json_put_text(agent, "health_problem", status->health_problem);
    json_t *drops = tl_json_put_object(agent, "drops");
    for (size_t i = 0; i < status->n_drops; i++) {
        tl_json_put_integer(drops, status->drops[i]->name, (int64_t)status->drops[i]->value);
    }
    put_links(agent, status, result);
    tl_live_put_status(agent, status);
    tieline__area_result__free_unpacked(unpacked, NULL);
}

/* The tables are printed from this too, so that both forms say the same. */
static json_t *status_json(const tl_client *client, int *reached) {
    json_t *document = tl_json_document();
    uint64_t job = tl_latest_job(client);
    tl_outcome outcome;
    tl_collect_merge(client, job, &outcome);
    tl_remote_name_unseeded(client, job, outcome.reason);
    tl_json_put_text(document, "status", job ? tl_status_name(outcome.status) : "idle");
    tl_json_put_text(document, "reason", job ? outcome.reason : "");
    tl_outcome_clear(&outcome);
    tl_json_put_job(document, job);
    tl_json_put_integer(document, "areas", client->fleet->count);
    json_t *agents = tl_json_put_array(document, "agents");
    *reached = 0;
    for (int k = 0; k < client->fleet->count; k++) {
        const Tieline__AgentStatus *status = tl_client_answer(client, k);
        json_t *agent = tl_json_add_object(agents);
        tl_json_put_integer(agent, "area", k + 1);
        tl_json_put_text(agent, "address",
                         tl_address_format(&client->fleet->members[k].address, "").text);
        tl_json_put_flag(agent, "reachable", status != NULL);
        *reached += status != NULL;
        if (status) {
            put_answer(agent, status);
        } else {
            tl_json_put_text(agent, "status", "unreachable");
            tl_json_put_text(agent, "reason", tl_client_trouble(client, k).text);
        }
    }
    if (*reached == 0) {
        tl_json_put_text(document, "status", "unreachable");
    }
    return document;
}

static const char *text_of(const json_t *object, const char *key) {
    const char *text = json_string_value(json_object_get(object, key));
    return text ? text : "-";
}

static void print_cell(const json_t *object, const char *key, int width, double scale,
                       const char *unit) {
    const json_t *value = json_object_get(object, key);
    char text[48] = "-";
    if (json_is_integer(value)) {
        snprintf(text, sizeof text, "%lld", json_integer_value(value));
    } else if (json_is_real(value) && unit) {
        snprintf(text, sizeof text, "%.1f%s", scale * json_real_value(value), unit);
    } else if (json_is_real(value)) {
        snprintf(text, sizeof text, "%.1e", json_real_value(value));
    }
    printf("%*s", width, text);
}

static void print_agents(const json_t *agents) {
    printf("\nArea  %-11s  %-16s %8s %11s  Address\n", "State", "Job", "Solves", "Up");
    for (size_t k = 0; k < json_array_size(agents); k++) {
        const json_t *agent = json_array_get(agents, k);
        printf("%4zu  %-11s  %-16s", k + 1, text_of(agent, "status"), text_of(agent, "job"));
        print_cell(agent, "solves", 9, 1, NULL);
        print_cell(agent, "uptime_s", 12, 1, " s");
        printf("  %s\n", text_of(agent, "address"));
    }
}

static void print_links(const json_t *agents) {
    bool titled = false;
    for (size_t k = 0; k < json_array_size(agents); k++) {
        const json_t *links = json_object_get(json_array_get(agents, k), "links");
        for (size_t i = 0; i < json_array_size(links); i++) {
            const json_t *link = json_array_get(links, i);
            if (!titled) {
                puts("\nArea    To  State      Session  Residual     Price  Round trip    Loss  "
                     "Last heard");
                titled = true;
            }
            printf("%4zu", k + 1);
            print_cell(link, "neighbour", 6, 1, NULL);
            printf("  %-9s  %-7s", text_of(link, "state"),
                   json_is_true(json_object_get(link, "connected")) ? "up" : "down");
            /* A link to a silent neighbour has no residuals to show. */
            const json_t *compared = strcmp(text_of(link, "state"), "silent") == 0 ? NULL : link;
            print_cell(compared, "mismatch", 10, 1, NULL);
            print_cell(compared, "price_mismatch", 10, 1, NULL);
            print_cell(link, "round_trip_ms", 12, 1, " ms");
            print_cell(link, "loss", 8, 100, "%");
            print_cell(link, "last_heard_ms", 12, 1e-3, " s");
            putchar('\n');
        }
    }
}

static void print_tables(const json_t *document) {
    const json_t *agents = json_object_get(document, "agents");
    const char *reason = text_of(document, "reason");
    printf("Job     %s\nStatus  %s%s%s\n", text_of(document, "job"), text_of(document, "status"),
           *reason ? ": " : "", reason);
    print_agents(agents);
    print_links(agents);
    tl_live_print_status(agents);
    const char *gap = "\n";
    for (size_t k = 0; k < json_array_size(agents); k++) {
        const json_t *agent = json_array_get(agents, k);
        if (!json_is_true(json_object_get(agent, "reachable"))) {
            printf("%s%s\n", gap, text_of(agent, "reason"));
            gap = "";
        }
        const char *store = tl_json_text(agent, "store_problem");
        const char *health = tl_json_text(agent, "health_problem");
        if (*store) {
            printf("%sarea %zu: %s\n", gap, k + 1, store);
            gap = "";
        }
        if (*health && strcmp(health, store) != 0) {
            printf("%sarea %zu: %s\n", gap, k + 1, health);
            gap = "";
        }
    }
}

static tl_exit show(const tl_arguments *arguments, tl_client *client, tl_error *error) {
    (void)error;
    const Tieline__StatusRequest request = TIELINE__STATUS_REQUEST__INIT;
    for (;;) {
        tl_time next = tl_now() + WATCH_MS;
        tl_client_ask_status(client, &request, arguments->timeout_s * 1000);
        for (int k = 0; k < client->fleet->count; k++) {
            client->contacts[k].current &= tl_client_answer(client, k) != NULL;
        }
        int reached = 0;
        json_t *document = status_json(client, &reached);
        if (arguments->watch) {
            fputs(isatty(STDOUT_FILENO) ? "\033[H\033[2J" : "\n", stdout);
        }
        if (arguments->json) {
            tl_json_print(document, stdout);
        } else {
            print_tables(document);
        }
        json_decref(document);
        if (!arguments->watch || fflush(stdout) != 0) {
            return reached == client->fleet->count ? TL_EXIT_DONE : TL_EXIT_OTHER_STATUS;
        }
        while (tl_now() < next) {
            tl_client_step(client, next);
        }
    }
}

static tl_exit run(const tl_arguments *arguments, tl_error *error) {
    return tl_with_fleet(arguments, show, error);
}

static const tl_option options[] = {
    {TL_OPTION("--watch", FLAG, watch), .conflicts = {"--json"},
     .help = "show it anew every second"},
    {TL_REPLY_TIMEOUT("5")},
    {0},
};

static const tl_option_group own_group = {"Asking", options};
static const tl_option_group *const groups[] = {&own_group, &tl_general_group, NULL};

const tl_command tl_status_command = {"status", "FLEET", "Show a running fleet's agents and links",
                                      groups, run};
