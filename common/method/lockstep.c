#include "method/lockstep.h"

#include <stddef.h>

#include "base/random.h"
#include "method/subproblem.h"
#include "method/tolerance.h"

void tl_subproblem_step(tl_subproblem *s) {
    s->step.has_solved = s->step.ends_iteration = s->step.has_optimised = false;
    s->method->lockstep->step(s);
    for (int k = 0; k < s->area->link_count; k++) {
        s->links[k].own.step = s->step.number;
    }
}

bool tl_iteration_has_converged(const tl_step *step, double tolerance) {
    return !step->goes_on && step->mismatch <= tolerance &&
           step->price_mismatch <= TL_PRICE_TOLERANCE_FACTOR * tolerance;
}

bool tl_stops_by_paper_test(const tl_subproblem *s) {
    return tl_parameter_is(s->method->parameters, s->options, "stop", "paper");
}
double tl_step_parameter(const tl_subproblem *s, const char *name) {
    return tl_parameter_number(s->method->parameters, s->options, name);
}

double tl_step_draw(const tl_step *step, uint32_t iteration, int topic, int a, int b) {
    const uint64_t words[] = {step->epoch, iteration, (uint64_t)topic, (uint64_t)a, (uint64_t)b};
    tl_random random = {step->job};
    for (size_t i = 0; i < sizeof words / sizeof *words; i++) {
        random.state = tl_digest(random.state, words[i]);
    }
    return tl_random_unit(&random);
}

const tl_boundary_state *tl_step_senior(const tl_subproblem *s, int link) {
    const tl_boundary_state *own = &s->links[link].own, *theirs = &s->links[link].theirs;
    if (own->round != theirs->round) {
        return own->round > theirs->round ? own : theirs;
    }
    return s->area->id < s->area->links[link].neighbour ? own : theirs;
}

void tl_step_optimise(tl_subproblem *s) {
    tl_subproblem_solve(s);
    s->step.has_solved = s->step.has_optimised = true;
}

void tl_step_each_link(tl_subproblem *s, void (*visit)(tl_subproblem *, int)) {
    for (int k = 0; k < s->area->link_count; k++) {
        if (!s->links[k].is_frozen) {
            visit(s, k);
        }
    }
}
