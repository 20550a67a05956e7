/* Power exchange over limited links, with no voltages and no losses (Ananduta et al. 2021,
 * (1), (2) and (10)). A bus has no state, and each branch's flow is a variable. */
#include "base/memory.h"
#include "model/formulation.h"

static void add_bus(tl_formulation *f, int index) {
    if (f->buses[index].balance != TL_NONE) {
        tl_program_term(&f->program, tl_formulation_balance(f, index, 0), TL_NONE, TL_NONE,
                        f->area->grid.buses[index].shunt_mw / f->area->grid.base_mva);
    }
}

typedef struct {
    const tl_formulation *f;
    int *first, *next; /* the live branch ends at each bus, as linked lists of 2 branch + end + 1 */
    int *queue, queued;
    bool *is_reached;
} search;

static void enqueue(search *s, int bus) {
    s->is_reached[bus] = true;
    s->queue[s->queued++] = bus;
}

/* Grows the forest from the buses that are queued, from `at` on. */
static void spread(search *s, int at) {
    for (; at < s->queued; at++) {
        for (int end = s->first[s->queue[at]]; end; end = s->next[end]) {
            int index = (end - 1) / 2;
            const tl_branch *branch = &s->f->area->grid.branches[index];
            int other = branch->from + branch->to - s->queue[at];
            if (!s->is_reached[other]) {
                enqueue(s, other);
                s->f->branches[index].feeds = other;
            }
        }
    }
}

/* A balance can only be solved for a flow, so each bus takes the branch that leads to it in a
 * spanning forest. The roots are the far buses, which have no balance, or else a generator's. */
static void pair_flows(tl_formulation *f) {
    const tl_grid *grid = &f->area->grid;
    search s = {.f = f,
                .first = TL_NEW(int, grid->bus_count),
                .next = TL_NEW(int, 2 * grid->branch_count + 1),
                .queue = TL_NEW(int, grid->bus_count),
                .is_reached = TL_NEW(bool, grid->bus_count)};
    for (int end = 1; end <= 2 * grid->branch_count; end++) {
        int index = (end - 1) / 2;
        int bus = end % 2 ? grid->branches[index].from : grid->branches[index].to;
        f->branches[index].feeds = TL_NONE;
        if (!f->branches[index].is_held) {
            s.next[end] = s.first[bus];
            s.first[bus] = end;
        }
    }
    for (int bus = f->area->own_bus_count; bus < grid->bus_count; bus++) {
        enqueue(&s, bus);
    }
    spread(&s, 0);
    for (int i = 0; i < grid->generator_count + grid->bus_count; i++) {
        int root = i < grid->generator_count ? grid->generators[i].bus : i - grid->generator_count;
        if (!s.is_reached[root]) {
            enqueue(&s, root);
            spread(&s, s.queued - 1);
        }
    }
    TL_FREE(s.first, s.next, s.queue, s.is_reached);
}

/* The from side of a tie keeps its limit, as in the other models. */
static void add_branch(tl_formulation *f, int index) {
    const tl_branch *branch = &f->area->grid.branches[index];
    int feeds = f->branches[index].feeds;
    int group = f->buses[feeds == TL_NONE ? branch->from : feeds].group;
    int flow = tl_program_variable(&f->program, group, -INFINITY, INFINITY, 0);
    f->branches[index].series.re = tl_linear_of(flow);
    if (branch->to < f->area->own_bus_count) {
        tl_program_term(&f->program, tl_formulation_balance(f, branch->to, 0), flow, TL_NONE, -1);
    }
    if (branch->from >= f->area->own_bus_count) {
        return;
    }
    tl_program_term(&f->program, tl_formulation_balance(f, branch->from, 0), flow, TL_NONE, 1);
    double rating = tl_formulation_rating(f, index);
    if (isfinite(rating)) {
        int form = tl_formulation_row(f, group, -rating, rating, 0, TL_ROW_RATING, index);
        tl_program_term(&f->program, form, flow, TL_NONE, 1);
    }
}

const tl_model tl_model_dispatch = {.name = "dispatch",
                                    .parts = 1,
                                    .is_stateless = true,
                                    .prepare = pair_flows,
                                    .add_bus = add_bus,
                                    .add_branch = add_branch};
