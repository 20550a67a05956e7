/* The updates of section 4.2. The x-update splits into closed forms about the point c = y - u:
 *
 *     line     X = the projection, on the semidefinite cone, of the mean of its two ends' c
 *     voltage  v_ii = clip(c_ii, vm_min^2, vm_max^2)
 *     unit     (p, q) = argmin cost + rho w |(p, q) - c|^2 / 2, within its limits
 *
 * With T for one whole ADMM iteration on the state z = (y, u), Halpern's acceleration takes
 *
 *     z_(k+1) = z_0 / (k + 2) + (k + 1) / (k + 2) * (2 T(z_k) - z_k)
 *
 * where z_0 is the state at which the cycle began. */
#include "base/memory.h"
#include "method/published/branchflow/state.h"
#include "method/tolerance.h"

/* A unit is on its limit of apparent power if within this share of it, which bisection leaves. */
static const double ON_LIMIT = 1e-9;

/* Enough to narrow an interval to the last bit of a double. */
enum {
    BISECTIONS = 60
};

/* Theorem 2: the line's x-update, in the scaling that makes its weighted norm a Frobenius norm. */
void tl_line_update(tl_branchflow *own, tl_flow_line *line) {
    int count = line->order * line->order;
    for (int i = 0; i < count; i++) {
        line->x[i] = line->scales[i] * (line->offers[0][i] + line->offers[1][i]) / 2;
    }
    own->has_failed |= line->has_cone && !tl_hermitian_project(line->order, line->x);
    for (int i = 0; i < count; i++) {
        line->x[i] /= line->scales[i];
        line->pull[i] = (line->offers[0][i] + line->offers[1][i]) / 2 - line->x[i];
    }
    line->has_run = true;
}

/* (4.20), with a multiplier nu on p^2 + q^2 that is given as kept = weight / (weight + nu). Returns
 * the apparent power. */
static double minimise_unit(const tl_nodes *base, const tl_flow_unit *unit, double weight,
                            double kept, const double *centre, double *x) {
    for (int part = 0; part < 2; part++) {
        x[part] = tl_unit_minimise(base, &unit->parts[part], weight / kept, kept * centre[part]);
    }
    return hypot(x[0], x[1]);
}

/* A limit on apparent power has one multiplier, which bisection finds. */
static void update_unit(const tl_nodes *base, const tl_flow_unit *unit, double weight, double *x) {
    const double centre[] = {x[0], x[1]};
    double low = 0, high = 1;
    if (minimise_unit(base, unit, weight, 1, centre, x) <= unit->radius) {
        return;
    }
    for (int i = 0; i < BISECTIONS; i++) {
        double kept = (low + high) / 2;
        *(minimise_unit(base, unit, weight, kept, centre, x) > unit->radius ? &high : &low) = kept;
    }
}

/* (4.21): only the diagonal of v has limits. */
static void update_voltage(tl_flow_bus *bus, const tl_bus *limits) {
    int n = bus->data->count;
    if (bus->is_fixed) {
        TL_COPY(bus->x, bus->fixed, n * n);
        return;
    }
    for (int at = 0; at < n * n; at += n + 1) {
        bus->x[at] =
            fmax(pow(fmax(0, limits->vm_min), 2), fmin(pow(limits->vm_max, 2), bus->x[at]));
    }
}

static void update_x(tl_subproblem *s, int index) {
    tl_branchflow *own = s->state;
    tl_flow_bus *bus = &own->buses[index];
    for (int i = 0; i < tl_unit_at(bus, bus->unit_count); i++) {
        bus->x[i] = bus->state[i] - bus->state[bus->count + i];
    }
    update_voltage(bus, &s->area->grid.buses[index]);
    const tl_nodes base = {.base_mva = s->area->grid.base_mva};
    for (int k = 0; k < bus->unit_count; k++) {
        int at = tl_unit_at(bus, k);
        update_unit(&base, &bus->units[k], bus->plan.rho * bus->weights[at], &bus->x[at]);
    }
    for (int k = 0; k < bus->data->line_count; k++) {
        const tl_flow_line *line = &own->lines[bus->data->lines[k]];
        if (!line->is_frozen) {
            TL_COPY(&bus->x[line->at[tl_side_at(line, index)]], line->x, line->order * line->order);
        }
    }
}

/* Whether a limit stopped variable `at` in the x-update. A fixed voltage, as at a feeder's head,
 * does not count: it is not the fault, though moving it could cure many. */
static bool rests_on_limit(const tl_flow_bus *bus, const tl_bus *limits, int at) {
    int first = tl_unit_at(bus, 0);
    if (at < first) {
        return !bus->is_fixed && limits->vm_min != limits->vm_max &&
               bus->x[at] != bus->state[at] - bus->state[bus->count + at];
    }
    if (at >= tl_unit_at(bus, bus->unit_count)) {
        return false;
    }
    int part = (at - first) % 2;
    const tl_flow_unit *unit = &bus->units[(at - first) / 2];
    return bus->x[at] == unit->parts[part].lower || bus->x[at] == unit->parts[part].upper ||
           hypot(bus->x[at - part], bus->x[at - part + 1]) >= (1 - ON_LIMIT) * unit->radius;
}

/* The primal residual is r = x - y, and the dual one is d = rho W (y - the last y). x is optimal at
 * prices that differ from y's by d, so the cost is off by at most |rho u'W r| + sum of |d_i| |x_i -
 * x_i*|. */
static void measure(const tl_subproblem *s, int index) {
    tl_flow_bus *bus = &((tl_branchflow *)s->state)->buses[index];
    const double *u = bus->state + bus->count, *m = u + bus->count;
    double rho = bus->plan.rho, price = fmax(s->price_scale, rho * fabs(m[0])), worth = 0;
    tl_flow_residuals found = {0};
    for (int i = 0; i < bus->count; i++) {
        double weight = bus->weights[i], move = bus->next[i] - bus->state[i];
        double primal = bus->next[bus->count + i], dual = rho * weight * move;
        found.primal += primal * primal;
        found.dual += dual * dual / (s->price_scale * s->price_scale);
        found.weighted_primal += weight * primal * primal;
        found.weighted_dual += weight * move * move;
        found.mismatch = fabs(primal) > found.mismatch ? fabs(primal) : found.mismatch;
        found.price_mismatch =
            fabs(dual) > found.price_mismatch ? fabs(dual) : found.price_mismatch;
        found.gap += fabs(dual) * TL_FLOW_ERROR_BOUND * sqrt(bus->size / weight);
        worth += rho * weight * u[i] * primal;
        if (fabs(primal) > found.miss && primal * u[i] > 0 &&
            rests_on_limit(bus, &s->area->grid.buses[index], i)) {
            found.miss = fabs(primal);
            found.missed = i;
        }
    }
    found.price_mismatch /= price;
    found.gap += fabs(worth);
    bus->found = found;
}

/* Halpern's iteration averages out the oscillation of the residuals. A cycle's last iteration is
 * plain. */
static void advance(const tl_branchflow *own, tl_flow_bus *bus) {
    int k = bus->plan.age;
    bool is_plain = !own->restarts || k == bus->plan.cycle_length - 1;
    double length = is_plain ? 1 : 2, back = is_plain ? 0 : 1.0 / (k + 2);
    for (int i = 0; i < tl_state_size(bus); i++) {
        double move = i < bus->count ? bus->next[i] - bus->state[i] : bus->next[i];
        double reached = bus->state[i] + length * move;
        bus->state[i] = reached + back * (bus->anchor[i] - reached);
    }
}

void tl_bus_update(tl_subproblem *s, int index) {
    tl_branchflow *own = s->state;
    tl_flow_bus *bus = &own->buses[index];
    update_x(s, index);
    tl_bus_project(bus, bus->next);
    measure(s, index);
    advance(own, bus);
    tl_plan_follow(s, index);
}

void tl_bus_offer(tl_branchflow *own, int index) {
    const tl_flow_bus *bus = &own->buses[index];
    for (int k = 0; k < bus->data->line_count; k++) {
        tl_flow_line *line = &own->lines[bus->data->lines[k]];
        int side = tl_side_at(line, index);
        const double *y = bus->state + line->at[side];
        for (int i = 0; !line->is_frozen && i < line->order * line->order; i++) {
            line->offers[side][i] = y[i] - y[bus->count + i];
        }
    }
}
