#include "cli/status.h"

#include "cli/live.h"
#include "fleet/collect.h"
#include "result.pb-c.h"

#include <math.h>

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

json_t *tl_status_json(tl_client *client, int *reached) {
    /* What an agent said in an earlier round may no longer hold. */
    for (int k = 0; k < client->fleet->count; k++) {
        client->contacts[k].current &= tl_client_answer(client, k) != NULL;
    }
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
