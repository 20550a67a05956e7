#include "study/verify.h"

#include "base/memory.h"
#include "flow/flow.h"
#include "method/whole.h"

#include <assert.h>
#include <math.h>

/* What `optimal` promises at the default tolerance. A looser --tol widens it in proportion. */
static const double PROMISED_GAP = 1e-4;
/* An optimum below this is taken as zero, against which a relative gap would mean nothing. */
static const double SMALLEST_OBJECTIVE = 1e-3;
/* The power flow may miss a limit by this many tolerances, and by one more for each tie. A smaller
 * margin would catch smaller errors, but risk contradicting a true optimum. */
static const double FLOW_MARGIN = 10;
/* A rating gets this many times that margin: a small voltage error is a large error in the flow of
 * a short branch. */
static const double OVERLOAD_MARGIN = 10;

double tl_allowed_gap(const tl_options *options) {
    return fmax(PROMISED_GAP, options->tolerance);
}

double tl_relative_gap(double objective, double optimum, double scale) {
    return (objective - optimum) / fmax(fabs(optimum), SMALLEST_OBJECTIVE * scale);
}

void tl_contradict(tl_outcome *outcome, const char *why) {
    outcome->status = TL_STATUS_FAILED;
    outcome->reason[0] = '\0';
    tl_text_append(outcome->reason, "verification failed: %s", why);
}

static void record_violation(tl_violation *worst, int at, double value, double low, double high) {
    double amount = fmax(low - value, value - high);
    if (amount > worst->amount) {
        *worst = (tl_violation){amount, at};
    }
}

static double highest_vm(const tl_bus_result *a, const tl_bus_result *b) {
    double highest = 0;
    for (int node = 0; node < TL_PHASES; node++) {
        highest = fmax(highest, fmax(a->node_vm[node], b->node_vm[node]));
    }
    return highest;
}

static void find_violations(const tl_grid *dispatched, const tl_options *options,
                            const tl_solution *flow, tl_flow_check *check) {
    for (int k = 0; k < dispatched->bus_count; k++) {
        const tl_bus *bus = &dispatched->buses[k];
        record_violation(&check->voltage_pu, bus->id, flow->buses[k].vm, bus->vm_min, bus->vm_max);
        for (int node = 0; bus->phases && node < TL_PHASES; node++) {
            record_violation(&check->voltage_pu, bus->id, flow->buses[k].node_vm[node], bus->vm_min,
                             bus->vm_max);
        }
    }
    for (int g = 0; g < dispatched->generator_count; g++) {
        const tl_generator *unit = &dispatched->generators[g];
        const tl_generator_result *output = &flow->generators[g];
        check->slack_deviation_mw += output->p_mw - unit->p_mw;
        record_violation(&check->active_mw, unit->row, output->p_mw, unit->p_min_mw,
                         unit->p_max_mw);
        record_violation(&check->reactive_mvar, unit->row, output->q_mvar, unit->q_min_mvar,
                         unit->q_max_mvar);
    }
    for (int i = 0; i < dispatched->branch_count && !options->ignore_line_limits; i++) {
        const tl_branch_result *branch = &flow->branches[i];
        /* A feeder's ratings limit the current, so the flow is compared as |S| / |V|. */
        double vm = dispatched->branches[i].phases
                        ? highest_vm(&flow->buses[dispatched->branches[i].from],
                                     &flow->buses[dispatched->branches[i].to])
                        : 1;
        record_violation(&check->overload_mva, branch->row, tl_branch_mva(branch) / vm, 0,
                         branch->rate_mva);
    }
}

/* Runs a power flow with the generators at the solution's set-points. If the model has no
 * voltages, the file's voltage set-points are used. */
static tl_flow_check check_flow(const tl_grid *grid, const tl_options *options,
                                const tl_solution *solution) {
    assert(solution->bus_count == grid->bus_count);
    assert(solution->generator_count == grid->generator_count);
    tl_grid dispatched = *grid;
    dispatched.buses = TL_CLONE(tl_bus, grid->buses, grid->bus_count);
    dispatched.generators = TL_CLONE(tl_generator, grid->generators, grid->generator_count);
    bool has_voltages = tl_model_has_voltages(tl_model_named(options->model));
    for (int k = 0; k < dispatched.bus_count; k++) {
        dispatched.buses[k].va_deg = solution->buses[k].va_deg;
        if (has_voltages) {
            dispatched.buses[k].vm = solution->buses[k].vm;
        }
    }
    for (int g = 0; g < dispatched.generator_count; g++) {
        tl_generator *unit = &dispatched.generators[g];
        unit->p_mw = solution->generators[g].p_mw;
        unit->phases = tl_generator_phases_copy(unit->phases);
        if (unit->phases) {
            unit->phases->load_model = tl_plain_load_model(1, 0);
        }
        if (has_voltages) {
            unit->q_mvar = solution->generators[g].q_mvar;
            unit->vm_set = dispatched.buses[unit->bus].vm;
        }
    }
    tl_outcome flow;
    tl_power_flow(&dispatched, &flow);
    tl_flow_check check = {.ran = true, .converged = flow.status == TL_STATUS_OPTIMAL};
    if (check.converged) {
        find_violations(&dispatched, options, &flow.solution, &check);
        for (int k = 0; k < dispatched.bus_count; k++) {
            check.voltage_bus = dispatched.buses[k].id == check.voltage_pu.at
                                    ? tl_label_of(&dispatched, k)
                                    : check.voltage_bus;
        }
    }
    tl_outcome_clear(&flow);
    for (int g = 0; g < dispatched.generator_count; g++) {
        free(dispatched.generators[g].phases);
    }
    free(dispatched.buses);
    free(dispatched.generators);
    return check;
}

static int count_ties(const tl_grid *grid, const tl_solution *solution) {
    int ties = 0;
    for (int i = 0; i < grid->branch_count; i++) {
        const tl_branch *branch = &grid->branches[i];
        ties += solution->buses[branch->from].area != solution->buses[branch->to].area;
    }
    return ties;
}

/* Says in `reason` why the power flow rules out an AC optimum, if it does. Each tie may be off by
 * the tolerance, and the slack collects them all. Reactive output is not judged: two generators
 * across a short branch turn a voltage difference within the tolerance into a large flow. */
static void judge_flow(const tl_grid *grid, double tolerance, int ties, const tl_flow_check *flow,
                       char *reason) {
    double allowed_pu = tolerance * (FLOW_MARGIN + ties);
    if (!flow->converged) {
        tl_text_append(reason, "the power flow at the set-points does not converge");
    } else if (fabs(flow->slack_deviation_mw) > allowed_pu * grid->base_mva) {
        tl_text_append(reason, "at the set-points the slack is off by %.3g MW",
                       flow->slack_deviation_mw);
    } else if (flow->voltage_pu.amount > allowed_pu) {
        tl_text_append(reason, "at the set-points bus %s is %.3g p.u. beyond its voltage limit",
                       flow->voltage_bus.text, flow->voltage_pu.amount);
    } else if (flow->overload_mva.amount > OVERLOAD_MARGIN * allowed_pu * grid->base_mva) {
        tl_text_append(reason, "at the set-points branch %d is overloaded by %.3g MVA",
                       flow->overload_mva.at, flow->overload_mva.amount);
    }
}

static tl_verdict judge(const tl_grid *grid, const tl_options *options, const tl_outcome *outcome,
                        tl_verification *v) {
    const char *central = tl_status_name(v->central.status);
    if (outcome->status != TL_STATUS_OPTIMAL) {
        tl_text_append(v->reason, "no optimum was claimed; the central solve ends %s", central);
        bool both = outcome->status == TL_STATUS_INFEASIBLE && v->central.status == outcome->status;
        return both ? TL_VERDICT_CONFIRMED : TL_VERDICT_INCONCLUSIVE;
    }
    double allowed = tl_allowed_gap(options);
    if (!v->flow.ran) {
        tl_text_append(v->reason, "the solution lacks part of the grid");
    } else if (v->central.status == TL_STATUS_INFEASIBLE) {
        tl_text_append(v->reason, "the central solve ends infeasible: %s", v->central.reason);
    } else if (v->central.status == TL_STATUS_OPTIMAL && !(fabs(v->gap) <= allowed)) {
        tl_text_append(v->reason,
                       "the objective %.9g is %+.3g%% from the central optimum %.9g, beyond %g%%",
                       outcome->solution.objective, 100 * v->gap, v->central.solution.objective,
                       100 * allowed);
    } else if (tl_model_named(options->model)->is_exact) {
        judge_flow(grid, allowed, count_ties(grid, &outcome->solution), &v->flow, v->reason);
    }
    if (v->reason[0]) {
        return TL_VERDICT_CONTRADICTED;
    }
    if (v->central.status != TL_STATUS_OPTIMAL) {
        tl_text_append(v->reason, "the central solve ends %s: %s", central, v->central.reason);
        return TL_VERDICT_INCONCLUSIVE;
    }
    tl_text_append(v->reason, "within %g%% of the central optimum", 100 * allowed);
    return TL_VERDICT_CONFIRMED;
}

void tl_verify(const tl_grid *grid, const tl_options *options, const tl_outcome *outcome,
               tl_verification *verification) {
    *verification = (tl_verification){.gap = NAN};
    tl_outcome *central = &verification->central;
    tl_error error;
    if (!tl_solve_whole(grid, options, central, &error)) {
        *central = tl_failed_outcome(error.text);
    }
    const tl_solution *solution = &outcome->solution;
    if (solution->bus_count == grid->bus_count &&
        solution->generator_count == grid->generator_count) {
        verification->flow = check_flow(grid, options, solution);
        if (central->status == TL_STATUS_OPTIMAL) {
            verification->gap = tl_relative_gap(solution->objective, central->solution.objective,
                                                fmin(1, grid->base_mva));
        }
    }
    verification->verdict = judge(grid, options, outcome, verification);
}
