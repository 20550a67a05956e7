/* A result for people to read. */
#include "output/summary.h"

#include "base/memory.h"
#include "result/paper.h"
#include "terminal/colour.h"

#include <inttypes.h>
#include <math.h>

/* Longer lists are cut, so that a summary fits a screen. */
enum {
    MOST_GENERATORS = 30,
    MOST_LIMITS = 6, /* of each kind */
};

/* An interior-point solution stops just short of a limit, so a value within this share of one is
 * shown as binding. report/result.js has the same share. */
static const double BINDING = 1e-4;
/* The wider share within which a branch is listed as full, and past which an output is "beyond". */
static const double NEARLY_BINDING = 1e-3;
/* A violation below this, in its own unit, is the solver's tolerance and is not shown. */
static const double SMALLEST_VIOLATION = 1e-6;
/* Half of the last of the four decimals that are printed. */
static const double ROUNDS_TO_ZERO = 5e-5;

/* Keeps a value that rounds to zero from printing as -0. */
static double tidy(double value) {
    return fabs(value) < ROUNDS_TO_ZERO ? 0 : value;
}

static void print_paper(const tl_result *result) {
    const tl_outcome *outcome = &result->outcome;
    if (outcome->paper_iterations == 0) {
        return;
    }
    printf("Paper       %u iterations", outcome->paper_iterations);
    if (outcome->iterations_to_test) {
        printf(" (%u to its stopping test)", outcome->iterations_to_test);
    }
    tl_paper_metric metrics[TL_MOST_PAPER_METRICS];
    for (int i = 0, count = tl_paper_metrics(result, metrics); i < count; i++) {
        printf(", %s %.3g", metrics[i].name, metrics[i].value);
    }
    putchar('\n');
}

static void print_run(const tl_result *result) {
    const tl_outcome *outcome = &result->outcome;
    printf("Case        %s\n", result->case_name);
    if (result->mode == TL_MODE_FLOW) {
        printf("Run         AC power flow, %.3f s\n", result->seconds);
    } else if (result->mode == TL_MODE_CENTRAL) {
        printf("Run         %s model, one central solve, %d iterations, %.3f s\n",
               result->options.model, outcome->iterations, result->seconds);
    } else {
        printf("Run         %s model, %s method, %d %s%s, %.2f s", result->options.model,
               result->options.method, outcome->areas,
               result->mode == TL_MODE_SIMULATED ? "simulated agent" : "tielined daemon",
               outcome->areas == 1 ? "" : "s", result->seconds);
        if (result->mode == TL_MODE_SIMULATED) {
            printf(" (%.2f s virtual, seed %" PRId64 ")", outcome->simulated_seconds, result->seed);
        }
        printf("\nExchange    %.1f rounds, %" PRIu64 " messages, %.1f kB, mismatch %.1e p.u.\n",
               outcome->rounds, outcome->messages, (double)outcome->bytes / 1000,
               outcome->mismatch);
        print_paper(result);
    }
}

static int by_falling_output(const void *a, const void *b) {
    const tl_generator_result *left = a;
    const tl_generator_result *right = b;
    int order = (fabs(left->p_mw) < fabs(right->p_mw)) - (fabs(left->p_mw) > fabs(right->p_mw));
    return order ? order : left->row - right->row;
}

/* "max" or "min" if the value is at or beyond that limit, else NULL. */
static const char *limit_reached(double value, double low, double high, double margin) {
    if (value >= high - margin) {
        return "max";
    }
    return value <= low + margin ? "min" : NULL;
}

static void print_output_limit(const char *name, double value, double low, double high) {
    double range = isfinite(high - low) ? high - low : fabs(value);
    const char *limit = limit_reached(value, low, high, BINDING * range);
    if (limit && high > low) {
        bool beyond = fmax(low - value, value - high) > NEARLY_BINDING * range;
        printf("  %s %s %s", name, beyond ? "beyond" : "at", limit);
    }
}

static void print_generator(const tl_result *result, const tl_generator_result *unit) {
    printf("%5d %7d %5d %12.4f", unit->row, unit->bus_id, unit->area, tidy(unit->p_mw));
    if (tl_result_has_voltages(result)) {
        printf(" %12.4f", tidy(unit->q_mvar));
    }
    const tl_generator_result *central =
        result->verification ? tl_find_generator(&result->verification->central.solution, unit->row)
                             : NULL;
    if (central) {
        printf(" %15.4f", tidy(central->p_mw));
    }
    for (int g = 0; result->source && g < result->source->grid.generator_count; g++) {
        const tl_generator *limits = &result->source->grid.generators[g];
        if (limits->row == unit->row) {
            print_output_limit("P", unit->p_mw, limits->p_min_mw, limits->p_max_mw);
            if (tl_result_has_voltages(result)) {
                print_output_limit("Q", unit->q_mvar, limits->q_min_mvar, limits->q_max_mvar);
            }
        }
    }
    putchar('\n');
}

static void print_dispatch(const tl_result *result) {
    const tl_solution *solution = &result->outcome.solution;
    int count = solution->generator_count;
    tl_generator_result *units = TL_CLONE(tl_generator_result, solution->generators, count);
    if (count > MOST_GENERATORS) {
        qsort(units, (size_t)count, sizeof *units, by_falling_output);
    }
    bool compared = result->verification && result->verification->central.solution.bus_count > 0;
    printf("\n  Gen     Bus  Area       P (MW)%s%s\n",
           tl_result_has_voltages(result) ? "     Q (MVAr)" : "",
           compared ? "  Central P (MW)" : "");
    double total_mw = 0;
    for (int g = 0; g < count; g++) {
        total_mw += units[g].p_mw;
        if (g < MOST_GENERATORS) {
            print_generator(result, &units[g]);
        }
    }
    if (count > MOST_GENERATORS) {
        printf("  ... and %d smaller; --json and --out give all\n", count - MOST_GENERATORS);
    }
    printf("%-19s %12.4f\n\n", "Total", tidy(total_mw));
    free(units);
}

static void print_ranges(const tl_result *result) {
    const tl_solution *solution = &result->outcome.solution;
    const tl_bus_result *low = solution->buses;
    const tl_bus_result *high = low;
    const tl_bus_result *cheapest = low;
    const tl_bus_result *most_expensive = low;
    for (int k = 1; k < solution->bus_count; k++) {
        const tl_bus_result *bus = &solution->buses[k];
        low = bus->vm < low->vm ? bus : low;
        high = bus->vm > high->vm ? bus : high;
        cheapest = bus->lmp < cheapest->lmp ? bus : cheapest;
        most_expensive = bus->lmp > most_expensive->lmp ? bus : most_expensive;
    }
    if (tl_result_has_voltages(result)) {
        printf("Loss        %.6g MW\n", tl_solution_loss_mw(solution));
        printf("Voltage     %.4f (bus %d) to %.4f (bus %d) p.u.\n", low->vm, low->id, high->vm,
               high->id);
    }
    if (result->mode != TL_MODE_FLOW) {
        printf("Price       %.4f (bus %d) to %.4f (bus %d) %s\n", tidy(cheapest->lmp), cheapest->id,
               tidy(most_expensive->lmp), most_expensive->id,
               result->options.objective == TL_OBJECTIVE_LOSS ? "MW per MW" : "per MWh");
    }
}

/* Counts one more limit of a kind, and starts its line if there is still room for it. */
static bool begin_limit(int *count, int earlier) {
    if (++*count > MOST_LIMITS) {
        return false;
    }
    printf("%-12s", *count + earlier == 1 ? "Limits" : "");
    return true;
}

static void end_limits(int count, const char *kind) {
    if (count > MOST_LIMITS) {
        printf("%12s... and %d more %s\n", "", count - MOST_LIMITS, kind);
    }
}

static void print_limits(const tl_result *result) {
    const tl_solution *solution = &result->outcome.solution;
    int branches = 0;
    for (int i = 0; i < solution->branch_count; i++) {
        const tl_branch_result *branch = &solution->branches[i];
        double loading = tl_branch_loading(branch);
        if (loading >= 1 - NEARLY_BINDING && begin_limit(&branches, 0)) {
            printf("branch %d (%d-%d) at %.1f%% of %g MVA\n", branch->row, branch->from_id,
                   branch->to_id, 100 * loading, branch->rate_mva);
        }
    }
    end_limits(branches, "branches");
    int buses = 0;
    const tl_grid *grid =
        result->source && tl_result_has_voltages(result) ? &result->source->grid : NULL;
    for (int k = 0; grid && k < grid->bus_count; k++) {
        const tl_bus *limits = &grid->buses[k];
        const tl_bus_result *bus = tl_find_bus(solution, limits->row);
        bool fixed = bus && fmax(bus->vm - limits->vm_min, limits->vm_max - bus->vm) < BINDING;
        const char *limit =
            bus && !fixed ? limit_reached(bus->vm, limits->vm_min, limits->vm_max, BINDING) : NULL;
        if (limit && begin_limit(&buses, branches)) {
            printf("bus %d at %.4f p.u. (%s %g)\n", bus->id, bus->vm, limit,
                   strcmp(limit, "max") == 0 ? limits->vm_max : limits->vm_min);
        }
    }
    end_limits(buses, "buses");
}

static void print_violation(const tl_violation *worst, const char *unit, const char *element) {
    if (worst->amount > SMALLEST_VIOLATION) {
        printf("%12sworst excess over a limit: %.2g %s at %s %d\n", "", worst->amount, unit,
               element, worst->at);
    }
}

static void print_verification(const tl_verification *verification) {
    const tl_flow_check *flow = &verification->flow;
    if (isfinite(verification->gap)) {
        printf("Central     %.9g (gap %+.5f%%)\n", verification->central.solution.objective,
               100 * verification->gap);
    }
    if (flow->converged) {
        printf("Power flow  converges at these set-points, with the slack off by %.2g MW\n",
               flow->slack_deviation_mw);
        if (flow->voltage_pu.amount > SMALLEST_VIOLATION) {
            printf("%12sworst excess over a limit: %.2g p.u. at bus %s\n", "",
                   flow->voltage_pu.amount, flow->voltage_bus.text);
        }
        print_violation(&flow->overload_mva, "MVA", "branch");
        print_violation(&flow->active_mw, "MW", "generator");
        print_violation(&flow->reactive_mvar, "MVAr", "generator");
    } else if (flow->ran) {
        puts("Power flow  does not converge at these set-points");
    }
    printf("Verify      %s: %s\n", tl_paint(stdout, tl_verdict_name(verification->verdict)).text,
           verification->reason);
}

static void print_bound(const tl_result *result) {
    if (isfinite(tl_result_bound_gap(result))) {
        printf("Bound       at most %.3g%% above the global optimum, which is at least %.9g\n",
               100 * tl_result_bound_gap(result), result->bound->solution.objective);
    } else if (result->bound->status == TL_STATUS_INFEASIBLE) {
        puts("Bound       the relaxation is infeasible, which proves that no AC solution exists");
    } else {
        printf("Bound       none; the relaxation ends %s: %s\n",
               tl_status_name(result->bound->status), result->bound->reason);
    }
}

static void print_ranks(const tl_solution *solution) {
    if (solution->has_rank) {
        printf("Rank ratio  %.2g\n", solution->rank_ratio);
    }
    for (int i = 0, lines = 0; i < TL_SIMPLIFICATION_COUNT; i++) {
        if (solution->simplified[i] > 0) {
            printf("%-12s%s (%d)\n", lines++ ? "" : "Simplified", tl_simplifications[i].text,
                   solution->simplified[i]);
        }
    }
}

static bool lacks_an_area(const tl_outcome *outcome) {
    for (int area = 1; outcome->agents && area <= outcome->areas; area++) {
        int k = 0;
        while (k < outcome->solution.bus_count && outcome->solution.buses[k].area != area) {
            k++;
        }
        if (k == outcome->solution.bus_count) {
            return true;
        }
    }
    return false;
}

void tl_result_print_summary(const tl_result *result) {
    const tl_outcome *outcome = &result->outcome;
    print_run(result);
    if (outcome->solution.bus_count > 0 && tl_result_is_of_feeder(result)) {
        tl_result_print_feeder(&outcome->solution);
        putchar('\n');
    } else if (outcome->solution.bus_count > 0) {
        print_dispatch(result);
        print_ranges(result);
        print_limits(result);
        putchar('\n');
    }
    printf("Status      %s%s%s\n", tl_paint(stdout, tl_result_status(result)).text,
           outcome->reason[0] ? ": " : "", outcome->reason);
    double objective = tl_solution_objective(&outcome->solution);
    if (isfinite(objective)) {
        printf(result->options.objective == TL_OBJECTIVE_LOSS ? "Generation  %.9g MW%s\n"
                                                              : "Cost        %.9g per hour%s\n",
               objective, lacks_an_area(outcome) ? ", without the areas that gave no result" : "");
    }
    print_ranks(&outcome->solution);
    if (result->bound) {
        print_bound(result);
    }
    if (result->verification) {
        print_verification(result->verification);
    }
}
