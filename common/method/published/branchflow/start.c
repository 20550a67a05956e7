/* The starting point of section 5.2, which is the power flow without impedances, and the norm's
 * weights.
 *
 * With a for a line's size in p.u. of power and c for STIFFNESS, the norm weighs v by c^2 a, S by 1
 * / a and l by 1 / (c^2 a^3). That is the Frobenius norm with currents counted in units of c a, so
 * the x-update stays one projection, and a lateral counts as much as the power that it carries. */
#include <assert.h>

#include "base/memory.h"
#include "method/published/branchflow/state.h"

/* Voltages move far less than flows do. At 1, a voltage limit would take long to get its price. */
static const double STIFFNESS = 6;
/* The least size, as a share of the tree's. An unloaded lateral would otherwise have infinite
 * weights. */
static const double LEAST_SHARE = 0.05;
/* Weights relative to those of a line's variables. A free v is light, so that it does not slow the
 * lines. A fixed v is heavy, so that it does not move. The root's generator is lightest, as the
 * slack bus. */
static const double FREE_VOLTAGE = 0.3, FIXED_VOLTAGE = 30, SLACK = 0.1;

static double first_output(const tl_node_unit *part) {
    return fmax(part->lower, fmin(part->upper, 0));
}

static double capacity_of(const tl_flow_unit *unit) {
    double p = fmax(fabs(unit->parts[0].lower), fabs(unit->parts[0].upper));
    double q = fmax(fabs(unit->parts[1].lower), fabs(unit->parts[1].upper));
    return fmin(unit->radius, hypot(p, q));
}

static double marginal_cost(const tl_subproblem *s, const tl_node_unit *part) {
    double base = s->area->grid.base_mva;
    return part->cost ? base * tl_cost_slope(part->cost, base * first_output(part)) : part->slope;
}

void tl_bus_tally_itself(tl_subproblem *s, int index) {
    tl_flow_bus *bus = &((tl_branchflow *)s->state)->buses[index];
    const tl_radial_bus *data = bus->data;
    tl_tally *own = &bus->own;
    *own = (tl_tally){.is_complete = 1, .buses = 1, .roots = data->is_root || bus->is_fixed};
    for (int i = 0, row = 0; i < data->count; i++, row += 2) {
        double complex power = CMPLX(bus->b[row], bus->b[row + 1]);
        for (int j = 0; j < data->count; j++) {
            power -= data->flat[i] * conj(data->admittance[i][j] * data->flat[j]);
        }
        own->load += cabs(power);
        for (const tl_flow_unit *unit = bus->units; unit < bus->units + bus->unit_count; unit++) {
            power += unit->shares[i] *
                     CMPLX(first_output(&unit->parts[0]), first_output(&unit->parts[1]));
        }
        own->power[i][0] = creal(power);
        own->power[i][1] = cimag(power);
    }
    for (const tl_flow_unit *unit = bus->units; unit < bus->units + bus->unit_count; unit++) {
        if (unit->kind == TL_FLOW_GENERATOR) {
            own->capacity += isfinite(capacity_of(unit)) ? capacity_of(unit) : 0;
            own->price = data->is_root ? marginal_cost(s, &unit->parts[0]) : 0;
        }
    }
}

/* A power's size for the weights. It counts as no more than the tree's load, however large a
 * generator is. */
static double size_of(double power, double load, double capacity) {
    double whole = load > 0 ? load : (capacity > 0 ? capacity : 1);
    return fmax(fmin(power, whole), LEAST_SHARE * whole);
}

/* Both ends of a tie come to the same numbers, as they have the same two tallies. */
static void start_line(const tl_branchflow *own, tl_flow_line *line) {
    const tl_radial_line *data = line->data;
    const tl_tally *sides = line->sides;
    int n = data->count, outer = sides[1].roots <= sides[0].roots;
    line->size = size_of(sides[outer].load + sides[outer].capacity, sides[0].load + sides[1].load,
                         sides[0].capacity + sides[1].capacity) /
                 n;
    double complex u[TL_MOST_ORDER];
    for (int k = 0; k < n; k++) {
        double complex power = CMPLX(sides[outer].power[k][0], sides[outer].power[k][1]);
        u[k] = own->radial.buses[data->buses[1]].flat[data->phases[1][k]];
        u[n + k] = u[k] == 0 ? 0 : conj((outer ? -power : power) / u[k]);
    }
    tl_hermitian_outer(line->order, u, line->x);
    for (int at = 0; at < line->order * line->order; at++) {
        int currents = (at / line->order >= n) + (at % line->order >= n);
        line->scales[at] = pow(STIFFNESS * line->size, 1 - currents) / sqrt(line->size);
    }
}

static void start_units(tl_flow_bus *bus) {
    for (int k = 0; k < bus->unit_count; k++) {
        const tl_flow_unit *unit = &bus->units[k];
        bool is_slack = unit->kind == TL_FLOW_GENERATOR && bus->data->is_root;
        double size =
            fmin(bus->size, size_of(capacity_of(unit), bus->tree.load, bus->tree.capacity));
        for (int part = 0; part < 2; part++) {
            bus->weights[tl_unit_at(bus, k) + part] = (is_slack ? SLACK : 1) / size;
            bus->x[tl_unit_at(bus, k) + part] = first_output(&unit->parts[part]);
        }
    }
    /* The root's first generator makes up the balance. */
    for (int k = 0; bus->data->is_root && k < bus->data->count && k < bus->unit_count; k++) {
        bus->x[tl_unit_at(bus, k)] -= bus->tree.power[k][0];
        bus->x[tl_unit_at(bus, k) + 1] -= bus->tree.power[k][1];
    }
}

void tl_branchflow_start(tl_subproblem *s, int index) {
    tl_branchflow *own = s->state;
    tl_flow_bus *bus = &own->buses[index];
    const tl_radial_bus *data = bus->data;
    assert(bus->plan.first_iteration == s->iteration.number); /* the whole tree starts together */
    bus->size = size_of(bus->own.load, bus->tree.load, bus->tree.capacity) / data->count;
    for (int k = 0; k < data->line_count; k++) {
        tl_flow_line *line = &own->lines[data->lines[k]];
        if (!line->is_frozen) {
            start_line(own, line);
            bus->size = fmax(bus->size, line->size);
            int at = line->at[tl_side_at(line, index)];
            for (int i = 0; i < line->order * line->order; i++) {
                bus->x[at + i] = line->x[i];
                bus->weights[at + i] = line->scales[i] * line->scales[i];
            }
        }
    }
    const tl_bus *limits = &s->area->grid.buses[index];
    bool is_fixed = bus->is_fixed || limits->vm_min == limits->vm_max;
    tl_hermitian_outer(data->count, data->flat, bus->x);
    for (int i = 0; i < data->count * data->count; i++) {
        bus->weights[i] =
            STIFFNESS * STIFFNESS * bus->size * (is_fixed ? FIXED_VOLTAGE : FREE_VOLTAGE);
    }
    start_units(bus);
    own->has_failed |= !tl_bus_factorise(bus);
    tl_bus_project(bus, bus->state);

    /* Without impedances, every bus has the root's price. */
    double *u = bus->state + bus->count, *m = u + bus->count;
    for (int row = 0; row < bus->row_count; row++) {
        m[row] = row < 2 * data->count && row % 2 == 0 ? bus->tree.price / bus->plan.rho : 0;
    }
    tl_bus_spread(bus, m, u);
    TL_COPY(bus->anchor, bus->state, tl_state_size(bus));
}
