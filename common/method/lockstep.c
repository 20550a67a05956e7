/* What the lockstep methods share. lockstep.h has the rules. */
#include "method/lockstep.h"

#include <assert.h>
#include <stddef.h>

#include "base/random.h"
#include "method/subproblem.h"
#include "method/tolerance.h"

void tl_subproblem_iterate(tl_subproblem *s) {
    assert(s->iteration.number >= TL_OPENING);
    s->iteration.has_solved = s->iteration.ends_paper_iteration = s->iteration.has_optimised =
        false;
    s->method->lockstep->iterate(s);
    for (int k = 0; k < s->area->link_count; k++) {
        s->links[k].own.iteration = s->iteration.number;
    }
}

bool tl_iteration_has_converged(const tl_iteration *iteration, double tolerance) {
    return !iteration->wants_more && iteration->mismatch <= tolerance &&
           iteration->price_mismatch <= TL_PRICE_TOLERANCE_FACTOR * tolerance;
}

bool tl_stops_by_paper_test(const tl_subproblem *s) {
    return tl_parameter_is(s->method->parameters, s->options, "stop", "paper");
}
double tl_method_parameter(const tl_subproblem *s, const char *name) {
    return tl_parameter_number(s->method->parameters, s->options, name);
}

double tl_shared_random(const tl_iteration *iteration, uint32_t paper_iteration, int topic, int a,
                        int b) {
    const uint64_t words[] = {iteration->epoch, paper_iteration, (uint64_t)topic, (uint64_t)a,
                              (uint64_t)b};
    tl_random random = {iteration->job};
    for (size_t i = 0; i < sizeof words / sizeof *words; i++) {
        random.state = tl_digest(random.state, words[i]);
    }
    return tl_random_unit(&random);
}

const tl_boundary_state *tl_leading_state(const tl_subproblem *s, int link) {
    const tl_boundary_state *own = &s->links[link].own, *theirs = &s->links[link].theirs;
    if (own->round != theirs->round) {
        return own->round > theirs->round ? own : theirs;
    }
    return s->area->id < s->area->links[link].neighbour ? own : theirs;
}

void tl_iteration_optimise(tl_subproblem *s) {
    tl_subproblem_solve(s);
    s->iteration.has_solved = s->iteration.has_optimised = true;
}

void tl_each_live_link(tl_subproblem *s, void (*visit)(tl_subproblem *, int)) {
    for (int k = 0; k < s->area->link_count; k++) {
        if (!s->links[k].is_frozen) {
            visit(s, k);
        }
    }
}
