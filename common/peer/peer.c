/* A peer's life cycle, and the hand-over to and from its subproblem. */
#include "base/random.h"
#include "model/generators.h"
#include "peer/state.h"

/* A link has no solution once its price has been this many price scales for so many solves in a
 * row, with its two sides still pulling apart at a steady distance. An iteration that has merely
 * overshot moves them about. */
static const double RUNAWAY_PRICE = 1e5, RUNAWAY_MISMATCH = 1e-6;
/* At so many times that price, how they move no longer matters: it does not come back. */
static const double BEYOND_RETURN = 1e4;
enum {
    RUNAWAY_SOLVES = 10
};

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
                      .price_class = tl_typical_price(&area->grid, job->options.objective),

                      .survey_due = INFINITY,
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
        tl_boundary_state_init(&peer->links[k].own, like->size, like->note_size);
        tl_boundary_state_init(&peer->links[k].theirs, like->size, like->note_size);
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
    tl_roster_clear(&peer->roster);
    tl_solution_clear(&peer->solution);
    TL_FREE(peer->links, peer->boundaries, peer->outgoing.data, peer);
}

/* Sets each tie's draw to the last agreed flow, or else to its schedule. */
static void hold_ties(tl_peer *peer, const tl_link *link) {
    const tl_area *area = &peer->job->area;
    const tl_area_link *ties = link->boundary->link;
    int count = link->boundary->period_count * ties->tie_count;
    tl_branch_flow *flows = TL_NEW(tl_branch_flow, count);
    if (link->agreed) {
        tl_boundary_flows(link->boundary, link->agreed, flows);
    }
    for (int t = 0; t < count; t++) {
        int period = t / ties->tie_count, branch = ties->ties[t % ties->tie_count];
        const tl_branch *tie = &area->grid.branches[branch];
        double complex agreed = tie->from < area->own_bus_count ? flows[t].from : flows[t].to;
        peer->subproblem.withdrawals[period * area->grid.branch_count + branch] =
            link->agreed ? agreed
                         : CMPLX(tie->schedule_mw, tie->schedule_mvar) / area->grid.base_mva;
    }
    free(flows);
}

static void hand_over(tl_peer *peer) {
    tl_subproblem *s = &peer->subproblem;
    s->price_scale = peer->price_scale;
    s->may_float = tl_peer_may_float(peer);
    s->final_gap = tl_peer_final_gap(peer) / 3;
    s->disagreement = 0;
    for (int k = 0; k < peer->link_count; k++) {
        tl_link *link = &peer->links[k];
        s->links[k].is_frozen = link->is_frozen;
        s->links[k].residual = link->residuals;
        if (link->is_frozen) {
            hold_ties(peer, link);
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

/* The class moves only when the cost leaves 1 to 4 times it, so that it does not flicker. */
static double class_of(double cost, double present) {
    if (present != 0 && cost / present >= 1 && cost / present < 4) {
        return present;
    }
    return cost == 0 ? 0 : copysign(exp2(logb(cost)), cost);
}

static void watch_for_runaway(tl_peer *peer, tl_link *link) {
    tl_agreement a = link->agreement;
    const tl_model *model = peer->subproblem.model;
    double dear =
        model->termination.runaway_price > 0 ? model->termination.runaway_price : RUNAWAY_PRICE;
    bool is_gone = a.price > BEYOND_RETURN * dear * peer->price_scale;
    bool is_running_away = isfinite(link->residual) && (a.is_pulling_apart || is_gone) &&
                           a.price > dear * peer->price_scale && a.mismatch > RUNAWAY_MISMATCH;
    if (!is_running_away || (!is_gone && fabs(log2(a.mismatch / link->runaway_mismatch)) > 1)) {
        link->runaway = 0;
        link->runaway_mismatch = a.mismatch;
    }
    link->runaway += is_running_away;
    const tl_grid *grid = &peer->job->area.grid;
    char limit[TL_TEXT_SIZE] = "";
    /* An area that can name a limit speaks first. */
    bool defers = link->runaway >= RUNAWAY_SOLVES && model->termination.name_binding_limit &&
                  !model->termination.name_binding_limit(&peer->job->area, &peer->solution, limit);
    if (link->runaway >= (defers ? 4 : 1) * RUNAWAY_SOLVES) {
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
    peer->has_floated = s->floats;
    peer->cost_class = class_of(peer->solution.objective, peer->cost_class);
    uint64_t agent = tl_digest((uint64_t)peer->job->area.id, 0) ^ tl_digest(0, peer->incarnation);
    peer->solution_id = tl_digest(agent, peer->solves) | 1;
    peer->revision++;
    for (int k = 0; k < peer->link_count; k++) {
        tl_link *link = &peer->links[k];
        link->was_frozen = s->links[k].is_frozen;
        if (link->was_frozen) {
            link->own.solution = 0;
            continue;
        }
        if (s->links[k].has_news) {
            watch_for_runaway(peer, link);
        }
        tl_boundary_state_copy(&link->own, &s->links[k].own);
        link->own.solution = peer->solution_id;
        link->own_revision = peer->revision;
        tl_peer_compare(peer, link);
    }
}

void tl_peer_take_solve(tl_peer *peer, tl_time now) {
    peer->solves++;
    peer->solve_ms += (now - peer->solve_began - peer->solve_ms) / fmin(4, (double)peer->solves);
    peer->quiet_at = now + tl_peer_quiet_ms(peer);
    peer->own_status = peer->subproblem.status;
    TL_COPY(peer->own_reason, peer->subproblem.reason, TL_TEXT_SIZE);
    if (peer->own_status == TL_STATUS_OPTIMAL) {
        take_solution(peer);
    }
}

void tl_peer_end_solve(tl_peer *peer, tl_time now) {
    peer->is_solving = false;
    peer->pacing->end_solve(peer, now);
    tl_peer_review(peer, now);
}

tl_time tl_peer_deadline(const tl_peer *peer) {
    tl_time deadline = peer->is_settled && !peer->is_quiet ? peer->quiet_at : solve_due(peer);
    deadline = fmin(deadline, peer->survey_due);
    for (int k = 0; k < peer->link_count; k++) {
        const tl_link *link = &peer->links[k];
        deadline = fmin(deadline, tl_peer_send_due(peer, link));
        if (!link->is_unheard) {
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
