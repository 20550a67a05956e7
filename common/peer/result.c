/* What an agent reports. */
#include "peer/state.h"
#include "wire/pack.h"
#include "wire/solution.h"

static void explain_fault(const tl_peer *peer, int area, char *reason) {
    if (area != peer->job->area.id) {
        tl_text_append(reason, "area %d %s", area,
                       peer->status == TL_STATUS_FAILED ? "has failed" : "has found no solution");
        return;
    }
    for (int k = 0; k < peer->link_count; k++) {
        if (peer->links[k].conflict && !peer->links[k].is_frozen) {
            tl_text_append(reason, "%s", peer->links[k].conflict);
            return;
        }
    }
    tl_text_append(reason, "area %d: %s", area, peer->own_reason);
}

static void explain(const tl_peer *peer, Tieline__AreaResult *result) {
    const tl_termination_check *termination = &peer->termination;
    if (peer->is_stuck) {
        tl_text_append(result->reason, "the solver of area %d is stuck", peer->job->area.id);
    } else if (peer->status == TL_STATUS_DEGRADED && peer->withdrawal[0]) {
        tl_text_append(result->reason, "area %d solved alone, as %s", peer->job->area.id,
                       peer->withdrawal);
        result->remark = (char *)peer->own_reason;
    } else if (peer->status == TL_STATUS_OPTIMAL) {
        tl_text_append(result->reason, "all areas agree");
    } else if (peer->status == TL_STATUS_DEGRADED) {
        tl_text_append(result->reason, "ties are frozen, with no word from");
        for (int i = 0; i < termination->silent_count; i++) {
            tl_text_append(result->reason, "%s area %d", i ? "," : "", termination->silent[i]);
        }
        for (int k = 0; tl_is_live(&peer->job->options) && k < peer->link_count; k++) {
            if (peer->links[k].conflict) {
                tl_text_append(result->reason, "; %s", peer->links[k].conflict);
            }
        }
        result->remark = (char *)peer->own_reason;
    } else if (peer->status == TL_STATUS_APPROXIMATE) {
        tl_text_append(result->reason, "method %s has stopped with no proof of an optimum",
                       peer->job->options.method);
        result->remark = (char *)peer->own_reason;
    } else if (peer->status != TL_STATUS_RUNNING) {
        result->culprit =
            termination->infeasible_area ? termination->infeasible_area : termination->failed_area;
        explain_fault(peer, result->culprit, result->reason);
    }
}

/* In a live step a conflict is itself the reason for freezing. */
static Tieline__LinkState state_of(const tl_link *link, bool is_live) {
    if (link->conflict && (is_live || !link->is_frozen)) {
        return TIELINE__LINK_STATE__LINK_STATE_CONFLICT;
    }
    if (link->is_frozen) {
        return TIELINE__LINK_STATE__LINK_STATE_SILENT;
    }
    if (!isfinite(link->residual)) {
        return TIELINE__LINK_STATE__LINK_STATE_WAITING;
    }
    return link->residual <= 1 ? TIELINE__LINK_STATE__LINK_STATE_AGREED
                               : TIELINE__LINK_STATE__LINK_STATE_ITERATING;
}

static void describe_link(const tl_link *link, bool is_live, tl_time now,
                          Tieline__LinkStatus *out) {
    const tl_channel *channel = &link->channel;
    tieline__link_status__init(out);
    out->neighbour = link->neighbour;
    out->state = state_of(link, is_live);
    out->mismatch = link->agreement.mismatch;
    out->price_mismatch = link->agreement.price_mismatch;
    out->round_trip_ms = channel->round_trip_ms;
    out->loss = (double)channel->missed / fmax(1, (double)(channel->missed + channel->received));
    out->last_heard_ms = channel->received ? now - channel->heard_at : -1;
}

tl_bytes tl_peer_result(const tl_peer *peer, bool with_solution, tl_time now) {
    char reason[TL_TEXT_SIZE] = "";
    Tieline__Drops drops = peer->drops;
    Tieline__AreaResult result = TIELINE__AREA_RESULT__INIT;
    result.job = peer->job->id;
    result.area = peer->job->area.id;
    result.incarnation = peer->incarnation;
    result.status = (Tieline__Status)peer->status;
    result.reason = reason;
    explain(peer, &result);
    result.certificate = peer->certificate;
    result.solves = peer->solves;
    result.messages = peer->messages;
    result.bytes = peer->bytes;
    result.drops = &drops;
    result.solve_ms = peer->solve_ms;

    Tieline__LinkStatus *links = TL_NEW(Tieline__LinkStatus, peer->link_count);
    result.links = TL_NEW(Tieline__LinkStatus *, peer->link_count);
    for (int k = 0; k < peer->link_count; k++) {
        describe_link(&peer->links[k], tl_is_live(&peer->job->options), now,
                      result.links[result.n_links++] = &links[k]);
    }
    if (with_solution && peer->solution_id) {
        result.solution = tl_solution_to_wire(&peer->solution);
    }
    peer->pacing->report(peer, &result);
    tl_bytes bytes = tl_pack(&result.base);
    tieline__solution__free_unpacked(result.solution, NULL);
    tieline__progress__free_unpacked(result.progress, NULL);
    TL_FREE(links, result.links);
    return bytes;
}
