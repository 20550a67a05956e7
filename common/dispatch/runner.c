#include "dispatch/runner.h"

#include <assert.h>
#include <math.h>

#include "peer.pb-c.h"
#include "wire/pack.h"

typedef struct {
    /* Both unused for a case. The data has every branch, and the job those that carry power. */
    tl_job data, job;
    uint64_t topology; /* the digest of the one that the job was made for */
    tl_peer *peer;
    int64_t step;
    tl_time began;
} stage;

typedef struct {
    int64_t step;   /* the latest that the neighbour has spoken of */
    tl_bytes early; /* its last message of a step that has not begun here */
} neighbour;

struct tl_runner {
    const tl_job *job;
    uint64_t incarnation;
    tl_receding receding;
    tl_topology *topology; /* NULL for a case */
    tl_step_log log;
    stage *present, *last;
    tl_time solve_began;
    stage *solving; /* or NULL; freed when its solve ends if it is neither of those by then */
    neighbour *neighbours;
};

static bool has_horizon(const tl_runner *r) {
    return r->job->options.receding.steps > 0;
}

static void retire(const tl_runner *r, stage *old) {
    if (old && old != r->solving) {
        tl_peer_free(old->peer);
        tl_area_clear(&old->data.area);
        tl_area_clear(&old->job.area);
        free(old);
    }
}

static void deliver_early(tl_runner *r, tl_time now) {
    for (int k = 0; k < r->job->area.link_count; k++) {
        neighbour *n = &r->neighbours[k];
        if (n->early.data && n->step <= r->present->step) {
            if (n->step == r->present->step) {
                tl_peer_receive(r->present->peer, r->job->area.links[k].neighbour, n->early, now);
            }
            free(n->early.data);
            n->early = (tl_bytes){0};
        }
    }
}

bool tl_runner_begin_step(tl_runner *r, tl_job *data, tl_time now, tl_error *error) {
    stage *next = TL_NEW(stage, 1);
    *next = (stage){.data = *data,
                    .topology = tl_topology_digest(r->topology),
                    .step = r->receding.step,
                    .began = now};
    data->area = (tl_area){0};
    tl_job_copy(&next->data, &next->job);
    tl_topology_mark(r->topology, &next->job.area);
    tl_drop_idle_branches(&next->job.area);
    tl_topology_retry(r->topology);
    bool is_again = r->present && r->present->step == next->step;
    r->incarnation += is_again;
    next->peer = tl_receding_peer(&r->receding, &next->job, r->incarnation, now, error);
    if (!next->peer) {
        retire(r, next);
        return false;
    }
    retire(r, is_again ? r->present : r->last);
    r->last = is_again ? r->last : r->present;
    r->present = next;
    if (tl_is_live(
            &r->job->options)) { /* the neighbours' deadlines for the last step have passed too */
        retire(r, r->last);
        r->last = NULL;
    }
    deliver_early(r, now);
    return true;
}

static bool begin_next(tl_runner *r, tl_time now, tl_error *error) {
    tl_job job;
    tl_receding_data(&r->receding, &job);
    return tl_runner_begin_step(r, &job, now, error);
}

tl_runner *tl_runner_new(const tl_job *job, uint64_t incarnation, tl_time now, tl_error *error) {
    if (!tl_receding_check(job, error)) {
        return NULL;
    }
    tl_runner *r = TL_NEW(tl_runner, 1);
    *r = (tl_runner){.job = job,
                     .incarnation = incarnation,
                     .neighbours = TL_NEW(neighbour, job->area.link_count)};
    if (has_horizon(r)) {
        tl_receding_init(&r->receding, job);
        r->topology = tl_topology_new(job, incarnation);
        begin_next(r, now, error);
    } else {
        r->present = TL_NEW(stage, 1);
        r->present->peer = tl_peer_new(job, incarnation, now, error);
    }
    if (!r->present || !r->present->peer) {
        tl_runner_free(r);
        return NULL;
    }
    return r;
}

void tl_runner_free(tl_runner *r) {
    if (!r) {
        return;
    }
    stage *orphan = r->solving != r->present && r->solving != r->last ? r->solving : NULL;
    r->solving = NULL;
    retire(r, orphan);
    retire(r, r->present);
    retire(r, r->last);
    for (int k = 0; k < r->job->area.link_count; k++) {
        free(r->neighbours[k].early.data);
    }
    tl_topology_free(r->topology);
    tl_receding_clear(&r->receding);
    tl_step_log_clear(&r->log);
    TL_FREE(r->neighbours, r);
}

/* A step that is still open starts again if its grid has changed. */
static void follow_topology(tl_runner *r, tl_time now) {
    if (r->present->step == r->receding.step &&
        r->present->topology != tl_topology_digest(r->topology)) {
        tl_job data;
        tl_job_copy(&r->present->data, &data);
        tl_error ignored; /* the same data has passed before */
        tl_runner_begin_step(r, &data, now, &ignored);
    }
}

bool tl_runner_receive(tl_runner *r, int sender, tl_bytes message, tl_time now) {
    Tieline__PeerMessage *unpacked =
        has_horizon(r) ? tieline__peer_message__unpack(NULL, message.size, message.data) : NULL;
    bool is_topology =
        unpacked && unpacked->topology && tl_topology_receive(r->topology, sender, unpacked);
    uint64_t number = unpacked ? unpacked->job - tl_receding_job_id(r->job->id, 0) : UINT64_MAX;
    tieline__peer_message__free_unpacked(unpacked, NULL);
    if (is_topology) {
        follow_topology(r, now);
        return true;
    }
    int64_t step =
        number <= UINT32_MAX ? (int64_t)number : -1; /* -1 if it is of no step of this run */
    for (int k = 0; step > r->present->step && k < r->job->area.link_count; k++) {
        neighbour *n = &r->neighbours[k];
        if (r->job->area.links[k].neighbour == sender && step >= n->step) {
            free(n->early.data);
            *n = (neighbour){step, {TL_CLONE(uint8_t, message.data, message.size), message.size}};
            return true;
        }
    }
    const stage *to = r->last && r->last->step == step ? r->last : r->present;
    return tl_peer_receive(to->peer, sender, message, now);
}

bool tl_runner_next_message(tl_runner *r, tl_time now, tl_outgoing *out) {
    return (r->topology && tl_topology_next_message(r->topology, now, out)) ||
           (r->last && tl_peer_next_message(r->last->peer, now, out)) ||
           tl_peer_next_message(r->present->peer, now, out);
}

bool tl_runner_begin_solve(tl_runner *r, tl_time now) {
    /* A peer reviews its timeouts in this call, and one that is solving starts no other solve. */
    stage *stages[] = {r->last, r->present};
    for (int i = 0; i < 2; i++) {
        if (stages[i] && (!r->solving || r->solving == stages[i]) &&
            tl_peer_begin_solve(stages[i]->peer, now)) {
            r->solving = stages[i];
            r->solve_began = now;
            return true;
        }
    }
    return false;
}

void tl_runner_solve(tl_runner *r) {
    tl_peer_solve(r->solving->peer);
}

void tl_runner_end_solve(tl_runner *r, tl_time now) {
    stage *solved = r->solving;
    r->solving = NULL;
    tl_peer_end_solve(solved->peer, now);
    if (solved != r->present && solved != r->last) {
        retire(r, solved);
    }
}

bool tl_runner_has_steps(const tl_runner *r) {
    return r->receding.step < r->job->options.receding.steps;
}

static bool is_left_behind(const tl_runner *r) {
    for (int k = 0; k < r->job->area.link_count; k++) {
        if (r->neighbours[k].step > r->present->step + 1) {
            return true;
        }
    }
    return false;
}

static tl_time step_ends(const tl_runner *r) {
    if (tl_is_live(&r->job->options) || !tl_runner_has_steps(r) ||
        r->present->step != r->receding.step) {
        return INFINITY;
    }
    bool is_over = tl_peer_status(r->present->peer) != TL_STATUS_RUNNING || is_left_behind(r);
    return r->present->began + (is_over ? 0 : r->job->options.receding.step_timeout_ms);
}

/* A peer whose solve is due must wait for the other's to end, but it still talks meanwhile. */
static tl_time deadline_of(const tl_runner *r, const stage *s) {
    if (!s) {
        return INFINITY;
    }
    return !r->solving || r->solving == s ? tl_peer_deadline(s->peer)
                                          : tl_peer_message_deadline(s->peer);
}

tl_time tl_runner_deadline(const tl_runner *r) {
    tl_time own = fmin(step_ends(r), r->topology ? tl_topology_deadline(r->topology) : INFINITY);
    return fmin(fmin(deadline_of(r, r->last), deadline_of(r, r->present)), own);
}

bool tl_runner_advance(tl_runner *r, tl_time now) {
    int before = r->log.count;
    while (step_ends(r) <= now) {
        Tieline__StepRecord *record =
            tl_receding_decide(&r->receding, &r->present->job, r->present->peer, now);
        tl_receding_apply(&r->receding, &r->present->job, record);
        *TL_APPEND(r->log.records, r->log.count) = tl_pack(&record->base);
        tieline__step_record__free_unpacked(record, NULL);
        tl_error ignored; /* every step's data was checked with the job */
        if (tl_runner_has_steps(r)) {
            begin_next(r, now, &ignored);
        }
    }
    return r->log.count > before;
}

tl_bytes tl_runner_checkpoint(const tl_runner *r) {
    return has_horizon(r) ? tl_receding_save(&r->receding, &r->log)
                          : tl_peer_checkpoint(r->present->peer);
}

bool tl_runner_restore(tl_runner *r, tl_bytes checkpoint, tl_time now, tl_error *error) {
    if (!has_horizon(r)) {
        return tl_peer_restore(r->present->peer, checkpoint, error);
    }
    if (!tl_receding_restore(&r->receding, &r->log, checkpoint, error)) {
        return false;
    }
    /* After the last step there is only that one to answer for. */
    int64_t next = r->receding.step;
    r->receding.step -= !tl_runner_has_steps(r);
    bool has_begun = begin_next(r, now, error);
    r->receding.step = next;
    retire(r, r->last);
    r->last = NULL;
    return has_begun;
}

tl_bytes tl_runner_result(const tl_runner *r, bool with_solution, tl_time now) {
    tl_bytes packed = tl_peer_result(r->present->peer, with_solution && !has_horizon(r), now);
    if (has_horizon(r)) {
        Tieline__AreaResult *result = tieline__area_result__unpack(NULL, packed.size, packed.data);
        free(packed.data);
        result->job = r->job->id;
        packed = tl_pack(&result->base);
        tieline__area_result__free_unpacked(result, NULL);
    }
    return packed;
}

const tl_peer *tl_runner_peer(const tl_runner *r) {
    return r->present->peer;
}

const tl_step_log *tl_runner_log(const tl_runner *r) {
    return &r->log;
}

tl_runner_parts tl_runner_parts_of(tl_runner *r) {
    assert(has_horizon(r));
    return (tl_runner_parts){&r->receding, r->topology, r->present->step, r->present->peer};
}

tl_time tl_runner_solving_since(const tl_runner *r) {
    return r->solving ? r->solve_began : INFINITY;
}
