/* The solution, residuals and status of `sharing`. No solver has balanced its buses, so the area's
 * own residuals are measured, and valued as peer/agreement.c values those of a link:
 *
 *     gap = max(|sum of price_i imbalance_i|, price scale |sum of imbalance_i| / 2)
 *         + sum over lines of |price difference| TL_FLOW_ERROR_BOUND |flow|
 *         + sum over units of what each would gain by its best response to its price */
#include "base/memory.h"
#include "method/published/sharing/sharing.h"
#include "method/tolerance.h"

/* In price scales per p.u.: keeps a unit's best response finite where its range is not. */
static const double SLIGHT_WEIGHT = 1e-6;

static double price_at(const tl_sharing *own, int bus) {
    return -own->nodes.nodes[bus].pi[0];
}

static double flow_of(const tl_subproblem *s, int index) {
    const tl_sharing *own = s->state;
    const tl_branch *branch = &s->area->grid.branches[index];
    if (own->is_frozen[index]) {
        double withdrawal =
            creal(s->withdrawals[index]) - own->nodes.units[own->ties[index].deviation].x;
        return branch->from < s->area->own_bus_count ? withdrawal : -withdrawal;
    }
    const tl_node *nodes = own->nodes.nodes;
    return creal(
        s->model->bus_injection->flow(branch, nodes[branch->from].z, nodes[branch->to].z).from);
}

static void read_solution(tl_subproblem *s) {
    const tl_sharing *own = s->state;
    const tl_grid *grid = &s->area->grid;
    double base = grid->base_mva;
    tl_solution_clear(&s->solution);
    tl_solution *out = &s->solution;
    for (int i = 0; i < s->area->own_bus_count; i++) {
        const tl_bus *bus = &grid->buses[i];
        double va_deg = own->nodes.nodes[i].z / tl_radians(1);
        *TL_APPEND(out->buses, out->bus_count) =
            (tl_bus_result){.id = bus->id,
                            .row = bus->row,
                            .area = s->area->id,
                            .vm = 1,
                            .va_deg = va_deg,
                            .lmp = price_at(own, i) / base,
                            .load_mw = bus->load_mw,
                            .is_free_reference = bus->type == TL_BUS_REFERENCE,
                            .reference_deg = bus->va_deg};
    }
    for (int g = 0; g < grid->generator_count; g++) {
        const tl_node_unit *unit = &own->nodes.units[g];
        double cost = tl_unit_cost(&own->nodes, unit, unit->x);
        *TL_APPEND(out->generators, out->generator_count) =
            (tl_generator_result){.row = grid->generators[g].row,
                                  .bus_id = grid->buses[unit->node].id,
                                  .area = s->area->id,
                                  .p_mw = unit->x * base,
                                  .cost = cost};
        out->objective += cost;
    }
    for (int i = 0; i < grid->branch_count; i++) {
        const tl_branch *branch = &grid->branches[i];
        if (branch->from < s->area->own_bus_count) {
            double flow_mw = flow_of(s, i) * base;
            *TL_APPEND(out->branches, out->branch_count) =
                (tl_branch_result){.row = branch->row,
                                   .from_id = grid->buses[branch->from].id,
                                   .to_id = grid->buses[branch->to].id,
                                   .p_from_mw = flow_mw,
                                   .p_to_mw = -flow_mw,
                                   .rate_mva = branch->rate_mva};
        }
    }
}

/* What the ties' flows are worth to the area at its bus prices, if the consensus variables are
 * `values`. */
static double worth_of(const tl_subproblem *s, const tl_boundary *boundary, const double *values) {
    tl_branch_flow *flows = TL_NEW(tl_branch_flow, boundary->link->tie_count);
    tl_boundary_flows(boundary, values, flows);
    double worth = 0;
    for (int t = 0; t < boundary->link->tie_count; t++) {
        const tl_branch *tie = tl_boundary_tie(boundary, t);
        worth += tie->from < tie->to ? price_at(s->state, tie->from) * creal(flows[t].from)
                                     : price_at(s->state, tie->to) * creal(flows[t].to);
    }
    free(flows);
    return worth;
}

/* That worth is affine in the values, so each price is its change for a unit value. */
static void describe_link(tl_subproblem *s, int k) {
    const tl_node *nodes = ((const tl_sharing *)s->state)->nodes.nodes;
    const tl_boundary *boundary = &s->boundaries[k];
    tl_boundary_state *own = &s->links[k].own;
    TL_ZERO(own->value, own->size);
    double at_zero = worth_of(s, boundary, own->value);
    for (int i = 0; i < own->size; i++) {
        own->value[i] = 1;
        own->price[i] = worth_of(s, boundary, own->value) - at_zero;
        own->value[i] = 0;
    }
    for (int i = 0; i < own->size; i++) {
        const tl_branch *tie = tl_boundary_tie(boundary, boundary->entries[i].tie);
        double from = nodes[tie->from].z, to = nodes[tie->to].z;
        own->value[i] = boundary->entries[i].is_voltage
                            ? (from + to) / 2
                            : creal(s->model->bus_injection->series(tie).admittance) * (from - to);
    }
    own->round = s->round;
}

static void measure_balances(tl_subproblem *s) {
    const tl_sharing *own = s->state;
    const tl_grid *grid = &s->area->grid;
    double *excess = TL_NEW(double, grid->bus_count);
    for (int g = 0; g < grid->generator_count; g++) {
        excess[own->nodes.units[g].node] += own->nodes.units[g].x;
    }
    for (int i = 0; i < grid->branch_count; i++) {
        double flow = flow_of(s, i);
        excess[grid->branches[i].from] -= flow;
        excess[grid->branches[i].to] += flow;
    }
    double worth = 0, total = 0;
    for (int i = 0; i < s->area->own_bus_count; i++) {
        double left =
            excess[i] - (grid->buses[i].load_mw + grid->buses[i].shunt_mw) / grid->base_mva;
        worth += price_at(own, i) * left;
        total += left;
        s->iteration.mismatch = fmax(s->iteration.mismatch, fabs(left));
        s->iteration.metrics[0] += pow(left * grid->base_mva, 2);
    }
    s->gap += fmax(fabs(worth), s->price_scale * fabs(total) / 2);
    free(excess);
}

/* At the optimum without line limits, an island has one price, and every unit is at its best
 * response. */
static void measure_prices(tl_subproblem *s) {
    const tl_sharing *own = s->state;
    const tl_nodes *nodes = &own->nodes;
    for (int i = 0; i < s->area->grid.branch_count; i++) {
        const tl_branch *branch = &s->area->grid.branches[i];
        if (branch->from < s->area->own_bus_count && branch->to < s->area->own_bus_count) {
            double price = price_at(own, branch->from);
            double difference = fabs(price - price_at(own, branch->to));
            s->iteration.price_mismatch =
                fmax(s->iteration.price_mismatch, difference / fmax(fabs(price), s->price_scale));
            s->gap += difference * TL_FLOW_ERROR_BOUND * fabs(flow_of(s, i));
        }
    }
    for (const tl_node_unit *unit = nodes->units; unit < nodes->units + nodes->unit_count; unit++) {
        double price = price_at(own, unit->node), weight = SLIGHT_WEIGHT * s->price_scale;
        double best = tl_unit_minimise(nodes, unit, weight, unit->x + price / weight);
        s->gap += fmax(0, tl_unit_cost(nodes, unit, unit->x) - tl_unit_cost(nodes, unit, best) -
                              price * (unit->x - best));
    }
}

/* The method knows no angle limits. If its optimum keeps them, it is the optimum with them. */
static void report_faults(tl_subproblem *s) {
    const tl_sharing *own = s->state;
    const tl_grid *grid = &s->area->grid;
    double room_deg = s->options->tolerance;
    for (int i = 0; !s->reason[0] && i < grid->branch_count; i++) {
        const tl_branch *b = &grid->branches[i];
        double angle_deg =
            (own->nodes.nodes[b->from].z - own->nodes.nodes[b->to].z) / tl_radians(1);
        double deviation = own->is_frozen[i] ? own->nodes.units[own->ties[i].deviation].x : 0;
        if (fabs(deviation) > s->options->tolerance) {
            tl_subproblem_report_deviation(s, i, -deviation);
        } else if (!own->is_frozen[i] && b->from < s->area->own_bus_count &&
                   fmax(angle_deg - b->angle_max_deg, b->angle_min_deg - angle_deg) > room_deg) {
            s->iteration.breaks_limit = true;
            tl_text_append(s->reason, "branch %d-%d is at %.4g degrees, beyond its angle limit",
                           grid->buses[b->from].id, grid->buses[b->to].id, angle_deg);
        }
    }
}

void tl_sharing_publish(tl_subproblem *s) {
    s->status = TL_STATUS_OPTIMAL;
    s->reason[0] = '\0';
    s->round++;
    s->gap = s->iteration.mismatch = s->iteration.price_mismatch = s->iteration.metrics[0] = 0;
    s->iteration.breaks_limit = false;
    read_solution(s);
    tl_each_live_link(s, describe_link);
    measure_balances(s);
    measure_prices(s);
    report_faults(s);
}
