#include "cli/remote.h"

#include "fleet/collect.h"
#include "fleet/fleet_file.h"

tl_exit tl_with_fleet(const tl_arguments *arguments,
                      tl_exit (*use)(const tl_arguments *, tl_client *, tl_error *),
                      tl_error *error) {
    tl_fleet fleet;
    tl_client *client = tl_fleet_read(arguments->operand, true, &fleet, error)
                            ? tl_client_open(&fleet, error)
                            : NULL;
    tl_exit code = client ? use(arguments, client, error) : TL_EXIT_BAD_INPUT;
    tl_client_close(client);
    tl_fleet_clear(&fleet);
    return code;
}

static bool is_chosen(const tl_arguments *arguments, int k) {
    return arguments->area == 0 || arguments->area == k + 1;
}

bool tl_remote_ask(const tl_arguments *arguments, tl_client *client,
                   const Tieline__Request *request, tl_error *error) {
    int count = client->fleet->count;
    if (arguments->area > count || arguments->neighbour > count) {
        return tl_fail_at(error, arguments->operand, 0, "has no such area; they are 1 to %d",
                          count);
    }
    for (int k = 0; k < count; k++) {
        if (is_chosen(arguments, k)) {
            tl_client_send(client, k, request);
        }
    }
    double timeout_ms = arguments->timeout_s * 1000;
    tl_client_wait(client, tl_now() + timeout_ms, timeout_ms);
    return true;
}

tl_exit tl_remote_report(const tl_arguments *arguments, const tl_client *client, const char *done,
                         json_t *document) {
    json_t *agents = tl_json_put_array(document, "agents");
    char reason[TL_TEXT_SIZE] = "";
    int asked = 0;
    int obeyed = 0;
    for (int k = 0; k < client->fleet->count; k++) {
        if (!is_chosen(arguments, k)) {
            continue;
        }
        bool ok = tl_client_answer(client, k) != NULL;
        json_t *agent = tl_json_add_object(agents);
        tl_json_put_integer(agent, "area", k + 1);
        tl_json_put_flag(agent, "ok", ok && done);
        asked++;
        obeyed += ok && done;
        if (!ok) {
            tl_error trouble = tl_client_trouble(client, k);
            tl_print_error(trouble.text);
            tl_json_put_text(agent, "reason", trouble.text);
            tl_text_append(reason, "%s%s", *reason ? "; " : "", trouble.text);
        }
    }
    tl_json_put_text(document, "status", obeyed == asked ? done : "failed");
    tl_json_put_text(document, "reason", reason);
    tl_json_put_integer(document, "areas", client->fleet->count);
    if (arguments->json) {
        tl_json_print(document, stdout);
    } else if (done) {
        printf("%d of %d agents %s\n", obeyed, asked, done);
    } else {
        puts("Nothing was changed");
    }
    json_decref(document);
    return obeyed == asked ? TL_EXIT_DONE : TL_EXIT_OTHER_STATUS;
}

void tl_remote_name_unseeded(const tl_client *client, uint64_t job, char *reason) {
    char areas[TL_TEXT_SIZE] = "";
    for (int k = 0; k < client->fleet->count; k++) {
        if (tl_has_missed_seed(client, k, job)) {
            tl_text_append(areas, "%sarea %d", *areas ? ", " : "", k + 1);
        }
    }
    if (*areas) {
        tl_text_append(reason, "%srun `tieline seed`, as the job has not reached %s",
                       *reason ? "; " : "", areas);
    }
}
