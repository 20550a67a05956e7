/* tieline status: a running fleet's agents and links. */
#include "cli/status.h"
#include "cli/live.h"
#include "commands/commands.h"
#include "options/groups.h"

#include <inttypes.h>
#include <math.h>
#include <unistd.h>

enum {
    WATCH_MS = 1000 /* between the screens of --watch */
};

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
        int reached = 0;
        json_t *document = tl_status_json(client, &reached);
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
