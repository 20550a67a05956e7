/* What the buses of a tree agree on, with no one in charge. Each tells each neighbour the sum of
 * all that lies on its side of their line. After as many exchanges as the tree's diameter, every
 * bus has the whole, and draws the same conclusion from it at the same iteration. */
#include "base/memory.h"
#include "method/published/branchflow/state.h"

/* (5.1): rho changes by this factor while one residual is so many times the other. */
static const double RHO_FACTOR = 2, IMBALANCE = 10;
/* While a limit is missed and the primal residual changes by less than SLOW of itself in a period,
 * the limit's price is too low, and rho rises. The limit cannot be met if the residual has stalled,
 * although that price climbs by so many price scales in each iteration. */
static const double SLOW = 0.05, STALLED = 0.005, HOPELESS_CLIMB = 100;

/* What may be left of the residuals after a period for the next to be longer, or shorter. */
static const double LITTLE_GAIN = 0.7, GREAT_GAIN = 0.1;

enum {
    SHORT_PERIOD = 100, /* a longer one does not grow, as rho would then change too seldom */
    /* What is left after so many periods swings very slowly, and only long ones wear it down. */
    EARLY_PERIODS = 40,
    LONG_PERIOD = 3000,
    MOST_CHANGES = 60, /* ADMM converges if rho comes to rest */
    HOPELESS_STALLS = 8,
    GRAIN_BITS = 20,
    MOST_BITS = 32,
};

static void add_side(tl_tally *sum, const tl_tally *side, const tl_radial_line *line, int end) {
    sum->is_whole = fmin(sum->is_whole, side->is_whole);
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

/* The bus, with all that lies beyond its lines but one. */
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
    return sum.is_whole > 0 ? sum : (tl_tally){0};
}

static void tell(tl_branchflow *own, int bus, int index) {
    tl_flow_line *line = &own->lines[index];
    int end = tl_side_at(line, bus);
    tl_tally sum = gather(own, bus, index);
    line->sides[end] = sum;
    for (int k = 0; k < line->data->count; k++) {
        TL_COPY(line->sides[end].power[k], sum.power[line->data->phases[end][k]], 2);
    }
}

void tl_branchflow_tally(tl_subproblem *s) {
    tl_branchflow *own = s->state;
    for (int i = s->area->own_bus_count - 1; i >= 0; i--) {
        if (own->buses[own->order[i]].up >= 0) {
            tell(own, own->order[i], own->buses[own->order[i]].up);
        }
    }
    for (int i = 0; i < s->area->own_bus_count; i++) {
        tl_flow_bus *bus = &own->buses[own->order[i]];
        for (int k = 0; k < bus->data->line_count; k++) {
            if (bus->data->lines[k] != bus->up) {
                tell(own, own->order[i], bus->data->lines[k]);
            }
        }
        bus->tree = gather(own, own->order[i], -1);
    }
}

/* A period is about as long as an error takes to swing to and fro along the tree. */
void tl_plan_begin(const tl_branchflow *own, tl_flow_bus *bus) {
    int diameter = (int)fmin(fmax(bus->tree.diameter, 0), 1e6);
    bus->plan = (tl_flow_plan){.first_step = (uint32_t)(TL_OPENING + diameter + 1),
                               .period = 4 * diameter + 20,
                               .delay = diameter + 1,
                               .last_step = INFINITY,
                               .rho = own->first_rho * TL_RHO_UNIT * own->price_scale,
                               .primal_grain = ldexp(1, -GRAIN_BITS),
                               .dual_grain = ldexp(1, -GRAIN_BITS)};
}

/* Whole multiples of a power of two add up exactly, in whatever order each bus takes them. */
static double in_grains(double value, double grain) {
    return grain * fmin(ceil(value / grain), ldexp(1, MOST_BITS));
}

static double grain_for(double sum, double grain) {
    return sum > 0 ? fmax(1e-200, ldexp(1, ilogb(sum) - GRAIN_BITS)) : grain;
}

static void change_rho(tl_flow_bus *bus, double factor) {
    bus->plan.rho *= factor;
    bus->plan.changes++;
    for (int i = bus->count; i < tl_state_size(bus); i++) {
        bus->state[i] /= factor;
    }
}

static void conclude(tl_branchflow *own, int index, double tolerance) {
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

/* Swings that are slower than the period outlast it. */
static void fit_period(tl_flow_bus *bus, bool has_new_rho) {
    tl_flow_plan *plan = &bus->plan;
    double step = sqrt(bus->tree.primal + bus->tree.dual);
    bool is_late = ++plan->periods > EARLY_PERIODS && plan->stalls == 0;
    bool may_grow = plan->period < (is_late ? LONG_PERIOD : SHORT_PERIOD);
    if (!has_new_rho && step > LITTLE_GAIN * plan->last_step && may_grow) {
        plan->period *= 2;
        plan->stretches++;
    } else if (plan->stretches > 0 &&
               ((has_new_rho && !is_late) || step < GREAT_GAIN * plan->last_step)) {
        plan->period /= 2;
        plan->stretches--;
    }
    plan->last_step = step;
    plan->age = 0;
}

/* The two residuals swing against each other, so they are summed over most of a period. */
void tl_plan_follow(tl_subproblem *s, int index) {
    tl_branchflow *own = s->state;
    tl_flow_bus *bus = &own->buses[index];
    int left = bus->plan.period - ++bus->plan.age;
    bus->period_primal += bus->found.weighted_primal;
    bus->period_dual += bus->found.weighted_dual;
    if (left == bus->plan.delay) {
        bus->own.primal = in_grains(bus->period_primal / bus->plan.age, bus->plan.primal_grain);
        bus->own.dual = in_grains(bus->period_dual / bus->plan.age, bus->plan.dual_grain);
        bus->own.miss = bus->found.miss;
        bus->missed = bus->found.missed;
    } else if (left == 0) {
        double rho = bus->plan.rho;
        conclude(own, index, s->options->tolerance);
        fit_period(bus, bus->plan.rho != rho);
        bus->period_primal = bus->period_dual = 0;
        TL_COPY(bus->anchor, bus->state, tl_state_size(bus));
    }
}
