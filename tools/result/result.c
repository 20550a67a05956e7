#include "result/result.h"

#include "base/memory.h"

#include <assert.h>
#include <math.h>
#include <stddef.h>
#include <string.h>

void tl_verification_clear(tl_verification *verification) {
    tl_outcome_clear(&verification->central);
    *verification = (tl_verification){0};
}

void tl_result_clear(tl_result *result) {
    tl_outcome_clear(&result->outcome);
    tl_partition_clear(&result->partition);
    if (result->verification) {
        tl_verification_clear(result->verification);
    }
    if (result->bound) {
        tl_outcome_clear(result->bound);
    }
    TL_FREE(result->verification, result->bound);
    *result = (tl_result){0};
}

tl_outcome tl_failed_outcome(const char *reason) {
    tl_outcome outcome = {.status = TL_STATUS_FAILED};
    tl_text_append(outcome.reason, "%s", reason);
    return outcome;
}

void tl_outcome_overrule(tl_outcome *outcome, tl_status status, const char *why,
                         const char *separator) {
    char reason[TL_TEXT_SIZE] = "";
    tl_text_append(reason, "%s%s%s", why, *outcome->reason ? separator : "", outcome->reason);
    outcome->status = status;
    TL_COPY(outcome->reason, reason, TL_TEXT_SIZE);
}

const char *tl_result_status(const tl_result *result) {
    if (result->mode == TL_MODE_FLOW && result->outcome.status == TL_STATUS_OPTIMAL) {
        return "solved";
    }
    return tl_status_name(result->outcome.status);
}

const char *tl_verdict_name(tl_verdict verdict) {
    static const char *const names[] = {"inconclusive", "confirmed", "contradicted"};
    assert((size_t)verdict < sizeof names / sizeof *names);
    return names[verdict];
}

bool tl_result_is_of_feeder(const tl_result *result) {
    const tl_solution *solution = &result->outcome.solution;
    return result->source ? tl_grid_is_feeder(&result->source->grid)
                          : solution->bus_count > 0 && solution->buses[0].name[0];
}

bool tl_result_has_agents(const tl_result *result) {
    return result->mode == TL_MODE_SIMULATED || result->mode == TL_MODE_DAEMONS;
}

bool tl_result_has_voltages(const tl_result *result) {
    return result->mode == TL_MODE_FLOW ||
           tl_model_has_voltages(tl_model_named(result->options.model));
}

double tl_result_bound_gap(const tl_result *result) {
    double objective = tl_solution_objective(&result->outcome.solution);
    double gap = (objective - tl_solution_objective(&result->bound->solution)) / fabs(objective);
    return result->outcome.status == TL_STATUS_OPTIMAL ? (gap < 0 ? 0 : gap) : NAN;
}

double tl_solution_objective(const tl_solution *solution) {
    return solution->bus_count > 0 ? solution->objective : NAN;
}

double tl_solution_loss_mw(const tl_solution *solution) {
    double loss_mw = solution->bus_count > 0 ? 0 : NAN;
    for (int i = 0; i < solution->branch_count; i++) {
        loss_mw += solution->branches[i].p_from_mw + solution->branches[i].p_to_mw;
    }
    return loss_mw;
}

double tl_branch_mva(const tl_branch_result *branch) {
    return fmax(hypot(branch->p_from_mw, branch->q_from_mvar),
                hypot(branch->p_to_mw, branch->q_to_mvar));
}

double tl_branch_loading(const tl_branch_result *branch) {
    return isfinite(branch->rate_mva) ? tl_branch_mva(branch) / branch->rate_mva : NAN;
}

/* Bisects items of `size` bytes that are sorted by the int at `offset`. */
static const void *find_row(const void *items, int count, size_t size, size_t offset, int row) {
    for (int low = 0, high = count; low < high;) {
        int middle = low + (high - low) / 2;
        const char *item = (const char *)items + (size_t)middle * size;
        int found = *(const int *)(item + offset);
        if (found == row) {
            return item;
        }
        if (found < row) {
            low = middle + 1;
        } else {
            high = middle;
        }
    }
    return NULL;
}

const tl_bus_result *tl_find_bus(const tl_solution *solution, int row) {
    return find_row(solution->buses, solution->bus_count, sizeof(tl_bus_result),
                    offsetof(tl_bus_result, row), row);
}

const tl_generator_result *tl_find_generator(const tl_solution *solution, int row) {
    return find_row(solution->generators, solution->generator_count, sizeof(tl_generator_result),
                    offsetof(tl_generator_result, row), row);
}

const tl_branch_result *tl_find_branch(const tl_solution *solution, int row) {
    return find_row(solution->branches, solution->branch_count, sizeof(tl_branch_result),
                    offsetof(tl_branch_result, row), row);
}
