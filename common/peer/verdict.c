/* When an agent may stop, and what it may then claim.
 *
 * An agent is settled while each of its links is within the tolerance, and it does not solve while
 * it is settled. Its record then names its own solution and those of its neighbours that it has
 * checked. Records that all name each other prove that these very solutions fit together, however
 * old the records are. */
#include <assert.h>

#include "method/tolerance.h"
#include "peer/state.h"

/* In price scales: the smallest duality gap to ask for, which a solve can usually reach. */
static const double LEAST_GAP = 3e-8;
/* A link's share of the budget is split in these parts between its primal and its dual residual. */
static const double PRIMAL_PARTS = 2, ALL_PARTS = 3;

bool tl_peer_may_free_reference(const tl_peer *peer) {
    const tl_program_builder *program = peer->subproblem.model->program;
    return peer->pacing->allows_free_reference && peer->references == 1 &&
           peer->termination.references == 1 && peer->link_count > 0 && program && program->angle &&
           peer->boundaries->period_count == 1;
}

/* This area's equal share of the budget for duality gaps. */
static double allowed_gap(const tl_peer *peer) {
    return TL_GAP_BUDGET_SHARE * (peer->budget / peer->termination.areas);
}

double tl_peer_final_gap(const tl_peer *peer) {
    double close =
        peer->subproblem.model->termination.gap_share * (peer->budget / peer->termination.areas);
    return close > 0 ? fmin(fmax(close, LEAST_GAP * peer->price_scale), allowed_gap(peer))
                     : allowed_gap(peer);
}

/* At high prices, rounding can keep a solve from a gap that is smaller than the promise needs. */
bool tl_peer_gap_is_closed(const tl_peer *peer) {
    return fmin(peer->gap, peer->aimed_gap) <= tl_peer_final_gap(peer) &&
           peer->gap <= allowed_gap(peer);
}

void tl_peer_add_record(tl_peer *peer, const Tieline__Record *record, int source) {
    if (!tl_gossip_offer(&peer->gossip, record, source, peer->revision + 1)) {
        return;
    }
    peer->revision++;
    peer->check_due = peer->checked_at + tl_peer_batch_ms(peer);
    for (int k = 0; k < peer->link_count; k++) {
        if (peer->links[k].neighbour != source) {
            peer->links[k].records_revision = peer->revision;
        }
    }
}

static void check_termination(tl_peer *peer, tl_time now) {
    peer->termination = tl_gossip_check(&peer->gossip, peer->job->area.id);
    peer->checked_at = now;
    peer->check_due = INFINITY;
}

static void agree_on_mean(tl_link *link) {
    link->agreed = link->agreed ? link->agreed : TL_NEW(double, link->own.size);
    for (int i = 0; i < link->own.size; i++) {
        link->agreed[i] = (link->own.value[i] + link->theirs.value[i]) / 2;
    }
}

void tl_peer_compare(tl_peer *peer, tl_link *link) {
    if (!tl_link_is_comparable(link)) {
        return;
    }
    link->agreement = tl_agreement_of(link->boundary, &link->own, &link->theirs, peer->price_scale);
    if (link->agreement.mismatch <= peer->job->options.tolerance) {
        agree_on_mean(link);
    }
}

static bool has_schedule(const tl_link *link) {
    for (int t = 0; t < link->boundary->link->tie_count; t++) {
        const tl_branch *tie = tl_boundary_tie(link->boundary, t);
        if (tie->schedule_mw != 0 || tie->schedule_mvar != 0) {
            return true;
        }
    }
    return false;
}

static void review_silence(tl_peer *peer, tl_time now) {
    bool is_live = tl_is_live(&peer->job->options);
    bool has_changed = false;
    for (int k = 0; k < peer->link_count; k++) {
        tl_link *link = &peer->links[k];
        link->is_silent = now >= link->channel.heard_at + peer->job->options.peer_timeout_ms ||
                          peer->withdrawal[0] || peer->is_stuck || (is_live && link->conflict);
        bool is_frozen = link->is_silent || link->channel.finds_us_silent;
        if (is_frozen && is_live && !link->agreed && !has_schedule(link) &&
            tl_link_is_comparable(link)) {
            agree_on_mean(link); /* an unfinished iterate is nearer to the real flow than zero is */
        }
        has_changed |= is_frozen != link->is_frozen;
        link->is_frozen = is_frozen;
    }
    if (has_changed && peer->pacing->links_changed) {
        peer->pacing->links_changed(peer);
    }
}

static void review_scales(tl_peer *peer) {
    double scale = peer->termination.price_scale;
    if (scale == 0 && peer->termination.is_complete) {
        scale = peer->job->area.grid.base_mva; /* nothing costs anything */
    }
    if (scale != peer->price_scale && scale > 0) {
        peer->price_scale = scale;
        for (int k = 0; k < peer->link_count; k++) {
            tl_peer_compare(peer, &peer->links[k]);
        }
    }
    double cost = fmax(peer->termination.least_cost, TL_LEAST_COST * peer->price_scale);
    peer->budget = peer->job->options.tolerance * cost;
}

/* Each residual counts by its size or by its worth in cost, whichever is further from its
 * tolerance. Each link has an equal share of the budget. */
static tl_residual residual_of(const tl_peer *peer, const tl_link *link) {
    if (!tl_link_is_comparable(link)) {
        return (tl_residual){INFINITY, INFINITY};
    }
    double tolerance = peer->job->options.tolerance;
    double allowed = TL_LINK_BUDGET_SHARE * peer->budget * 2 / fmax(2, peer->termination.link_ends);
    tl_agreement a = link->agreement;
    return (tl_residual){
        fmax(a.mismatch / tolerance, a.primal_gap / (allowed * PRIMAL_PARTS / ALL_PARTS)),
        fmax(a.price_mismatch / (TL_PRICE_TOLERANCE_FACTOR * tolerance),
             a.dual_gap / (allowed * (ALL_PARTS - PRIMAL_PARTS) / ALL_PARTS))};
}

static void review_settlement(tl_peer *peer) {
    peer->is_settled =
        peer->own_status == TL_STATUS_OPTIMAL && !peer->is_solving && tl_peer_gap_is_closed(peer);
    peer->is_settled &= !peer->had_free_reference ||
                        (tl_peer_may_free_reference(peer) && peer->termination.is_complete);
    for (int k = 0; k < peer->link_count; k++) {
        tl_link *link = &peer->links[k];
        link->residuals = residual_of(peer, link);
        link->residual = fmax(link->residuals.primal, link->residuals.dual);
        peer->is_settled &=
            link->is_frozen == link->was_frozen && (link->is_frozen || link->residual <= 1);
    }
    peer->is_certified = peer->is_settled;
    if (peer->pacing->review_settlement) {
        peer->pacing->review_settlement(peer);
    }
}

static Tieline__RecordState state_of(const tl_peer *peer) {
    bool has_failed = peer->own_status == TL_STATUS_FAILED;
    for (int k = 0; k < peer->link_count; k++) {
        has_failed |= peer->links[k].conflict && !peer->links[k].is_frozen;
    }
    if (peer->own_status == TL_STATUS_INFEASIBLE) {
        return TIELINE__RECORD_STATE__RECORD_STATE_INFEASIBLE;
    }
    if (has_failed) {
        return TIELINE__RECORD_STATE__RECORD_STATE_FAILED;
    }
    return peer->is_quiet ? TIELINE__RECORD_STATE__RECORD_STATE_SETTLED
                          : TIELINE__RECORD_STATE__RECORD_STATE_WORKING;
}

static bool says_the_same(const Tieline__Record *a, const Tieline__Record *b) {
    bool same = a->incarnation == b->incarnation && a->state == b->state &&
                a->solution == b->solution && a->cost_class == b->cost_class &&
                a->is_approximate == b->is_approximate;
    for (size_t k = 0; same && k < a->n_links; k++) {
        same = a->links[k]->held == b->links[k]->held &&
               a->links[k]->solution == b->links[k]->solution;
    }
    return same;
}

/* Returns whether the record has changed. */
static bool review_record(tl_peer *peer, tl_time now) {
    Tieline__Record record = TIELINE__RECORD__INIT;
    Tieline__RecordLink *links = TL_NEW(Tieline__RecordLink, peer->link_count);
    record.links = TL_NEW(Tieline__RecordLink *, peer->link_count);
    record.area = peer->job->area.id;
    record.incarnation = peer->incarnation;
    record.serial = peer->revision + 1;
    record.state = state_of(peer);
    record.price_class = peer->price_bucket;
    record.cost_class = peer->cost_bucket;
    record.references = peer->references;
    if (peer->is_quiet) {
        record.solution = peer->solution_id;
        record.gap = peer->gap;
        record.is_approximate = !peer->is_certified;
    }
    for (int k = 0; k < peer->link_count; k++) {
        const tl_link *link = &peer->links[k];
        links[k].neighbour = link->neighbour;
        links[k].held = link->is_frozen;
        if (peer->is_quiet && !link->is_frozen) {
            links[k].solution = link->theirs.solution;
            record.gap += (link->agreement.primal_gap + link->agreement.dual_gap) / 2;
        }
        record.links[record.n_links++] = &links[k];
    }
    const tl_gossip_entry *old = tl_gossip_find(&peer->gossip, record.area);
    bool has_changed = !old || !says_the_same(old->record, &record);
    if (has_changed) {
        peer->settlements += peer->is_quiet;
        tl_peer_add_record(peer, &record, 0);
        check_termination(peer, now);
    }
    TL_FREE(links, record.links);
    return has_changed;
}

static tl_status status_of(const tl_peer *peer) {
    const tl_termination_check *termination = &peer->termination;
    if (termination->failed_area || termination->infeasible_area) {
        return termination->infeasible_area ? TL_STATUS_INFEASIBLE : TL_STATUS_FAILED;
    }
    if (!termination->is_agreed ||
        (termination->gap > peer->budget && !termination->is_approximate)) {
        return TL_STATUS_RUNNING;
    }
    if (termination->silent_count) {
        return TL_STATUS_DEGRADED;
    }
    return termination->is_approximate ? TL_STATUS_APPROXIMATE : TL_STATUS_OPTIMAL;
}

void tl_peer_review(tl_peer *peer, tl_time now) {
    if (now >= peer->check_due) {
        check_termination(peer, now);
    }
    review_silence(peer, now);
    peer->pacing->record_progress(peer);
    /* A new cost bucket or a newly frozen link changes the budget, which may change the record
     * again. */
    do {
        review_scales(peer);
        review_settlement(peer);
        peer->is_quiet = peer->is_settled && now >= peer->quiet_at;
    } while (review_record(peer, now));
    if (peer->pacing->end_review) {
        peer->pacing->end_review(peer);
    }

    tl_status status = status_of(peer);
    assert(!peer->is_quiet || peer->solution_id); /* a settled record names a solution */
    uint64_t certificate = status == TL_STATUS_RUNNING ? 0 : peer->termination.certificate;
    peer->verdict_serial += status != peer->status || certificate != peer->certificate;
    peer->status = status;
    peer->certificate = certificate;
}
