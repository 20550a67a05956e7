/* What an iteration amounts to: the residuals for the peer's certificate, the status, and the
 * thesis's stopping test of section 5.3,
 *
 *     max(|primal residual|, |dual residual|) / sqrt(buses) <= threshold */
#include "base/memory.h"
#include "method/published/branchflow/state.h"

/* The loss is a hundredth of the cost or less, and the controls and the rank depend on it alone. So
 * each bus asks for more iterations until its residuals, against its size, are these shares of the
 * tolerance. */
static const double PRIMAL_SHARE = 0.1, DUAL_SHARE = 1e-3;
/* It never asks for less than this, which rounding may not allow. */
static const double ROUNDING = 1e-11;

static void add_bus(tl_subproblem *s, const tl_flow_bus *bus) {
    tl_iteration *iteration = &s->iteration;
    const tl_flow_residuals *found = &bus->found;
    double tolerance = s->options->tolerance, rho = bus->plan.rho / s->price_scale;
    iteration->mismatch = fmax(iteration->mismatch, found->mismatch);
    iteration->price_mismatch = fmax(iteration->price_mismatch, found->price_mismatch);
    iteration->metrics[TL_METRIC_PRIMAL] += found->primal / bus->tree.buses;
    iteration->metrics[TL_METRIC_DUAL] += found->dual / bus->tree.buses;
    iteration->metrics[TL_METRIC_RHO] = fmax(iteration->metrics[TL_METRIC_RHO], rho / TL_RHO_UNIT);
    iteration->wants_more |=
        sqrt(found->weighted_primal / bus->size) > fmax(ROUNDING, PRIMAL_SHARE * tolerance) ||
        rho * sqrt(found->weighted_dual / bus->size) > fmax(ROUNDING, DUAL_SHARE * tolerance);
    s->gap += found->gap;
}

static void explain_limit(tl_subproblem *s, int index) {
    const tl_branchflow *own = s->state;
    const tl_grid *grid = &s->area->grid;
    const tl_flow_bus *bus = &own->buses[index];
    int n = bus->data->count, at = bus->missed;
    if (at < n * n) {
        bool is_low = bus->next[at] < bus->x[at];
        tl_text_append(s->reason, "the voltage at %s %s",
                       grid->buses[index].phases ? "node" : "bus", tl_label_of(grid, index).text);
        if (grid->buses[index].phases) {
            tl_text_append(s->reason, ".%d", bus->data->nodes[at / n] + 1);
        }
        tl_text_append(s->reason, " cannot be kept %s %g p.u.", is_low ? "above" : "below",
                       is_low ? grid->buses[index].vm_min : grid->buses[index].vm_max);
        return;
    }
    const tl_flow_unit *unit = &bus->units[(at - n * n) / 2];
    if (unit->kind == TL_FLOW_GENERATOR) {
        tl_text_append(s->reason, "generator %d at bus %s cannot keep within its limits",
                       grid->generators[unit->element].row, tl_label_of(grid, index).text);
    } else {
        const int *ends = own->lines[unit->element].data->buses;
        tl_text_append(s->reason, "branch %s-%s cannot keep within its rating",
                       tl_label_of(grid, ends[0]).text, tl_label_of(grid, ends[1]).text);
    }
}

static void report_deviations(tl_subproblem *s, const tl_flow_bus *bus) {
    const tl_branchflow *own = s->state;
    for (int k = 0; k < bus->data->line_count; k++) {
        int line = bus->data->lines[k];
        double complex deviation = 0;
        for (int i = 0; i < bus->unit_count; i++) {
            if (bus->units[i].kind == TL_FLOW_DEVIATION && bus->units[i].element == line) {
                deviation -= CMPLX(bus->x[tl_unit_at(bus, i)], bus->x[tl_unit_at(bus, i) + 1]);
            }
        }
        if (cabs(deviation) > s->options->tolerance) {
            tl_subproblem_report_deviation(s, own->lines[line].data->members[0], deviation);
        }
    }
}

/* The model has no angle limits. If its optimum keeps them, it is also the optimum with them. */
static void report_angles(tl_subproblem *s) {
    const tl_branchflow *own = s->state;
    const tl_grid *grid = &s->area->grid;
    for (int i = 0; !s->reason[0] && !tl_grid_is_feeder(grid) && i < grid->branch_count; i++) {
        const tl_branch *b = &grid->branches[i];
        const tl_flow_line *line = &own->lines[own->radial.line_of[i]];
        double angle_deg =
            carg(tl_hermitian_value(2, line->voltage[0][0], line->voltage[1][0], line->x)) /
            tl_radians(1);
        if (!line->is_frozen && b->from < s->area->own_bus_count &&
            fmax(angle_deg - b->angle_max_deg, b->angle_min_deg - angle_deg) >
                s->options->tolerance) {
            s->iteration.breaks_limit = true;
            tl_text_append(s->reason, "branch %d-%d is at %.4g degrees, beyond its angle limit",
                           grid->buses[b->from].id, grid->buses[b->to].id, angle_deg);
        }
    }
}

void tl_branchflow_set_status(tl_subproblem *s) {
    const tl_branchflow *own = s->state;
    tl_iteration *iteration = &s->iteration;
    s->status = TL_STATUS_OPTIMAL;
    s->reason[0] = '\0';
    s->gap = iteration->mismatch = iteration->price_mismatch = 0;
    iteration->wants_more = iteration->breaks_limit = false;
    TL_ZERO(iteration->metrics, TL_PAPER_METRICS);
    for (int i = 0; i < s->area->own_bus_count; i++) {
        add_bus(s, &own->buses[i]);
        report_deviations(s, &own->buses[i]);
    }
    iteration->metrics[TL_METRIC_TEST] =
        fmax(iteration->metrics[TL_METRIC_PRIMAL], iteration->metrics[TL_METRIC_DUAL]);
    report_angles(s);
    if (own->has_failed || !isfinite(s->gap)) {
        s->status = TL_STATUS_FAILED;
        s->reason[0] = '\0';
        tl_text_append(s->reason, "the numbers of method branchflow are no longer finite");
    } else if (own->culprit >= 0) {
        s->status = TL_STATUS_INFEASIBLE;
        s->reason[0] = '\0';
        explain_limit(s, own->culprit);
    }
}
