#include "fleet/seed.h"

#include <time.h>

#include "base/random.h"
#include "fleet/collect.h"
#include "formats/area/area_file.h"
#include "net/envelope.h"
#include "peer/peer.h"

void tl_seed_send(tl_client *client, int k, tl_job_mark mark, tl_bytes work, bool options_only) {
    const tl_member *member = &client->fleet->members[k];
    int count = member->neighbour_count;
    struct entry {
        Tieline__NeighbourAddress message;
        tl_address_text address;
    } *entries = TL_NEW(struct entry, count);
    Tieline__Seed seed = TIELINE__SEED__INIT;
    seed.job = mark.id;
    seed.generation = mark.generation;
    seed.digest = mark.digest;
    seed.carry = mark.carry;
    seed.seeded_unix_ms = tl_unix_ms();
    *(options_only ? &seed.options : &seed.area) = (ProtobufCBinaryData){work.size, work.data};
    seed.n_neighbours = (size_t)count;
    seed.neighbours = TL_NEW(Tieline__NeighbourAddress *, count);
    for (int i = 0; i < count; i++) {
        int area = member->neighbours[i];
        entries[i].address = tl_address_format(&client->fleet->members[area - 1].address, "");
        tieline__neighbour_address__init(&entries[i].message);
        entries[i].message.area = area;
        entries[i].message.address = entries[i].address.text;
        seed.neighbours[i] = &entries[i].message;
    }
    Tieline__Request request = TIELINE__REQUEST__INIT;
    request.kind_case = TIELINE__REQUEST__KIND_SEED;
    request.seed = &seed;
    tl_client_send(client, k, &request);
    free(seed.neighbours);
    free(entries);
}

/* What area k + 1 is sent, packed. The caller frees it. */
static tl_bytes pack_work(const tl_fleet *fleet, int k, tl_job *jobs, uint64_t id) {
    jobs[k].id = id;
    return fleet->members[k].data_path ? tl_job_pack(&jobs[k]) : tl_options_pack(&jobs[k].options);
}

static bool read_jobs(const tl_fleet *fleet, const tl_options *options, tl_job *jobs,
                      uint64_t *digest, tl_error *error) {
    /* Stands for an area whose data stays on its host, so that the options can still be checked. */
    const tl_grid placeholder = {.name = "the fleet", .base_mva = 1, .has_costs = true};
    for (int k = 0; k < fleet->count; k++) {
        const tl_member *member = &fleet->members[k];
        jobs[k].options = *options;
        if (member->data_path &&
            !tl_area_file_read(member->data_path, k + 1, member->neighbours,
                               member->neighbour_count, &jobs[k].area, error)) {
            return false;
        }
        if (!tl_peer_check(options, member->data_path ? &jobs[k].area.grid : &placeholder, error)) {
            return false;
        }
        tl_bytes work = pack_work(fleet, k, jobs, 1);
        *digest = tl_digest(*digest, tl_fingerprint(work));
        free(work.data);
    }
    return true;
}

/* Sets the mark's id and generation from the agents' answers, and returns whether they already
 * run this job. A new generation is at least the Unix time, so it rises even if no agent in
 * reach remembers the last one. */
static bool choose_mark(const tl_client *client, tl_job_mark *mark) {
    uint64_t latest = tl_latest_job(client);
    uint64_t generation = 0;
    bool same = latest != 0 && mark->carry == TIELINE__SEED__CARRY__ALWAYS;
    for (int k = 0; k < client->fleet->count; k++) {
        const Tieline__AgentStatus *status = tl_client_answer(client, k);
        if (status && status->job == latest) {
            same = same && status->digest == mark->digest && !status->data_changed;
            generation = status->generation;
        }
    }
    uint64_t now = (uint64_t)time(NULL);
    mark->id = same ? latest : tl_secret_number();
    mark->generation = same ? generation : (generation < now ? now : generation + 1);
    return same;
}

/* Has every agent check its data, and returns whether none refused. */
static bool check_agents(tl_client *client, double timeout_ms) {
    Tieline__StatusRequest request = TIELINE__STATUS_REQUEST__INIT;
    request.check_data = true;
    tl_client_ask_status(client, &request, timeout_ms);
    for (int k = 0; k < client->fleet->count; k++) {
        if (client->contacts[k].reply && client->contacts[k].reply->error[0]) {
            return false;
        }
    }
    return true;
}

bool tl_seed_fleet(tl_client *client, const tl_options *options, Tieline__Seed__Carry carry,
                   double timeout_ms, tl_job_mark *mark, bool *repeated, tl_error *error) {
    const tl_fleet *fleet = client->fleet;
    tl_job *jobs = TL_NEW(tl_job, fleet->count);
    *mark = (tl_job_mark){.carry = carry};
    *repeated = false;
    bool ok = read_jobs(fleet, options, jobs, &mark->digest, error);
    if (ok && check_agents(client, timeout_ms)) {
        *repeated = choose_mark(client, mark);
        for (int k = 0; k < fleet->count; k++) {
            tl_bytes work = pack_work(fleet, k, jobs, mark->id);
            tl_seed_send(client, k, *mark, work, !fleet->members[k].data_path);
            free(work.data);
        }
        tl_client_wait(client, tl_now() + timeout_ms, timeout_ms);
    }
    for (int k = 0; k < fleet->count; k++) {
        tl_area_clear(&jobs[k].area);
    }
    free(jobs);
    return ok;
}
