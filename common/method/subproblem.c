#include "method/subproblem.h"

#include "base/memory.h"
#include "grid/horizon.h"
#include "model/explain.h"

/* Per squared radian, in price scales. */
static const double ANCHOR_RHO = 20;
enum {
    MOST_FAILURES = 5
};

void tl_subproblem_init(tl_subproblem *s, const tl_model *model, const tl_method *method,
                        const tl_area *area, const tl_options *options,
                        const tl_boundary *boundaries) {
    *s = (tl_subproblem){.links = TL_NEW(tl_subproblem_link, area->link_count),
                         .withdrawals = TL_NEW(double complex, tl_period_count(&area->grid) *
                                                                   area->grid.branch_count),
                         .model = model,
                         .method = method,
                         .area = area,
                         .options = options,
                         .boundaries = boundaries};
    for (int k = 0; k < area->link_count; k++) {
        int note_size = method->note_size ? method->note_size(&boundaries[k]) : 0;
        tl_boundary_state_init(&s->links[k].theirs, boundaries[k].size, note_size);
        tl_boundary_state_init(&s->links[k].own, boundaries[k].size, note_size);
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

static bool is_formulated(const tl_subproblem *s) {
    for (int k = 0; s->solver && k < s->area->link_count; k++) {
        int ties = s->area->links[k].tie_count;
        for (int t = 0; t < s->boundaries[k].period_count * ties; t++) {
            int period = t / ties, branch = s->area->links[k].ties[t % ties];
            int tie = tl_branch_period_index(&s->area->grid, period, branch);
            const tl_branch_place *place = &s->formulation.periods[period].branches[branch];
            if (place->is_frozen != s->links[k].is_frozen ||
                (place->is_frozen && place->withdrawal != s->withdrawals[tie])) {
                return false;
            }
        }
    }
    return s->solver != NULL && s->floats == s->may_float;
}

/* A fixed reference angle has to drag every other angle in the fleet to itself, which takes rounds
 * in proportion to the fleet's size. A lone reference can float, and the result be turned back.
 * It is only tied to where it last was, by a block after those of the links. */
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
                        &(tl_frozen_ties){is_frozen, s->withdrawals,
                                          TL_DEVIATION_PRICE * s->price_scale,
                                          s->method->has_free_reference || s->may_float});
    s->floats = s->may_float;
    if (s->floats) {
        add_anchor(s);
    }
    s->solver = tl_solver_new(&s->formulation.program);
    free(is_frozen);
}

static void update_penalty(tl_subproblem *s, int k) {
    tl_subproblem_link *link = &s->links[k];
    if (s->method->absorb && link->penalty.scale == 0) {
        tl_penalty_reset(&link->penalty, s->price_scale, link->own.value);
    }
    if (s->method->absorb && link->has_news) {
        s->method->absorb(&link->penalty, &(tl_exchange){&link->own, &link->theirs, s->price_scale,
                                                         link->residual});
    }
    tl_solver_set_penalty(s->solver, k, link->penalty.w, link->penalty.z);
}

/* While the links disagree, stop on the central path. That smooths the area's cost, so that its
 * curvature sees limits coming and does not jump when they bind. A gap that followed every rise of
 * the disagreement would itself keep the links moving, so it falls steadily, and rises only after
 * a real upset. */
static double choose_gap(tl_subproblem *s) {
    double gap = 0;
    if (s->method->smooths && s->disagreement > 0) {
        double widest = s->price_scale * s->area->own_bus_count / 10;
        double fitting = fmin(widest, s->disagreement / 20);
        gap = fmin(0.9 * s->aimed_gap, fmax(fmin(0.6 * s->aimed_gap, 3 * fitting), fitting));
        gap = s->aimed_gap > 0 ? fmax(gap, fitting / 30) : fitting;
    }
    return s->aimed_gap = fmax(gap, s->final_gap);
}

static void describe_link(tl_subproblem *s, int k) {
    tl_subproblem_link *link = &s->links[k];
    link->own.round = s->round;
    link->own.caution = link->penalty.safeguard.caution;
    tl_solver_shared(s->solver, k, link->own.value);
    tl_penalty_price(&link->penalty, link->own.value, link->own.price);
    if (s->method->describe) {
        s->method->describe(&link->penalty, s->solver, k, &link->own);
    }
}

void tl_subproblem_note_deviation(tl_subproblem *s, int branch, double complex deviation) {
    const tl_grid *grid = &s->area->grid;
    s->reason[0] = '\0';
    tl_text_append(s->reason,
                   "area %d cannot keep tie %s-%s at its held flow, and needs %+.4g MW "
                   "and %+.4g MVAr from it",
                   s->area->id, tl_label_of(grid, grid->branches[branch].from).text,
                   tl_label_of(grid, grid->branches[branch].to).text,
                   -creal(deviation) * grid->base_mva, -cimag(deviation) * grid->base_mva);
}

static void note_departure(tl_subproblem *s) {
    const tl_grid *grid = &s->area->grid;
    double largest = s->options->tolerance;
    for (int at = 0; at < tl_period_count(grid) * grid->branch_count; at++) {
        int i = at % grid->branch_count;
        int period = at / grid->branch_count;
        if (!s->formulation.periods[period].branches[i].is_frozen) {
            continue;
        }
        double complex deviation =
            tl_formulation_deviation(&s->formulation, period, i, tl_solver_point(s->solver));
        if (cabs(deviation) > largest) {
            largest = cabs(deviation);
            tl_subproblem_note_deviation(s, i, deviation);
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
    note_departure(s);
    if (has_anchor(s)) {
        tl_solver_shared(s->solver, s->area->link_count, &s->anchor);
    }
    for (int k = 0; k < s->area->link_count; k++) {
        if (!s->links[k].is_frozen) {
            describe_link(s, k);
        }
    }
}

/* The area's rows are a part of the grid's, so if they cannot be met, nor can the grid's.
 * Otherwise a penalty has led the solver astray: try again with plain ones. */
static void recover(tl_subproblem *s) {
    if (tl_explain_failure(&s->formulation, s->reason)) {
        s->status = TL_STATUS_INFEASIBLE;
    } else if (++s->failures < MOST_FAILURES) {
        s->status = TL_STATUS_RUNNING;
        for (int k = 0; k < s->area->link_count; k++) {
            tl_penalty_reset(&s->links[k].penalty, s->price_scale * pow(10, s->failures - 1),
                             s->links[k].own.value);
        }
    } else {
        s->status = TL_STATUS_FAILED;
        tl_text_append(s->reason, "its local solve failed %d times in a row", s->failures);
    }
}

void tl_subproblem_solve(tl_subproblem *s) {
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
