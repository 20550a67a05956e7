/* When an agent may stop, and what it may then claim.
 *
 * An agent is settled while each of its links is within the tolerance, and it does not solve while
 * it is settled. Its record then names its own solution and those of its neighbours that it has
 * checked. Records that all name each other prove that these very solutions fit together, however
 * old the records are. */
#include "method/tolerance.h"
#include "peer/state.h"

/* In price scales. A solve can usually reach it. */
static const double LEAST_GAP = 3e-8;

bool tl_peer_may_float(const tl_peer *peer) {
    const tl_program_builder *program = peer->subproblem.model->program;
    return peer->pacing->allows_free_reference && peer->references == 1 &&
           peer->survey.references == 1 && peer->link_count > 0 && program && program->angle &&
           peer->boundaries->period_count == 1;
}

static double allowed_gap(const tl_peer *peer) {
    return TL_GAP_BUDGET_SHARE * (peer->budget / peer->survey.areas);
}

double tl_peer_final_gap(const tl_peer *peer) {
    double close =
        peer->subproblem.model->termination.gap_share * (peer->budget / peer->survey.areas);
    return close > 0 ? fmin(fmax(close, LEAST_GAP * peer->price_scale), allowed_gap(peer))
                     : allowed_gap(peer);
}

/* At high prices, rounding can keep a solve from a gap that is smaller than the promise needs. */
bool tl_peer_gap_is_closed(const tl_peer *peer) {
    return fmin(peer->gap, peer->aimed_gap) <= tl_peer_final_gap(peer) &&
           peer->gap <= allowed_gap(peer);
}

void tl_peer_note_record(tl_peer *peer, const Tieline__Record *record, int source) {
    if (!tl_roster_offer(&peer->roster, record, source, peer->revision + 1)) {
        return;
    }
    peer->revision++;
    peer->survey_due = peer->surveyed_at + tl_peer_batch_ms(peer);
    for (int k = 0; k < peer->link_count; k++) {
        if (peer->links[k].neighbour != source) {
            peer->links[k].records_revision = peer->revision;
        }
    }
}

static void survey(tl_peer *peer, tl_time now) {
    peer->survey = tl_roster_survey(&peer->roster, peer->job->area.id);
    peer->surveyed_at = now;
    peer->survey_due = INFINITY;
}

void tl_peer_compare(tl_peer *peer, tl_link *link) {
    if (!tl_link_is_comparable(link)) {
        return;
    }
    link->agreement = tl_agreement_of(link->boundary, &link->own, &link->theirs, peer->price_scale);
    if (link->agreement.mismatch <= peer->job->options.tolerance) {
        link->agreed = link->agreed ? link->agreed : TL_NEW(double, link->own.size);
        for (int i = 0; i < link->own.size; i++) {
            link->agreed[i] = (link->own.value[i] + link->theirs.value[i]) / 2;
        }
    }
}

static void review_holds(tl_peer *peer, tl_time now) {
    bool has_changed = false;
    for (int k = 0; k < peer->link_count; k++) {
        tl_link *link = &peer->links[k];
        link->is_unheard = now >= link->channel.heard_at + peer->job->options.peer_timeout_ms;
        bool is_frozen = link->is_unheard || link->channel.is_deaf;
        has_changed |= is_frozen != link->is_frozen;
        link->is_frozen = is_frozen;
    }
    if (has_changed && peer->pacing->links_changed) {
        peer->pacing->links_changed(peer);
    }
}

static void review_scales(tl_peer *peer) {
    double scale = peer->survey.price_scale;
    if (scale == 0 && peer->survey.is_whole) {
        scale = peer->job->area.grid.base_mva; /* nothing costs anything */
    }
    if (scale != peer->price_scale && scale > 0) {
        peer->price_scale = scale;
        for (int k = 0; k < peer->link_count; k++) {
            tl_peer_compare(peer, &peer->links[k]);
        }
    }
    double cost = fmax(peer->survey.least_cost, TL_LEAST_COST * peer->price_scale);
    peer->budget = peer->job->options.tolerance * cost;
}

static tl_residual residual_of(const tl_peer *peer, const tl_link *link) {
    if (!tl_link_is_comparable(link)) {
        return (tl_residual){INFINITY, INFINITY};
    }
    double tolerance = peer->job->options.tolerance;
    double allowed = TL_LINK_BUDGET_SHARE * peer->budget * 2 / fmax(2, peer->survey.link_ends);
    tl_agreement a = link->agreement;
    return (tl_residual){fmax(a.mismatch / tolerance, a.primal_gap / (allowed * 2 / 3)),
                         fmax(a.price_mismatch / (TL_PRICE_TOLERANCE_FACTOR * tolerance),
                              a.dual_gap / (allowed / 3))};
}

static void review_settlement(tl_peer *peer) {
    peer->is_settled =
        peer->own_status == TL_STATUS_OPTIMAL && !peer->is_solving && tl_peer_gap_is_closed(peer);
    peer->is_settled &= !peer->has_floated || (tl_peer_may_float(peer) && peer->survey.is_whole);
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
    record.price_class = peer->price_class;
    record.cost_class = peer->cost_class;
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
    const tl_roster_entry *old = tl_roster_find(&peer->roster, record.area);
    bool has_changed = !old || !says_the_same(old->record, &record);
    if (has_changed) {
        peer->settlements += peer->is_quiet;
        tl_peer_note_record(peer, &record, 0);
        survey(peer, now);
    }
    TL_FREE(links, record.links);
    return has_changed;
}

static tl_status status_of(const tl_peer *peer) {
    const tl_survey *survey = &peer->survey;
    if (survey->failed_area || survey->infeasible_area) {
        return survey->infeasible_area ? TL_STATUS_INFEASIBLE : TL_STATUS_FAILED;
    }
    if (!survey->is_agreed || (survey->gap > peer->budget && !survey->is_approximate)) {
        return TL_STATUS_RUNNING;
    }
    if (survey->held_count) {
        return TL_STATUS_DEGRADED;
    }
    return survey->is_approximate ? TL_STATUS_APPROXIMATE : TL_STATUS_OPTIMAL;
}

void tl_peer_review(tl_peer *peer, tl_time now) {
    if (now >= peer->survey_due) {
        survey(peer, now);
    }
    review_holds(peer, now);
    peer->pacing->record_progress(peer);
    /* A new cost class or hold changes the budget, and that may change the record once more. */
    do {
        review_scales(peer);
        review_settlement(peer);
        peer->is_quiet = peer->is_settled && now >= peer->quiet_at;
    } while (review_record(peer, now));
    if (peer->pacing->end_review) {
        peer->pacing->end_review(peer);
    }

    tl_status status = status_of(peer);
    uint64_t certificate = status == TL_STATUS_RUNNING ? 0 : peer->survey.certificate;
    peer->verdict_serial += status != peer->status || certificate != peer->certificate;
    peer->status = status;
    peer->certificate = certificate;
}
