/* An area's local optimal power flow:
 *
 *     minimise  cost(x) + sum over live links of (s'Ws/2 - z's)
 *                       + the penalties for frozen ties and soft limits (model/penalties.h)
 *                       + ANCHOR_RHO * price scale * (reference angle - its last value)^2 / 2
 *
 * subject to the model's power flow equations and limits. The last term is there only while the
 * reference angle is free. The program is built again only when the frozen ties or that freedom
 * change; otherwise just W and z do, and the solver starts warm. */
#include "method/subproblem.h"

#include <assert.h>

#include "base/memory.h"
#include "grid/horizon.h"
#include "model/explain.h"

/* Per squared radian, in price scales: the same as a link's first penalty on an angle. */
static const double ANCHOR_RHO = 20;

/* After a failed solve the penalties are reset, and made RETRY_STIFFENING times stiffer with each
 * further failure. A stiff penalty keeps the area near a point that it has solved before. */
static const int MOST_FAILURES = 5;
static const double RETRY_STIFFENING = 10;

/* The smoothing gap of choose_gap. A wider one lets the curvature see limits from further off, but
 * keeps the area further from its optimum. The ideal is the links' disagreement over
 * DISAGREEMENT_PER_GAP, and at most one price scale for every BUSES_PER_WIDEST_GAP buses. */
static const double DISAGREEMENT_PER_GAP = 20, BUSES_PER_WIDEST_GAP = 10;
/* Each solve shrinks the gap towards the ideal, to between these shares of the last. */
static const double SLOWEST_GAP_FALL = 0.9, FASTEST_GAP_FALL = 0.6;
/* But it is never more than MOST_GAP_LAG times the ideal, so that it follows a fast convergence.
 * Nor is it MOST_GAP_LEAD times less, so that it rises again after a real disturbance. */
static const double MOST_GAP_LAG = 3, MOST_GAP_LEAD = 30;

void tl_subproblem_init(tl_subproblem *s, const tl_model *model, const tl_method *method,
                        const tl_area *area, const tl_options *options,
                        const tl_boundary *boundaries) {
    assert(!method->create == !method->destroy);
    assert(boundaries || area->link_count == 0);
    *s = (tl_subproblem){.links = TL_NEW(tl_subproblem_link, area->link_count),
                         .withdrawals = TL_NEW(double complex, tl_period_count(&area->grid) *
                                                                   area->grid.branch_count),
                         .model = model,
                         .method = method,
                         .area = area,
                         .options = options,
                         .boundaries = boundaries};
    for (int k = 0; k < area->link_count; k++) {
        int payload_size = method->payload_size ? method->payload_size(&boundaries[k]) : 0;
        tl_boundary_state_init(&s->links[k].theirs, boundaries[k].size, payload_size);
        tl_boundary_state_init(&s->links[k].own, boundaries[k].size, payload_size);
        TL_COPY(s->links[k].own.value, boundaries[k].flat, boundaries[k].size);
        tl_penalty_init(&s->links[k].penalty, &boundaries[k]);
    }
    s->state = method->create ? method->create(s) : NULL;
}

void tl_subproblem_clear(tl_subproblem *s) {
    if (s->state) {
        s->method->destroy(s->state);
    }
    for (int k = 0; k < s->area->link_count; k++) {
        tl_boundary_state_clear(&s->links[k].theirs);
        tl_boundary_state_clear(&s->links[k].own);
        tl_penalty_clear(&s->links[k].penalty);
    }
    tl_solver_free(s->solver);
    tl_formulation_clear(&s->formulation);
    tl_solution_clear(&s->solution);
    TL_FREE(s->links, s->withdrawals);
}

/* Whether the program has this link's ties as they now are: live, or frozen at the same flows. */
static bool link_is_formulated(const tl_subproblem *s, int k) {
    const tl_area_link *link = &s->area->links[k];
    for (int period = 0; period < s->boundaries[k].period_count; period++) {
        for (int t = 0; t < link->tie_count; t++) {
            int at = tl_branch_period_index(&s->area->grid, period, link->ties[t]);
            const tl_branch_place *place = &s->formulation.periods[period].branches[link->ties[t]];
            if (place->is_frozen != s->links[k].is_frozen ||
                (place->is_frozen && place->withdrawal != s->withdrawals[at])) {
                return false;
            }
        }
    }
    return true;
}

static bool is_formulated(const tl_subproblem *s) {
    bool is_current = s->solver != NULL && s->has_free_reference == s->may_free_reference;
    for (int k = 0; is_current && k < s->area->link_count; k++) {
        is_current = link_is_formulated(s, k);
    }
    return is_current;
}

/* A fixed reference angle has to drag every other angle in the fleet to itself, which takes rounds
 * in proportion to the fleet's size. So a lone reference is left free, and the result is rotated
 * back. A proximal term, the anchor, ties it to its last angle. Its block comes after those of the
 * links. */
static void add_anchor(tl_subproblem *s) {
    tl_formulation *f = &s->formulation;
    for (int bus = 0; bus < s->area->own_bus_count; bus++) {
        if (s->area->grid.buses[bus].type == TL_BUS_REFERENCE &&
            !tl_bus_place_of(f, bus)->fixes_angle) {
            double at_flat = 0;
            tl_linear angle = s->model->program->angle(f, bus, &at_flat);
            tl_program_share(&f->program, tl_program_block(&f->program), angle);
            s->anchor = s->round ? s->anchor : at_flat;
        }
    }
}

static bool has_anchor(const tl_subproblem *s) {
    return s->formulation.program.block_count > s->area->link_count;
}

static void formulate(tl_subproblem *s) {
    bool *is_frozen = TL_NEW(bool, s->area->link_count);
    for (int k = 0; k < s->area->link_count; k++) {
        is_frozen[k] = s->links[k].is_frozen;
    }
    tl_solver_free(s->solver);
    tl_formulation_clear(&s->formulation);
    tl_formulation_init(&s->formulation, s->model, s->area, s->options, s->boundaries,
                        &(tl_frozen_ties){is_frozen, s->withdrawals, s->price_scale,
                                          s->method->has_free_reference || s->may_free_reference});
    s->has_free_reference = s->may_free_reference;
    if (s->has_free_reference) {
        add_anchor(s);
    }
    assert(s->formulation.program.block_count >= s->area->link_count); /* block k is link k's */
    s->solver = tl_solver_new(&s->formulation.program);
    free(is_frozen);
}

static void update_penalty(tl_subproblem *s, int k) {
    tl_subproblem_link *link = &s->links[k];
    if (s->method->update && link->penalty.scale == 0) {
        tl_penalty_reset(&link->penalty, s->price_scale, link->own.value);
    }
    if (s->method->update && link->has_update) {
        s->method->update(&link->penalty, &(tl_exchange){&link->own, &link->theirs, s->price_scale,
                                                         link->residual});
    }
    tl_solver_set_penalty(s->solver, k, link->penalty.w, link->penalty.z);
}

/* The duality gap for the next solve. While the links disagree, a solve stops early on the central
 * path. That smooths the area's cost, so that its curvature sees limits coming and does not jump
 * when they bind. A gap that followed every rise of the disagreement would itself keep the links
 * moving, so it falls steadily. */
static double choose_gap(tl_subproblem *s) {
    double gap = 0;
    if (s->method->smooths && s->disagreement > 0) {
        double widest = s->price_scale * s->area->own_bus_count / BUSES_PER_WIDEST_GAP;
        double ideal = fmin(widest, s->disagreement / DISAGREEMENT_PER_GAP);
        double lowest = fmin(FASTEST_GAP_FALL * s->aimed_gap, MOST_GAP_LAG * ideal);
        gap = fmin(SLOWEST_GAP_FALL * s->aimed_gap, fmax(lowest, ideal));
        gap = s->aimed_gap > 0 ? fmax(gap, ideal / MOST_GAP_LEAD) : ideal;
    }
    return s->aimed_gap = fmax(gap, s->final_gap);
}

static void describe_link(tl_subproblem *s, int k) {
    tl_subproblem_link *link = &s->links[k];
    link->own.round = s->round;
    link->own.damping_level = link->penalty.safeguard.own_level;
    tl_solver_shared(s->solver, k, link->own.value);
    tl_penalty_price(&link->penalty, link->own.value, link->own.price);
    if (s->method->describe) {
        s->method->describe(&link->penalty, s->solver, k, &link->own);
    }
}

void tl_subproblem_report_deviation(tl_subproblem *s, int branch, double complex deviation) {
    const tl_grid *grid = &s->area->grid;
    s->reason[0] = '\0';
    tl_text_append(s->reason,
                   "area %d cannot keep tie %s-%s at its frozen flow, and needs %+.4g MW "
                   "and %+.4g MVAr from it",
                   s->area->id, tl_label_of(grid, grid->branches[branch].from).text,
                   tl_label_of(grid, grid->branches[branch].to).text,
                   -creal(deviation) * grid->base_mva, -cimag(deviation) * grid->base_mva);
}

static void report_largest_deviation(tl_subproblem *s) {
    const tl_grid *grid = &s->area->grid;
    double largest = s->options->tolerance;
    for (int period = 0; period < tl_period_count(grid); period++) {
        for (int i = 0; i < grid->branch_count; i++) {
            if (!s->formulation.periods[period].branches[i].is_frozen) {
                continue;
            }
            double complex deviation =
                tl_formulation_deviation(&s->formulation, period, i, tl_solver_point(s->solver));
            if (cabs(deviation) > largest) {
                largest = cabs(deviation);
                tl_subproblem_report_deviation(s, i, deviation);
            }
        }
    }
}

static void publish(tl_subproblem *s) {
    s->status = TL_STATUS_OPTIMAL;
    s->failures = 0;
    for (int k = 0; k < s->area->link_count; k++) {
        s->round = s->links[k].theirs.round > s->round ? s->links[k].theirs.round : s->round;
    }
    s->round++;
    s->gap = tl_solver_gap(s->solver);
    tl_solution_clear(&s->solution);
    tl_formulation_read(&s->formulation, s->solver, &s->solution);
    report_largest_deviation(s);
    if (has_anchor(s)) {
        tl_solver_shared(s->solver, s->area->link_count, &s->anchor);
    }
    for (int k = 0; k < s->area->link_count; k++) {
        if (!s->links[k].is_frozen) {
            describe_link(s, k);
        }
    }
}

/* The area's constraints are a part of the grid's, so if they cannot be met, nor can the grid's.
 * Otherwise a penalty has made the solver fail, and the next solve has plain ones. */
static void recover(tl_subproblem *s) {
    if (tl_explain_failure(&s->formulation, s->reason)) {
        s->status = TL_STATUS_INFEASIBLE;
    } else if (++s->failures < MOST_FAILURES) {
        s->status = TL_STATUS_RUNNING;
        for (int k = 0; k < s->area->link_count; k++) {
            tl_penalty_reset(&s->links[k].penalty,
                             s->price_scale * pow(RETRY_STIFFENING, s->failures - 1),
                             s->links[k].own.value);
        }
    } else {
        s->status = TL_STATUS_FAILED;
        tl_text_append(s->reason, "its local solve failed %d times in a row", s->failures);
    }
}

void tl_subproblem_solve(tl_subproblem *s) {
    assert(s->model->program && s->price_scale > 0);
    if (!is_formulated(s)) {
        formulate(s);
    }
    double scale = s->price_scale;
    for (int k = 0; k < s->area->link_count; k++) {
        if (!s->links[k].is_frozen) {
            update_penalty(s, k);
            scale = fmax(scale, s->links[k].penalty.scale);
        }
    }
    if (has_anchor(s)) {
        double w = ANCHOR_RHO * s->price_scale, z = w * s->anchor;
        tl_solver_set_penalty(s->solver, s->area->link_count, &w, &z);
    }
    s->reason[0] = '\0';
    if (tl_solver_solve(s->solver, (tl_accuracy){scale, choose_gap(s)})) {
        publish(s);
    } else {
        recover(s);
    }
}
