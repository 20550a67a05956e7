#include "fleet/local.h"

#include <inttypes.h>
#include <limits.h>

#include "base/random.h"
#include "fleet/seed.h"
#include "fleet/spawn.h"
#include "fleet/steps.h"
#include "text/draft.h"

enum {
    /* Local agents trust each other, so the limit only has to let the largest area through. */
    MESSAGE_LIMIT_BYTES = 1 << 29
};

/* An agent's config, which the caller frees. Abstract sockets, and ports that the kernel picks,
 * need no cleaning up and cannot collide. The keys keep other users of the machine from driving
 * the agents. */
static char *config_text(const tl_member *member, int area, const tl_key *secret,
                         const tl_local_options *options) {
    tl_draft draft;
    FILE *out = tl_draft_begin(&draft);
    fprintf(out, "version: 1\narea: %d\nlog_level: error\n", area);
    if (options->transport == TL_TRANSPORT_TCP) {
        fputs("listen: 127.0.0.1:0\n", out);
    } else {
        fprintf(out, "listen: abstract://tieline-%016" PRIx64 "\n", tl_secret_number());
    }
    fprintf(out, "limits: {message_bytes: %d, messages_per_s: 1e9}\n", MESSAGE_LIMIT_BYTES);
    fprintf(out, "impair: {loss: %.17g, delay_ms: %.17g, jitter_ms: %.17g, seed: %d}\n",
            options->loss, options->delay_ms, options->jitter_ms,
            (int)(tl_digest(0, options->seed) % INT_MAX));
    fprintf(out, "coordinator: {key: %s}\nneighbours:\n", tl_key_hex(&member->key).text);
    for (int i = 0; i < member->neighbour_count; i++) {
        tl_key key = tl_pair_key(secret, area, member->neighbours[i]);
        fprintf(out, "- {area: %d, key: %s}\n", member->neighbours[i], tl_key_hex(&key).text);
    }
    return tl_draft_end(&draft);
}

static bool start_agents(tl_children *children, const tl_job *jobs, const tl_local_options *options,
                         tl_fleet *fleet, tl_error *error) {
    tl_key secret = tl_key_new();
    bool ok = true;
    for (int k = 0; ok && k < fleet->count; k++) {
        tl_member *member = &fleet->members[k];
        tl_member_link(member, &jobs[k].area);
        member->key = tl_pair_key(&secret, TL_COORDINATOR, k + 1);
        char *config = config_text(member, k + 1, &secret, options);
        ok = tl_children_start(children, k, config, error);
        free(config);
    }
    for (int k = 0; ok && k < fleet->count; k++) {
        ok = tl_children_address(children, k, &fleet->members[k].address, error);
    }
    return ok;
}

static void collect(tl_client *client, const tl_collect_options *wait, tl_step_log *logs,
                    tl_outcome *outcome) {
    if (!logs) {
        tl_collect(client, wait, outcome);
        return;
    }
    tl_error trouble;
    tl_collect_steps(client, wait, logs, &trouble);
    outcome->areas = client->fleet->count;
    outcome->status = tl_now() < wait->deadline ? TL_STATUS_FAILED : TL_STATUS_TIMEOUT;
    tl_text_append(outcome->reason, "%s", trouble.text);
}

bool tl_solve_locally(const tl_job *jobs, int area_count, const tl_local_options *options,
                      tl_outcome *outcome, tl_error *error) {
    *outcome = (tl_outcome){0};
    tl_collect_options wait = {.job = jobs[0].id,
                               .deadline = tl_now() + options->timeout_ms,
                               .none_return = true,
                               .progress = options->progress,
                               .context = options->context};
    tl_fleet fleet = {.count = area_count, .members = TL_NEW(tl_member, area_count)};
    tl_children *children = tl_children_new(area_count, error);
    bool started = children && start_agents(children, jobs, options, &fleet, error);
    tl_client *client = started ? tl_client_open(&fleet, error) : NULL;
    bool ok = client != NULL;
    if (ok) {
        for (int k = 0; k < area_count; k++) {
            tl_bytes packed = tl_job_pack(&jobs[k]);
            tl_seed_send(client, k, (tl_job_mark){jobs[k].id, .generation = 1}, packed, false);
            free(packed.data);
        }
        collect(client, &wait, options->logs, outcome);
    }
    tl_children_end(children);
    tl_client_close(client);
    tl_fleet_clear(&fleet);
    return ok;
}
