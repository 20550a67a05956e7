#include "console/console.h"

#include "console/plant_watch.h"
#include "console/poller.h"
#include "console/server.h"
#include "result/job_id.h"
#include "terminal/colour.h"

#include <signal.h>
#include <stdatomic.h>

static atomic_bool is_stopping;

static void on_signal(int number) {
    (void)number;
    is_stopping = true;
}

static void catch_signals(void) {
    const struct sigaction stop = {.sa_handler = on_signal, .sa_flags = SA_RESTART};
    sigaction(SIGINT, &stop, NULL);
    sigaction(SIGTERM, &stop, NULL);
    signal(SIGPIPE, SIG_IGN);
}

static void publish_fleet(tl_board *board, const tl_console_options *options,
                          const tl_fleet *fleet) {
    json_t *document = tl_json_document();
    /* By this an open page learns that the console has restarted. */
    tl_json_put_text(document, "console", tl_job_text(tl_secret_number()).text);
    tl_json_put_text(document, "case", fleet->case_name);
    tl_json_put_flag(document, "allows_faults", options->allows_faults);
    tl_json_put_flag(document, "has_plant", options->plant_socket != NULL);
    tl_json_put_integer(document, "steps_kept", TL_STEPS_KEPT);
    json_t *agents = tl_json_put_array(document, "agents");
    for (int k = 0; k < fleet->count; k++) {
        json_t *agent = tl_json_add_object(agents);
        tl_json_put_integer(agent, "area", k + 1);
        tl_json_put_text(agent, "label", fleet->labels[k]);
        json_t *neighbours = tl_json_put_array(agent, "neighbours");
        for (int i = 0; i < fleet->members[k].neighbour_count; i++) {
            json_array_append_new(neighbours, json_integer(fleet->members[k].neighbours[i]));
        }
    }
    tl_board_publish(board, TL_DOCUMENT_FLEET, document);
    json_decref(document);
}

static void announce(const tl_console_options *options, const tl_listening *listening,
                     const tl_guard *guard) {
    if (!listening->is_loopback) {
        tl_print_warning("the console has no TLS and no login: whoever reaches its port can read "
                         "the fleet's voltages, loads and prices");
    }
    char url[TL_TEXT_SIZE] = "";
    tl_text_append(url, "%s", listening->url);
    /* A token from a file is kept out of logs. */
    if (options->allows_faults && !options->token_file) {
        tl_text_append(url, "#token=%s", guard->token);
    }
    if (options->prints_json) {
        json_t *document = tl_json_document();
        tl_json_put_text(document, "url", url);
        tl_json_print(document, stdout);
        json_decref(document);
    } else {
        printf("Console: %s\n", url);
    }
    fflush(stdout);
}

bool tl_console_run(const tl_console_options *options, tl_client *client, tl_error *error) {
    tl_guard guard;
    tl_listening listening;
    if (!tl_guard_init(&guard, options, error) ||
        !tl_server_listen(options->host, options->port, &listening, error)) {
        return false;
    }
    catch_signals();
    tl_site site = {.guard = &guard,
                    .board = tl_board_new(),
                    .history = tl_history_new(client->fleet->count),
                    .faults = tl_faults_new(client->fleet, options->plant_socket)};
    publish_fleet(site.board, options, client->fleet);
    tl_plant_watch *watch =
        options->plant_socket ? tl_plant_watch_start(options->plant_socket, site.board) : NULL;
    tl_poller *poller = tl_poller_new(options, client, &site);
    tl_poller_ask(poller); /* so that the first page has something to show */
    tl_server *server = tl_server_start(&listening, &site, error);
    bool has_started = server != NULL;
    if (has_started) {
        announce(options, &listening, &guard);
        tl_poller_run(poller, &is_stopping);
    }
    tl_faults_close(site.faults);
    tl_server_stop(server);
    tl_plant_watch_stop(watch);
    tl_poller_free(poller);
    tl_faults_free(site.faults);
    tl_history_free(site.history);
    tl_board_free(site.board);
    return has_started;
}
