/* How the buses of a tree agree on sums, with no coordinator. Each sends each neighbour
 *
 *     tally(i -> j) = own(i) + sum over its other neighbours k of tally(k -> i)
 *
 * After as many exchanges as the tree's diameter, every bus has the total. So all apply the penalty
 * rule (5.1) to the same residuals at the same iteration:
 *
 *     rho *= RHO_FACTOR if primal > IMBALANCE * dual
 *     rho /= RHO_FACTOR if dual > IMBALANCE * primal */
#include <assert.h>

#include "base/memory.h"
#include "method/published/branchflow/state.h"

/* (5.1): rho changes by this factor while one residual is so many times the other. */
static const double RHO_FACTOR = 2, IMBALANCE = 10;
/* While a limit is missed and the primal residual changes by less than SLOW of itself in a cycle,
 * the limit's price is too low, and rho rises. The limit is judged infeasible if the residual
 * changes by less than STALLED for HOPELESS_STALLS cycles, although that price climbs by
 * HOPELESS_CLIMB price scales in each iteration. */
static const double SLOW = 0.05, STALLED = 0.005, HOPELESS_CLIMB = 100;

/* A cycle that leaves more than LITTLE_GAIN of the residuals is doubled. One that leaves less than
 * GREAT_GAIN is halved again. */
static const double LITTLE_GAIN = 0.7, GREAT_GAIN = 0.1;

/* The diameter comes from the neighbours' messages, so it is capped to fit an int. */
static const double LARGEST_DIAMETER = 1e6;
/* Keeps a division by the grain finite. */
static const double LEAST_GRAIN = 1e-200;

enum {
    /* The first cycle is about as long as an error takes to oscillate along the tree and back. */
    CYCLE_PER_DIAMETER = 4,
    SHORTEST_CYCLE = 20,
    SHORT_CYCLE = 100, /* a longer one does not grow, as rho would then change too seldom */
    /* The error that is left after EARLY_CYCLES oscillates very slowly, and only cycles of up to
     * LONG_CYCLE iterations remove it. */
    EARLY_CYCLES = 40,
    LONG_CYCLE = 3000,
    MOST_CHANGES = 60, /* ADMM converges if rho comes to rest */
    HOPELESS_STALLS = 8,
    /* A residual is rounded to GRAIN_BITS below the last total, and capped at MOST_BITS above that
     * grain. A double then holds the sum over two million buses exactly. */
    GRAIN_BITS = 20,
    MOST_BITS = 32,
};

static void add_side(tl_tally *sum, const tl_tally *side, const tl_radial_line *line, int end) {
    sum->is_complete = fmin(sum->is_complete, side->is_complete);
    sum->buses += side->buses;
    sum->roots += side->roots;
    sum->diameter = fmax(fmax(sum->diameter, side->diameter), sum->height + side->height + 1);
    sum->height = fmax(sum->height, side->height + 1);
    sum->load += side->load;
    sum->capacity += side->capacity;
    sum->price += side->price;
    for (int at = 0; at < 2 * line->count; at++) {
        sum->power[line->phases[end][at / 2]][at % 2] += side->power[at / 2][at % 2];
    }
    sum->primal += side->primal;
    sum->dual += side->dual;
    sum->miss = fmax(sum->miss, side->miss);
}

/* The tally of the bus, and of all that lies beyond its lines except line `but`. */
static tl_tally gather(const tl_branchflow *own, int index, int but) {
    const tl_flow_bus *bus = &own->buses[index];
    tl_tally sum = bus->own;
    for (int k = 0; k < bus->data->line_count; k++) {
        const tl_flow_line *line = &own->lines[bus->data->lines[k]];
        if (bus->data->lines[k] != but && !line->is_frozen) {
            int end = tl_side_at(line, index);
            add_side(&sum, &line->sides[!end], line->data, end);
        }
    }
    return sum.is_complete > 0 ? sum : (tl_tally){0};
}

static void pass_tally(tl_branchflow *own, int bus, int index) {
    tl_flow_line *line = &own->lines[index];
    int end = tl_side_at(line, bus);
    tl_tally sum = gather(own, bus, index);
    line->sides[end] = sum;
    for (int k = 0; k < line->data->count; k++) {
        TL_COPY(line->sides[end].power[k], sum.power[line->data->phases[end][k]], 2);
    }
}

/* Within the area, one sweep towards the first bus and one away from it are enough. */
void tl_branchflow_tally(tl_subproblem *s) {
    tl_branchflow *own = s->state;
    for (int i = s->area->own_bus_count - 1; i >= 0; i--) {
        if (own->buses[own->order[i]].up >= 0) {
            pass_tally(own, own->order[i], own->buses[own->order[i]].up);
        }
    }
    for (int i = 0; i < s->area->own_bus_count; i++) {
        tl_flow_bus *bus = &own->buses[own->order[i]];
        for (int k = 0; k < bus->data->line_count; k++) {
            if (bus->data->lines[k] != bus->up) {
                pass_tally(own, own->order[i], bus->data->lines[k]);
            }
        }
        bus->tree = gather(own, own->order[i], -1);
    }
}

void tl_plan_begin(const tl_branchflow *own, tl_flow_bus *bus) {
    int diameter = (int)fmin(fmax(bus->tree.diameter, 0), LARGEST_DIAMETER);
    bus->plan = (tl_flow_plan){.first_iteration = (uint32_t)(TL_OPENING + diameter + 1),
                               .cycle_length = CYCLE_PER_DIAMETER * diameter + SHORTEST_CYCLE,
                               .delay = diameter + 1,
                               .last_residual = INFINITY,
                               .rho = own->first_rho * TL_RHO_UNIT * own->price_scale,
                               .primal_grain = ldexp(1, -GRAIN_BITS),
                               .dual_grain = ldexp(1, -GRAIN_BITS)};
}

/* Whole multiples of a power of two add up exactly, in whatever order each bus takes them. */
static double in_grains(double value, double grain) {
    return grain * fmin(ceil(value / grain), ldexp(1, MOST_BITS));
}

static double grain_for(double sum, double grain) {
    return sum > 0 ? fmax(LEAST_GRAIN, ldexp(1, ilogb(sum) - GRAIN_BITS)) : grain;
}

/* The multipliers are kept divided by rho, so they are rescaled. */
static void change_rho(tl_flow_bus *bus, double factor) {
    bus->plan.rho *= factor;
    bus->plan.changes++;
    for (int i = bus->count; i < tl_state_size(bus); i++) {
        bus->state[i] /= factor;
    }
}

static void adapt_rho(tl_branchflow *own, int index, double tolerance) {
    tl_flow_bus *bus = &own->buses[index];
    tl_flow_plan *plan = &bus->plan;
    double rho = plan->rho / (TL_RHO_UNIT * own->price_scale);
    double primal = sqrt(bus->tree.primal), dual = rho * sqrt(bus->tree.dual);
    double change = fabs(primal - plan->last_primal);
    bool misses = bus->tree.miss > tolerance;
    plan->stalls = misses && change < STALLED * primal ? plan->stalls + 1 : 0;
    plan->last_primal = primal;
    plan->primal_grain = grain_for(bus->tree.primal, plan->primal_grain);
    plan->dual_grain = grain_for(bus->tree.dual, plan->dual_grain);
    if (plan->stalls >= HOPELESS_STALLS && bus->own.miss == bus->tree.miss &&
        plan->rho * bus->tree.miss > HOPELESS_CLIMB * own->price_scale) {
        own->culprit = index;
    }
    if (!own->adapts || plan->changes >= MOST_CHANGES) {
        return;
    }
    bool is_slow = misses && change < SLOW * primal && dual < IMBALANCE * IMBALANCE * primal;
    if (is_slow || plan->stalls > 1 || primal > IMBALANCE * dual) {
        change_rho(bus, RHO_FACTOR);
    } else if (!misses && dual > IMBALANCE * primal) {
        change_rho(bus, 1 / RHO_FACTOR);
    }
}

/* An oscillation that is slower than the cycle outlasts it, so a cycle that gains little is
 * doubled. */
static void fit_cycle(tl_flow_bus *bus, bool has_new_rho) {
    tl_flow_plan *plan = &bus->plan;
    double residual = sqrt(bus->tree.primal + bus->tree.dual);
    bool is_late = ++plan->cycles > EARLY_CYCLES && plan->stalls == 0;
    bool may_grow = plan->cycle_length < (is_late ? LONG_CYCLE : SHORT_CYCLE);
    if (!has_new_rho && residual > LITTLE_GAIN * plan->last_residual && may_grow) {
        plan->cycle_length *= 2;
        plan->doublings++;
    } else if (plan->doublings > 0 &&
               ((has_new_rho && !is_late) || residual < GREAT_GAIN * plan->last_residual)) {
        plan->cycle_length /= 2;
        plan->doublings--;
    }
    plan->last_residual = residual;
    plan->age = 0;
}

/* The two residuals oscillate against each other, so they are averaged over most of a cycle. The
 * averages are sent early enough to have crossed the tree when the cycle ends. */
void tl_plan_follow(tl_subproblem *s, int index) {
    tl_branchflow *own = s->state;
    tl_flow_bus *bus = &own->buses[index];
    int left = bus->plan.cycle_length - ++bus->plan.age;
    assert(left >= 0 && bus->plan.delay < bus->plan.cycle_length);
    bus->cycle_primal += bus->found.weighted_primal;
    bus->cycle_dual += bus->found.weighted_dual;
    if (left == bus->plan.delay) {
        bus->own.primal = in_grains(bus->cycle_primal / bus->plan.age, bus->plan.primal_grain);
        bus->own.dual = in_grains(bus->cycle_dual / bus->plan.age, bus->plan.dual_grain);
        bus->own.miss = bus->found.miss;
        bus->missed = bus->found.missed;
    } else if (left == 0) {
        double rho = bus->plan.rho;
        adapt_rho(own, index, s->options->tolerance);
        fit_cycle(bus, bus->plan.rho != rho);
        bus->cycle_primal = bus->cycle_dual = 0;
        TL_COPY(bus->anchor, bus->state, tl_state_size(bus));
    }
}
