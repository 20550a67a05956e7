#include "model/boundary.h"

#include <assert.h>

#include "base/memory.h"
#include "grid/horizon.h"

void tl_boundary_init(tl_boundary *boundary, const tl_model *model, const tl_area *area, int link) {
    assert(link >= 0 && link < area->link_count);
    *boundary = (tl_boundary){.model = model, .grid = &area->grid, .link = &area->links[link]};
    boundary->period_count = tl_period_count(&area->grid);
    boundary->period_size = model->boundary->choose(boundary);
    boundary->size = boundary->period_count * boundary->period_size;
    boundary->flat = TL_NEW(double, boundary->size);
    for (int i = 0; i < boundary->size; i++) {
        boundary->flat[i] = model->boundary->flat(boundary, i % boundary->period_size);
    }
}

void tl_boundary_clear(tl_boundary *boundary) {
    TL_FREE(boundary->entries, boundary->flat, boundary->ends);
}

bool tl_boundary_is_flow(const tl_boundary *boundary, int index) {
    assert(index >= 0 && index < boundary->size);
    return boundary->model->boundary->is_flow(boundary, index % boundary->period_size);
}

void tl_boundary_flows(const tl_boundary *boundary, const double *s, tl_branch_flow *flows) {
    for (int period = 0; period < boundary->period_count; period++) {
        boundary->model->boundary->flows(boundary, tl_boundary_period(boundary, s, period), flows);
        flows += boundary->link->tie_count;
    }
}

void tl_boundary_tie_numbers(const tl_boundary *boundary, const double *s, double *numbers) {
    assert(boundary->model->boundary->tie_numbers);
    boundary->model->boundary->tie_numbers(boundary, s, numbers);
}

static double larger_part(double complex value) {
    return fmax(fabs(creal(value)), fabs(cimag(value)));
}

double tl_boundary_mismatch(const tl_boundary *boundary, const double *s, const double *other,
                            int *branch) {
    const tl_boundary_form *form = boundary->model->boundary;
    int ties = boundary->link->tie_count;
    tl_branch_flow *ours = TL_NEW(tl_branch_flow, ties), *theirs = TL_NEW(tl_branch_flow, ties);
    double *distances = TL_NEW(double, ties), worst = -1;
    for (int period = 0; period < boundary->period_count; period++) {
        const double *our_s = tl_boundary_period(boundary, s, period);
        const double *their_s = tl_boundary_period(boundary, other, period);
        form->flows(boundary, our_s, ours);
        form->flows(boundary, their_s, theirs);
        form->distances(boundary, our_s, their_s, distances);
        for (int tie = 0; tie < ties; tie++) {
            double mismatch = fmax(fmax(larger_part(ours[tie].from - theirs[tie].from),
                                        larger_part(ours[tie].to - theirs[tie].to)),
                                   distances[tie]);
            if (!(mismatch <= worst)) {
                worst = isnan(mismatch) ? INFINITY : mismatch;
                *branch = boundary->link->ties[tie];
            }
        }
    }
    TL_FREE(ours, theirs, distances);
    return worst;
}
