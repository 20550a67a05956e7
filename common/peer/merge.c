#include "peer/merge.h"

#include <math.h>

#include "model/relaxed/relaxation.h"
#include "peer/progress.h"
#include "wire/solution.h"

typedef struct {
    int count;
    Tieline__AreaResult **results; /* NULL where an agent gave none */
} fleet;

static const Tieline__AreaResult *result_of(const fleet *f, int area) {
    return area >= 1 && area <= f->count ? f->results[area - 1] : NULL;
}

static tl_status status_of(const Tieline__AreaResult *result) {
    return result && (unsigned)result->status < TL_STATUS_COUNT ? (tl_status)result->status
                                                                : TL_STATUS_FAILED;
}

static bool is_silent(const Tieline__LinkStatus *link) {
    return link->state == TIELINE__LINK_STATE__LINK_STATE_SILENT;
}

static void add_totals(const Tieline__AreaResult *result, tl_outcome *outcome) {
    const Tieline__Drops *d = result->drops;
    tl_agent_summary *agent = &outcome->agents[result->area - 1];
    agent->solves = result->solves;
    agent->messages = result->messages;
    agent->bytes = result->bytes;
    agent->dropped =
        d ? d->malformed + d->version + d->foreign + d->old + d->repeated + d->non_finite : 0;
    outcome->rounds += (double)result->solves;
    outcome->messages += result->messages;
    outcome->bytes += result->bytes;
    outcome->mismatch = fmax(outcome->mismatch, result->inner_mismatch);
    for (size_t k = 0; k < result->n_links; k++) {
        if (!is_silent(result->links[k])) {
            outcome->mismatch = fmax(outcome->mismatch, result->links[k]->mismatch);
        }
    }
}

/* If an agent has this status, makes it the fleet's, with the reason from the agent that is at
 * fault. */
static bool find_fault(const fleet *f, tl_status status, tl_outcome *outcome) {
    const Tieline__AreaResult *best = NULL;
    for (int k = f->count - 1; k >= 0; k--) {
        const Tieline__AreaResult *result = f->results[k];
        /* A report of another area's fault is ignored if that area has given its own result. */
        const Tieline__AreaResult *blamed = result ? result_of(f, result->culprit) : NULL;
        if (result && status_of(result) == status && (!blamed || blamed == result)) {
            best = result;
        }
    }
    if (best) {
        outcome->status = status;
        tl_text_append(outcome->reason, "%s", best->reason);
    }
    return best != NULL;
}

/* Whether the agent has finished, on the same solutions as each neighbour that it hears. */
static bool is_final(const fleet *f, const Tieline__AreaResult *result) {
    bool is_done = status_of(result) == TL_STATUS_OPTIMAL ||
                   status_of(result) == TL_STATUS_DEGRADED ||
                   status_of(result) == TL_STATUS_APPROXIMATE;
    for (size_t k = 0; is_done && k < result->n_links; k++) {
        const Tieline__AreaResult *other = result_of(f, result->links[k]->neighbour);
        is_done =
            is_silent(result->links[k]) || (other && other->certificate == result->certificate);
    }
    return is_done;
}

/* Appends "area 1, area 4" for the areas without a result, and returns how many there are. */
static int name_missing(const fleet *f, char *text) {
    int named = 0;
    for (int k = 0; k < f->count; k++) {
        if (!f->results[k]) {
            tl_text_append(text, "%sarea %d", named++ ? ", " : "", k + 1);
        }
    }
    return named;
}

static void add_remarks(const fleet *f, char *reason) {
    for (int k = 0; k < f->count; k++) {
        if (f->results[k] && f->results[k]->remark[0]) {
            tl_text_append(reason, "; %s", f->results[k]->remark);
        }
    }
}

static void explain_degraded(const fleet *f, char *reason) {
    if (name_missing(f, reason)) {
        tl_text_append(reason, ": silent, with the ties to the other areas frozen");
    }
    for (int k = 0; k < f->count; k++) {
        for (size_t i = 0; f->results[k] && i < f->results[k]->n_links; i++) {
            const Tieline__LinkStatus *link = f->results[k]->links[i];
            if (is_silent(link) && link->neighbour > k + 1 && result_of(f, link->neighbour)) {
                tl_text_append(reason, "%sthe link between area %d and area %d is silent",
                               reason[0] ? "; " : "", k + 1, link->neighbour);
            }
        }
    }
    add_remarks(f, reason);
}

static void judge(const fleet *f, tl_outcome *outcome) {
    if (find_fault(f, TL_STATUS_INFEASIBLE, outcome) || find_fault(f, TL_STATUS_FAILED, outcome)) {
        return;
    }
    int answered = 0, final = 0, optimal = 0, approximate = 0;
    const char *shortfall = "";
    for (int k = 0; k < f->count; k++) {
        answered += f->results[k] != NULL;
        final += f->results[k] && is_final(f, f->results[k]);
        optimal += status_of(f->results[k]) == TL_STATUS_OPTIMAL;
        if (status_of(f->results[k]) == TL_STATUS_APPROXIMATE) {
            approximate++;
            shortfall = f->results[k]->reason;
        }
    }
    if (answered == 0 || final < answered) {
        char missing[TL_TEXT_SIZE] = "";
        if (name_missing(f, missing)) {
            tl_text_append(outcome->reason, "no result from %s", missing);
        } else {
            tl_text_append(outcome->reason, "the areas do not agree yet (mismatch %.2g p.u.)",
                           outcome->mismatch);
        }
    } else if (optimal == f->count) {
        outcome->status = TL_STATUS_OPTIMAL;
        tl_text_append(outcome->reason, "all areas agree");
    } else if (optimal + approximate == f->count) {
        outcome->status = TL_STATUS_APPROXIMATE;
        tl_text_append(outcome->reason, "%s", shortfall);
        add_remarks(f, outcome->reason);
    } else {
        outcome->status = TL_STATUS_DEGRADED;
        explain_degraded(f, outcome->reason);
    }
}

void tl_merge_results(uint64_t job, const tl_bytes *results, int area_count, tl_outcome *outcome) {
    *outcome = (tl_outcome){.areas = area_count, .agents = TL_NEW(tl_agent_summary, area_count)};
    fleet f = {area_count, TL_NEW(Tieline__AreaResult *, area_count)};
    for (int k = 0; k < area_count; k++) {
        Tieline__AreaResult *result =
            results[k].size ? tieline__area_result__unpack(NULL, results[k].size, results[k].data)
                            : NULL;
        if (result && result->job == job && result->area == k + 1) {
            f.results[k] = result;
            add_totals(result, outcome);
        } else {
            tieline__area_result__free_unpacked(result, NULL);
        }
        outcome->agents[k].area = k + 1;
        outcome->agents[k].status = status_of(f.results[k]);
    }
    outcome->rounds /= area_count;
    judge(&f, outcome);
    tl_progress_merge(f.results, area_count, outcome);
    bool has_solution =
        outcome->status != TL_STATUS_INFEASIBLE && outcome->status != TL_STATUS_FAILED;
    for (int k = 0; k < area_count; k++) {
        if (has_solution && f.results[k] && f.results[k]->solution) {
            tl_solution_add_wire(&outcome->solution, f.results[k]->solution, k + 1);
        }
        tieline__area_result__free_unpacked(f.results[k], NULL);
    }
    tl_solution_sort(&outcome->solution);
    tl_relaxation_judge(outcome);
    tl_rotate_to_references(outcome);
    free(f.results);
}
