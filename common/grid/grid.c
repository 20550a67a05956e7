#include "grid/grid.h"

#include "base/memory.h"

#include <math.h>
#include <stdio.h>

tl_bus_label tl_label_of(const tl_grid *grid, int bus) {
    tl_bus_label label;
    if (grid->buses[bus].phases) {
        TL_COPY(label.text, grid->buses[bus].phases->name, TL_LABEL_SIZE);
    } else {
        (void)snprintf(label.text, sizeof label.text, "%d", grid->buses[bus].id);
    }
    return label;
}

int tl_closed_branch_count(const tl_grid *grid) {
    int count = 0;
    for (int k = 0; k < grid->branch_count; k++) {
        count += !grid->branches[k].is_open;
    }
    return count;
}

void tl_grid_clear(tl_grid *grid) {
    for (int g = 0; g < grid->generator_count; g++) {
        free(grid->generators[g].p_cost.values);
        free(grid->generators[g].q_cost.values);
        free(grid->generators[g].phases);
    }
    for (int i = 0; i < grid->bus_count; i++) {
        tl_bus_phases_free(grid->buses[i].phases);
    }
    for (int k = 0; k < grid->branch_count; k++) {
        free(grid->branches[k].phases);
    }
    free(grid->name);
    free(grid->buses);
    free(grid->generators);
    free(grid->branches);
    free(grid->isolated_ids);
    TL_FREE(grid->horizon.devices, grid->horizon.loads, grid->horizon.offers);
    *grid = (tl_grid){0};
}

static tl_cost copy_cost(tl_cost cost) {
    if (cost.kind != TL_COST_NONE) {
        int size = cost.kind == TL_COST_PIECEWISE ? 2 * cost.count : cost.count;
        cost.values = TL_CLONE(double, cost.values, size);
    }
    return cost;
}

tl_generator tl_generator_copy(const tl_generator *generator) {
    tl_generator copy = *generator;
    copy.p_cost = copy_cost(generator->p_cost);
    copy.q_cost = copy_cost(generator->q_cost);
    copy.phases = tl_generator_phases_copy(generator->phases);
    return copy;
}

static double evaluate(const tl_cost *cost, double output, double *slope) {
    double value = 0;
    *slope = 0;
    if (cost->kind == TL_COST_POLYNOMIAL) {
        for (int k = cost->count - 1; k >= 0; k--) {
            *slope = *slope * output + value;
            value = value * output + cost->values[k];
        }
    } else if (cost->kind == TL_COST_PIECEWISE) {
        value = -INFINITY;
        const double *point = cost->values;
        for (int k = 1; k < cost->count; k++, point += 2) {
            double rise = (point[3] - point[1]) / (point[2] - point[0]);
            double on_line = point[1] + rise * (output - point[0]);
            if (on_line >= value) {
                value = on_line;
                *slope = rise;
            }
        }
    }
    return value;
}

double tl_cost_at(const tl_cost *cost, double output) {
    double slope = 0;
    return evaluate(cost, output, &slope);
}

double tl_cost_slope(const tl_cost *cost, double output) {
    double slope = 0;
    evaluate(cost, output, &slope);
    return slope;
}

bool tl_generator_power_ratio(const tl_generator *generator, double *q_per_p) {
    bool is_load = generator->p_min_mw < 0 && generator->p_max_mw == 0;
    if (!is_load || (generator->q_min_mvar == 0) == (generator->q_max_mvar == 0)) {
        return false;
    }
    double ratio = (generator->q_min_mvar + generator->q_max_mvar) / generator->p_min_mw;
    if (!isfinite(ratio) || !isfinite(generator->p_min_mw)) {
        return false;
    }
    *q_per_p = ratio;
    return true;
}
