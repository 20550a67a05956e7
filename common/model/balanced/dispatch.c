/* Power exchange over limited links, with no voltages and no losses (Ananduta et al. 2021,
 * (1), (2) and (10)). A bus has no state, and each branch's flow is a variable. */
#include "model/forest.h"

static void add_bus(tl_formulation *f, int index) {
    if (tl_bus_place_of(f, index)->balance != TL_NONE) {
        tl_program_term(&f->program, tl_formulation_balance(f, index, 0), TL_NONE, TL_NONE,
                        f->area->grid.buses[index].shunt_mw / f->area->grid.base_mva);
    }
}

static void add_branch(tl_formulation *f, int index) {
    const tl_branch *branch = &f->area->grid.branches[index];
    int feeds = tl_branch_place_of(f, index)->feeds;
    int group = tl_bus_place_of(f, feeds == TL_NONE ? branch->from : feeds)->group;
    int flow = tl_program_variable(&f->program, group, -INFINITY, INFINITY, 0);
    tl_branch_place_of(f, index)->series.re = tl_linear_of(flow);
    if (branch->to < f->area->own_bus_count) {
        tl_program_term(&f->program, tl_formulation_balance(f, branch->to, 0), flow, TL_NONE, -1);
    }
    if (branch->from < f->area->own_bus_count) {
        tl_program_term(&f->program, tl_formulation_balance(f, branch->from, 0), flow, TL_NONE, 1);
    }
    double rating = tl_formulation_rating(f, index);
    if (isfinite(rating) && tl_formulation_keeps_rating(f, index)) {
        int form = tl_formulation_row(f, group, -rating, rating, 0, TL_ROW_RATING, index);
        tl_program_term(&f->program, form, flow, TL_NONE, 1);
    }
}

static tl_linear tie_entry(const tl_formulation *f, int branch, int entry) {
    (void)entry;
    return tl_branch_place_of(f, branch)->series.re;
}

static tl_branch_flow tie_flow(const tl_branch *branch, const double *entries) {
    (void)branch;
    return (tl_branch_flow){entries[0], -entries[0]};
}

static const tl_program_builder PROGRAM = {.network = &tl_balanced_network,
                                           .prepare = tl_pair_flows,
                                           .add_bus = add_bus,
                                           .add_branch = add_branch};
static const tl_branch_flow_model BRANCH_FLOW = {
    .tie_size = 1, .tie_entry = tie_entry, .tie_flow = tie_flow};

const tl_model tl_model_dispatch = {.name = "dispatch",
                                    .parts = 1,
                                    .boundary = &tl_branch_flow_boundary,
                                    .program = &PROGRAM,
                                    .branch_flow = &BRANCH_FLOW};
