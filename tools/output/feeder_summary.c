/* The body of a feeder's summary, in the kW and the names that its engineers use. */
#include "output/summary.h"

#include <math.h>

enum {
    MOST_ROWS = 30 /* a longer list is cut to fit a screen */
};

/* An output below this share of the total is the solver's tolerance, and is shown as 0. */
static const double NEGLIGIBLE_SHARE = 1e-6;

static void print_units(const tl_solution *solution, double smallest_kw) {
    printf("\n%-28s %-12s %4s %12s %12s\n", "Unit", "Bus", "Area", "P (kW)", "Q (kvar)");
    for (int g = 0; g < solution->generator_count && g < MOST_ROWS; g++) {
        const tl_generator_result *unit = &solution->generators[g];
        double kw = 1000 * unit->p_mw, kvar = 1000 * unit->q_mvar;
        printf("%-28s %-12s %4d %12.6g %12.6g\n", unit->name, unit->bus_name, unit->area,
               fabs(kw) < smallest_kw ? 0 : kw, fabs(kvar) < smallest_kw ? 0 : kvar);
    }
    if (solution->generator_count > MOST_ROWS) {
        printf("... and %d more; --json and --out give all\n",
               solution->generator_count - MOST_ROWS);
    }
    putchar('\n');
}

static void print_phase(const tl_solution *solution, int node) {
    const tl_bus_result *low = NULL, *high = NULL;
    for (int k = 0; k < solution->bus_count; k++) {
        const tl_bus_result *bus = &solution->buses[k];
        if (!isnan(bus->node_vm[node])) {
            low = !low || bus->node_vm[node] < low->node_vm[node] ? bus : low;
            high = !high || bus->node_vm[node] > high->node_vm[node] ? bus : high;
        }
    }
    if (low && high) {
        printf("Phase %c     %.4f (bus %s) to %.4f (bus %s) p.u.\n", 'a' + node, low->node_vm[node],
               low->name, high->node_vm[node], high->name);
    }
}

void tl_result_print_feeder(const tl_solution *solution) {
    double total_kva = 0;
    for (int g = 0; g < solution->generator_count; g++) {
        total_kva += 1000 * hypot(solution->generators[g].p_mw, solution->generators[g].q_mvar);
    }
    print_units(solution, NEGLIGIBLE_SHARE * total_kva);
    printf("Loss        %.6g kW\n", 1000 * tl_solution_loss_mw(solution));
    for (int node = 0; node < TL_PHASES; node++) {
        print_phase(solution, node);
    }
    for (int i = 0, taps = 0; i < solution->branch_count && taps < MOST_ROWS; i++) {
        const tl_branch_result *branch = &solution->branches[i];
        if (branch->tap > 0) {
            printf("%-12s%s at %g\n", taps++ ? "" : "Taps", branch->name, branch->tap);
        }
    }
}
