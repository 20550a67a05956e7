/* A peer's life cycle, and the hand-over to and from its subproblem. */
#include <assert.h>

#include "base/random.h"
#include "grid/horizon.h"
#include "model/generators.h"
#include "peer/state.h"

/* A link is judged infeasible once its price has been above RUNAWAY_PRICE price scales for
 * RUNAWAY_SOLVES in a row, while its two sides pull apart at a steady mismatch above
 * RUNAWAY_MISMATCH p.u. Steady means within a factor of 2: an iteration that has merely overshot
 * moves them about. */
static const double RUNAWAY_PRICE = 1e5, RUNAWAY_MISMATCH = 1e-6;
/* At this many times that price, the mismatch need not be steady: the price will not return. */
static const double BEYOND_RETURN = 1e4;
enum {
    RUNAWAY_SOLVES = 10,
    /* An area that cannot name the binding limit waits this many times longer, so that one that can
     * reports first. */
    DEFERRAL_FACTOR = 4,
};

/* A last solve aims at the allowed duality gap over this, as it may end somewhat above its aim. */
static const double GAP_MARGIN = 3;
/* The solve time is a moving average over about this many solves. */
static const double SOLVE_TIME_SAMPLES = 4;

bool tl_peer_check(const tl_options *options, const tl_grid *grid, tl_error *error) {
    const tl_method *method =
        tl_model_for(options, grid, error) ? tl_method_for(options, error) : NULL;
    return method && tl_method_check(method, options, grid, error);
}

tl_peer *tl_peer_new(const tl_job *job, uint64_t incarnation, tl_time now, tl_error *error) {
    const tl_area *area = &job->area;
    if (!tl_peer_check(&job->options, &area->grid, error)) {
        return NULL;
    }
    const tl_model *model = tl_model_for(&job->options, &area->grid, error);
    tl_peer *peer = TL_NEW(tl_peer, 1);
    *peer = (tl_peer){.job = job,
                      .incarnation = incarnation ? incarnation : 1,
                      .revision = 1,
                      .link_count = area->link_count,
                      .links = TL_NEW(tl_link, area->link_count),
                      .boundaries = TL_NEW(tl_boundary, area->link_count),
                      .price_bucket = tl_typical_price(&area->grid, job->options.objective),

                      .check_due = INFINITY,
                      .drops = TIELINE__DROPS__INIT};
    for (int bus = 0; bus < area->own_bus_count; bus++) {
        peer->references += area->grid.buses[bus].type == TL_BUS_REFERENCE;
    }
    for (int k = 0; k < area->link_count; k++) {
        tl_link *link = &peer->links[k];
        tl_boundary_init(&peer->boundaries[k], model, area, k);
        link->neighbour = area->links[k].neighbour;
        link->boundary = &peer->boundaries[k];
        tl_channel_init(&link->channel, job->options.peer_timeout_ms, now);
    }
    tl_subproblem_init(&peer->subproblem, model, tl_method_for(&job->options, error), area,
                       &job->options, peer->boundaries);
    for (int k = 0; k < area->link_count; k++) {
        const tl_boundary_state *like = &peer->subproblem.links[k].own;
        tl_boundary_state_init(&peer->links[k].own, like->size, like->payload_size);
        tl_boundary_state_init(&peer->links[k].theirs, like->size, like->payload_size);
    }
    peer->pacing = tl_pacing_of(peer->subproblem.method);
    peer->pacing_state = peer->pacing->create(peer);
    tl_peer_review(peer, now);
    return peer;
}

void tl_peer_free(tl_peer *peer) {
    if (!peer) {
        return;
    }
    peer->pacing->destroy(peer);
    tl_subproblem_clear(&peer->subproblem);
    for (int k = 0; k < peer->link_count; k++) {
        tl_boundary_state_clear(&peer->links[k].own);
        tl_boundary_state_clear(&peer->links[k].theirs);
        tl_boundary_clear(&peer->boundaries[k]);
        TL_FREE(peer->links[k].agreed, peer->links[k].conflict);
    }
    tl_progress_clear(&peer->progress);
    tl_gossip_clear(&peer->gossip);
    tl_solution_clear(&peer->solution);
    TL_FREE(peer->links, peer->boundaries, peer->outgoing.data, peer);
}

/* Sets each tie's withdrawal to the last agreed flow, or else to its schedule. */
static void freeze_ties(tl_peer *peer, const tl_link *link) {
    const tl_area *area = &peer->job->area;
    const tl_boundary *boundary = link->boundary;
    tl_branch_flow *flows =
        TL_NEW(tl_branch_flow, boundary->period_count * boundary->link->tie_count);
    if (link->agreed) {
        tl_boundary_flows(boundary, link->agreed, flows);
    }
    const tl_branch_flow *flow = flows;
    for (int period = 0; period < boundary->period_count; period++) {
        for (int t = 0; t < boundary->link->tie_count; t++, flow++) {
            const tl_branch *tie = tl_boundary_tie(boundary, t);
            double complex agreed = tie->from < area->own_bus_count ? flow->from : flow->to;
            double complex scheduled =
                CMPLX(tie->schedule_mw, tie->schedule_mvar) / area->grid.base_mva;
            int at = tl_branch_period_index(&area->grid, period, boundary->link->ties[t]);
            peer->subproblem.withdrawals[at] = link->agreed ? agreed : scheduled;
        }
    }
    free(flows);
}

/* Fills in the subproblem's input. */
static void hand_over(tl_peer *peer) {
    tl_subproblem *s = &peer->subproblem;
    s->price_scale = peer->price_scale;
    s->may_free_reference = tl_peer_may_free_reference(peer);
    s->final_gap = tl_peer_final_gap(peer) / GAP_MARGIN;
    s->disagreement = 0;
    for (int k = 0; k < peer->link_count; k++) {
        tl_link *link = &peer->links[k];
        s->links[k].is_frozen = link->is_frozen;
        s->links[k].residual = link->residuals;
        if (link->is_frozen) {
            freeze_ties(peer, link);
        } else if (link->residual > 1) {
            s->disagreement += isfinite(link->residual)
                                   ? link->agreement.primal_gap + link->agreement.dual_gap
                                   : INFINITY;
        }
    }
    peer->pacing->begin_solve(peer);
}

static tl_time solve_due(const tl_peer *peer) {
    if (peer->is_solving || peer->is_settled || peer->status != TL_STATUS_RUNNING ||
        peer->price_scale == 0) {
        return INFINITY;
    }
    return peer->pacing->solve_due(peer);
}

bool tl_peer_begin_solve(tl_peer *peer, tl_time now) {
    tl_peer_review(peer, now);
    if (solve_due(peer) > now) {
        return false;
    }
    hand_over(peer);
    peer->is_solving = true;
    peer->solve_began = now;
    return true;
}

void tl_peer_solve(tl_peer *peer) {
    peer->has_optimised = peer->pacing->solve(&peer->subproblem);
}

bool tl_peer_has_optimised(const tl_peer *peer) {
    return peer->has_optimised;
}

/* The cost as a signed power of two. The bucket changes only when the cost leaves 1 to
 * TL_BUCKET_SPAN times it, so that it does not flicker. */
static double bucket_of(double cost, double present) {
    if (present != 0 && cost / present >= 1 && cost / present < TL_BUCKET_SPAN) {
        return present;
    }
    return cost == 0 ? 0 : copysign(exp2(logb(cost)), cost);
}

static void watch_for_runaway(tl_peer *peer, tl_link *link) {
    tl_agreement a = link->agreement;
    const tl_model *model = peer->subproblem.model;
    /* Soft limits have prices above a model's own threshold, and keep its program solvable. */
    bool has_own_price = model->termination.runaway_price > 0 && !tl_is_live(&peer->job->options);
    double runaway_price = has_own_price ? model->termination.runaway_price : RUNAWAY_PRICE;
    bool is_beyond_return = a.price > BEYOND_RETURN * runaway_price * peer->price_scale;
    bool is_running_away = isfinite(link->residual) && (a.is_pulling_apart || is_beyond_return) &&
                           a.price > runaway_price * peer->price_scale &&
                           a.mismatch > RUNAWAY_MISMATCH;
    if (!is_running_away ||
        (!is_beyond_return && fabs(log2(a.mismatch / link->runaway_mismatch)) > 1)) {
        link->runaway = 0;
        link->runaway_mismatch = a.mismatch;
    }
    link->runaway += is_running_away;
    const tl_grid *grid = &peer->job->area.grid;
    char limit[TL_TEXT_SIZE] = "";
    bool defers = link->runaway >= RUNAWAY_SOLVES && model->termination.name_binding_limit &&
                  !model->termination.name_binding_limit(&peer->job->area, &peer->solution, limit);
    if (link->runaway >= (defers ? DEFERRAL_FACTOR : 1) * RUNAWAY_SOLVES) {
        const tl_branch *tie = &grid->branches[a.worst_tie];
        peer->own_status = TL_STATUS_INFEASIBLE;
        peer->own_reason[0] = '\0';
        tl_text_append(peer->own_reason,
                       "%sno price brings it to agree with area %d on tie %s-%s, where they stay "
                       "%.3g p.u. apart",
                       limit, link->neighbour, tl_label_of(grid, tie->from).text,
                       tl_label_of(grid, tie->to).text, a.mismatch);
    }
}

static void take_solution(tl_peer *peer) {
    tl_subproblem *s = &peer->subproblem;
    tl_solution_clear(&peer->solution);
    peer->solution = s->solution;
    s->solution = (tl_solution){0};
    peer->gap = s->gap;
    peer->aimed_gap = s->aimed_gap;
    peer->had_free_reference = s->has_free_reference;
    peer->cost_bucket = bucket_of(peer->solution.objective, peer->cost_bucket);
    uint64_t agent = tl_digest((uint64_t)peer->job->area.id, 0) ^ tl_digest(0, peer->incarnation);
    peer->solution_id = tl_digest(agent, peer->solves) | 1; /* 0 means none */
    peer->revision++;
    for (int k = 0; k < peer->link_count; k++) {
        tl_link *link = &peer->links[k];
        link->was_frozen = s->links[k].is_frozen;
        if (link->was_frozen) {
            link->own.solution = 0;
            continue;
        }
        if (s->links[k].has_update) {
            watch_for_runaway(peer, link);
        }
        tl_boundary_state_copy(&link->own, &s->links[k].own);
        link->own.solution = peer->solution_id;
        link->own_revision = peer->revision;
        tl_peer_compare(peer, link);
    }
}

void tl_peer_take_solve(tl_peer *peer, tl_time now) {
    assert(!peer->is_solving);
    peer->solves++;
    peer->solve_ms +=
        (now - peer->solve_began - peer->solve_ms) / fmin(SOLVE_TIME_SAMPLES, (double)peer->solves);
    peer->quiet_at = now + tl_peer_quiet_ms(peer);
    peer->own_status = peer->subproblem.status;
    TL_COPY(peer->own_reason, peer->subproblem.reason, TL_TEXT_SIZE);
    if (peer->own_status == TL_STATUS_OPTIMAL) {
        take_solution(peer);
    }
    bool has_failed =
        peer->own_status == TL_STATUS_INFEASIBLE || peer->own_status == TL_STATUS_FAILED;
    if (has_failed && tl_is_live(&peer->job->options) && peer->link_count && !peer->withdrawal[0]) {
        TL_COPY(peer->withdrawal, peer->own_reason, TL_TEXT_SIZE);
        peer->own_status = TL_STATUS_RUNNING;
        peer->subproblem.failures = 0;
    }
}

void tl_peer_withdraw(tl_peer *peer, const char *cause, tl_time now) {
    assert(tl_is_live(&peer->job->options) && *cause);
    if (!peer->withdrawal[0] && peer->link_count > 0) {
        tl_text_append(peer->withdrawal, "%s", cause);
        tl_peer_review(peer, now);
    }
}

bool tl_peer_has_withdrawn(const tl_peer *peer) {
    return peer->withdrawal[0];
}

void tl_peer_set_stuck(tl_peer *peer, bool is_stuck, tl_time now) {
    if (is_stuck != peer->is_stuck) {
        peer->is_stuck = is_stuck;
        tl_peer_review(peer, now);
    }
}

double tl_peer_solve_ms(const tl_peer *peer) {
    return peer->solve_ms;
}

void tl_peer_end_solve(tl_peer *peer, tl_time now) {
    assert(peer->is_solving);
    peer->is_solving = false;
    peer->pacing->end_solve(peer, now);
    tl_peer_review(peer, now);
}

tl_time tl_peer_message_deadline(const tl_peer *peer) {
    tl_time deadline = INFINITY;
    for (int k = 0; k < peer->link_count; k++) {
        deadline = fmin(deadline, tl_peer_send_due(peer, &peer->links[k]));
    }
    return deadline;
}

tl_time tl_peer_deadline(const tl_peer *peer) {
    tl_time deadline = peer->is_settled && !peer->is_quiet ? peer->quiet_at : solve_due(peer);
    deadline = fmin(fmin(deadline, peer->check_due), tl_peer_message_deadline(peer));
    for (int k = 0; k < peer->link_count; k++) {
        const tl_link *link = &peer->links[k];
        if (!link->is_silent) {
            deadline = fmin(deadline, link->channel.heard_at + peer->job->options.peer_timeout_ms);
        }
    }
    return deadline;
}

tl_status tl_peer_status(const tl_peer *peer) {
    return peer->status;
}

uint64_t tl_peer_verdict_serial(const tl_peer *peer) {
    return peer->verdict_serial;
}
