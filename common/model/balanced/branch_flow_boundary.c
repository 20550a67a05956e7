/* The consensus variables of a branch-flow model: for one tie after another, its flows and then its
 * squared voltages. */
#include <assert.h>

#include "model/formulation.h"

enum {
    PRODUCTS_PER_TIE = 4
};

static const double *entries_of(const tl_boundary *boundary, const double *s, int tie) {
    return s + (ptrdiff_t)tie * boundary->model->branch_flow->tie_size;
}

static int choose(tl_boundary *boundary) {
    assert(boundary->model->branch_flow->tie_size <= TL_MOST_TIE_ENTRIES);
    return boundary->model->branch_flow->tie_size * boundary->link->tie_count;
}

static bool is_flow(const tl_boundary *boundary, int index) {
    const tl_branch_flow_model *model = boundary->model->branch_flow;
    return index % model->tie_size < model->tie_size - model->tie_voltages;
}

static double flat(const tl_boundary *boundary, int index) {
    return is_flow(boundary, index) ? 0 : 1;
}

static tl_linear expression(const tl_formulation *f, const tl_boundary *boundary, int index) {
    const tl_branch_flow_model *model = f->model->branch_flow;
    return model->tie_entry(f, boundary->link->ties[index / model->tie_size],
                            index % model->tie_size);
}

static void flows(const tl_boundary *boundary, const double *s, tl_branch_flow *flows) {
    for (int tie = 0; tie < boundary->link->tie_count; tie++) {
        flows[tie] = boundary->model->branch_flow->tie_flow(tl_boundary_tie(boundary, tie),
                                                            entries_of(boundary, s, tie));
    }
}

/* Near 1 p.u., d|V| = d|V|^2 / 2. Without voltages the distance is NaN, which fmax passes over. */
static void distances(const tl_boundary *boundary, const double *s, const double *other,
                      double *distances) {
    const tl_branch_flow_model *model = boundary->model->branch_flow;
    for (int tie = 0; tie < boundary->link->tie_count; tie++) {
        const double *ours = entries_of(boundary, s, tie);
        const double *theirs = entries_of(boundary, other, tie);
        distances[tie] = NAN;
        for (int i = model->tie_size - model->tie_voltages; i < model->tie_size; i++) {
            distances[tie] = fmax(distances[tie], fabs(ours[i] - theirs[i]) / 2);
        }
    }
}

static void tie_numbers(const tl_boundary *boundary, const double *s, double *numbers) {
    assert(boundary->model->relaxation);
    for (int tie = 0; tie < boundary->link->tie_count; tie++, numbers += PRODUCTS_PER_TIE) {
        boundary->model->relaxation->tie_products(tl_boundary_tie(boundary, tie),
                                                  entries_of(boundary, s, tie), numbers);
    }
}

const tl_boundary_form tl_branch_flow_boundary = {.choose = choose,
                                                  .flat = flat,
                                                  .is_flow = is_flow,
                                                  .expression = expression,
                                                  .flows = flows,
                                                  .distances = distances,
                                                  .tie_numbers = tie_numbers};
