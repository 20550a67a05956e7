/* A result's keys. docs/cli.md lists them, and they are a contract. */
#include "result/job_id.h"
#include "result/paper.h"
#include "result/result.h"

void tl_json_put_buses(json_t *parent, const tl_solution *solution) {
    json_t *array = tl_json_put_array(parent, "buses");
    for (int k = 0; k < solution->bus_count; k++) {
        const tl_bus_result *bus = &solution->buses[k];
        json_t *item = tl_json_add_object(array);
        tl_json_put_bus(item, "id", bus->id, bus->name);
        tl_json_put_integer(item, "area", bus->area);
        if (bus->name[0]) {
            tl_json_put_number(item, "kv_base", bus->kv_base);
            tl_json_put_phases(item, "vm", bus->node_vm);
            tl_json_put_phases(item, "va", bus->node_va_deg);
        } else {
            tl_json_put_number(item, "vm", bus->vm);
            tl_json_put_number(item, "va", bus->va_deg);
        }
        tl_json_put_number(item, "lmp", bus->lmp);
        tl_json_put_number(item, "lmp_q", bus->lmp_q);
    }
}

static void put_generators(json_t *parent, const tl_solution *solution) {
    json_t *array = tl_json_put_array(parent, "generators");
    for (int g = 0; g < solution->generator_count; g++) {
        const tl_generator_result *unit = &solution->generators[g];
        json_t *item = tl_json_add_object(array);
        tl_json_put_integer(item, "row", unit->row);
        tl_json_put_bus(item, "bus", unit->bus_id, unit->bus_name);
        tl_json_put_integer(item, "area", unit->area);
        tl_json_put_number(item, "p_mw", unit->p_mw);
        tl_json_put_number(item, "q_mvar", unit->q_mvar);
        if (unit->name[0]) {
            tl_json_put_text(item, "name", unit->name);
            tl_json_put_phases(item, "phase_p_mw", unit->node_p_mw);
            tl_json_put_phases(item, "phase_q_mvar", unit->node_q_mvar);
        }
    }
}

void tl_json_put_branches(json_t *parent, const tl_solution *solution) {
    json_t *array = tl_json_put_array(parent, "branches");
    for (int i = 0; i < solution->branch_count; i++) {
        const tl_branch_result *branch = &solution->branches[i];
        json_t *item = tl_json_add_object(array);
        tl_json_put_integer(item, "row", branch->row);
        tl_json_put_bus(item, "from", branch->from_id, branch->from_name);
        tl_json_put_bus(item, "to", branch->to_id, branch->to_name);
        tl_json_put_number(item, "p_from_mw", branch->p_from_mw);
        tl_json_put_number(item, "q_from_mvar", branch->q_from_mvar);
        tl_json_put_number(item, "p_to_mw", branch->p_to_mw);
        tl_json_put_number(item, "q_to_mvar", branch->q_to_mvar);
        tl_json_put_number(item, "rate_mva", branch->rate_mva);
        tl_json_put_number(item, "loading", tl_branch_loading(branch));
        if (branch->name[0]) {
            tl_json_put_text(item, "name", branch->name);
        }
        if (branch->name[0] && solution->has_rank) {
            tl_json_put_phases(item, "current_a", branch->node_amps);
            tl_json_put_phases(item, "current_deg", branch->node_amps_deg);
        }
        if (branch->tap > 0) {
            tl_json_put_number(item, "tap", branch->tap);
        }
    }
}

static void put_agents(json_t *document, const tl_result *result) {
    json_t *array = tl_json_put_array(document, "agents");
    for (int k = 0; result->outcome.agents && k < result->outcome.areas; k++) {
        const tl_agent_summary *agent = &result->outcome.agents[k];
        json_t *item = tl_json_add_object(array);
        tl_json_put_integer(item, "area", agent->area);
        if (result->area_labels) {
            tl_json_put_text(item, "label", result->area_labels[k]);
        }
        tl_json_put_text(item, "status", tl_status_name(agent->status));
        tl_json_put_integer(item, "solves", (int64_t)agent->solves);
        tl_json_put_integer(item, "messages", (int64_t)agent->messages);
        tl_json_put_integer(item, "bytes", (int64_t)agent->bytes);
        tl_json_put_integer(item, "dropped", (int64_t)agent->dropped);
    }
}

static void put_flow_check(json_t *object, const tl_flow_check *flow) {
    tl_json_put_flag(object, "converged", flow->converged);
    if (flow->converged) {
        tl_json_put_number(object, "slack_deviation_mw", flow->slack_deviation_mw);
        tl_json_put_number(object, "voltage_violation_pu", flow->voltage_pu.amount);
        tl_json_put_number(object, "overload_mva", flow->overload_mva.amount);
        tl_json_put_number(object, "p_violation_mw", flow->active_mw.amount);
        tl_json_put_number(object, "q_violation_mvar", flow->reactive_mvar.amount);
    }
}

static void put_verification(json_t *object, const tl_verification *verification) {
    tl_json_put_text(object, "verdict", tl_verdict_name(verification->verdict));
    tl_json_put_text(object, "reason", verification->reason);
    tl_json_put_number(object, "gap", verification->gap);
    json_t *central = tl_json_put_object(object, "central");
    tl_json_put_text(central, "status", tl_status_name(verification->central.status));
    tl_json_put_number(central, "objective",
                       tl_solution_objective(&verification->central.solution));
    put_generators(central, &verification->central.solution);
    if (verification->flow.ran) {
        put_flow_check(tl_json_put_object(object, "flow"), &verification->flow);
    }
}

static void put_relaxation(json_t *document, const tl_result *result) {
    if (result->outcome.solution.is_relaxed) {
        json_t *object = tl_json_put_object(document, "relaxation");
        tl_json_put_flag(object, "exact", result->outcome.relaxation.is_exact);
        tl_json_put_number(object, "excess_pu", result->outcome.relaxation.excess_pu);
        tl_json_put_number(object, "loop_deg", result->outcome.relaxation.loop_deg);
    }
    if (result->bound) {
        json_t *object = tl_json_put_object(document, "bound");
        tl_json_put_text(object, "status", tl_status_name(result->bound->status));
        tl_json_put_text(object, "reason", result->bound->reason);
        tl_json_put_number(object, "objective", tl_solution_objective(&result->bound->solution));
        tl_json_put_number(object, "gap", tl_result_bound_gap(result));
    }
}

/* How near a semidefinite solution is to rank one, and what its model simplified. */
static void put_ranks(json_t *document, const tl_solution *solution) {
    if (!solution->has_rank) {
        return;
    }
    tl_json_put_number(document, "rank_ratio", solution->rank_ratio);
    json_t *array = tl_json_put_array(document, "simplifications");
    for (int i = 0; i < TL_SIMPLIFICATION_COUNT; i++) {
        if (solution->simplified[i] > 0) {
            json_t *item = tl_json_add_object(array);
            tl_json_put_text(item, "kind", tl_simplifications[i].name);
            tl_json_put_integer(item, "count", solution->simplified[i]);
            tl_json_put_text(item, "text", tl_simplifications[i].text);
        }
    }
}

static void put_solve(json_t *document, const tl_result *result) {
    const tl_options *options = &result->options;
    const tl_outcome *outcome = &result->outcome;
    tl_json_put_text(document, "model", options->model);
    tl_json_put_text(document, "minimised",
                     options->objective == TL_OBJECTIVE_LOSS ? "loss" : "cost");
    tl_json_put_flag(document, "ignore_line_limits", options->ignore_line_limits);
    if (tl_result_has_agents(result)) {
        tl_json_put_text(document, "method", options->method);
        tl_json_put_number(document, "tolerance", options->tolerance);
    }
    if (result->mode == TL_MODE_SIMULATED) {
        tl_json_put_integer(document, "seed", result->seed);
        tl_json_put_number(document, "simulated_seconds", outcome->simulated_seconds);
    }
    if (result->job) {
        tl_json_put_job(document, result->job);
    }
    tl_json_put_integer(document, "areas", outcome->areas);
    tl_json_put_number(document, "rounds", outcome->rounds);
    tl_json_put_integer(document, "messages", (int64_t)outcome->messages);
    tl_json_put_integer(document, "bytes", (int64_t)outcome->bytes);
}

json_t *tl_result_json(const tl_result *result) {
    static const char *const modes[] = {"flow", "central", "simulated", "daemons"};
    const tl_outcome *outcome = &result->outcome;
    json_t *document = tl_json_document();
    tl_json_put_text(document, "case", result->case_name);
    tl_json_put_text(document, "mode", modes[result->mode]);
    tl_json_put_text(document, "status", tl_result_status(result));
    tl_json_put_text(document, "reason", outcome->reason);
    tl_json_put_number(document, "objective", tl_solution_objective(&outcome->solution));
    tl_json_put_number(document, "loss_mw", tl_solution_loss_mw(&outcome->solution));
    if (result->mode == TL_MODE_FLOW) {
        tl_json_put_flag(document, "converged", outcome->status == TL_STATUS_OPTIMAL);
    } else {
        put_solve(document, result);
    }
    if (!tl_result_has_agents(result)) {
        tl_json_put_integer(document, "iterations", outcome->iterations);
    }
    tl_json_put_number(document, "mismatch", outcome->mismatch);
    tl_json_put_number(document, "seconds", result->seconds);
    if (result->source) {
        const tl_warnings *warnings = &result->source->warnings;
        tl_json_put_texts(document, "warnings", warnings->texts, warnings->count);
    }
    if (result->verification) {
        put_verification(tl_json_put_object(document, "verify"), result->verification);
    }
    put_relaxation(document, result);
    put_ranks(document, &outcome->solution);
    tl_paper_put_json(document, result);
    put_agents(document, result);
    tl_json_put_traces(document, outcome);
    tl_json_put_buses(document, &outcome->solution);
    put_generators(document, &outcome->solution);
    tl_json_put_branches(document, &outcome->solution);
    if (result->source) {
        tl_json_put_grid(document, result->source);
    }
    return document;
}
