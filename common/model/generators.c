#include "model/generators.h"

#include "grid/horizon.h"

/* In the typical price, a unit without limits counts as one with this range. */
static const double WIDEST_RANGE_PU = 100;

static double middle(double lower, double upper) {
    return isfinite(upper - lower) ? (lower + upper) / 2 : fmax(lower, fmin(upper, 0));
}

/* The epigraph form: minimise y subject to y >= cost_k + slope_k (p - p_k) for each segment k.
 * y is measured in p.u. of output at the steepest slope, so that its rows are scaled like the
 * others. */
static void add_piecewise(tl_formulation *f, int output, const tl_cost *cost) {
    tl_program *program = &f->program;
    tl_variable variable = program->variables[output];
    double base = f->area->grid.base_mva, steepest = 0;
    const double *last = cost->values + (2 * cost->count - 2);
    for (const double *p = cost->values; p < last; p += 2) {
        steepest = fmax(steepest, fabs((p[3] - p[1]) / (p[2] - p[0])));
    }
    double at_start = tl_cost_at(cost, variable.start * base), unit = steepest * base;
    tl_program_cost(program, output, 0, at_start);
    if (steepest == 0) {
        return;
    }
    int above = tl_program_variable(program, variable.group, -INFINITY, INFINITY, 0.5);
    tl_program_cost(program, above, 1, unit);
    for (const double *p = cost->values; p < last; p += 2) {
        double slope = (p[3] - p[1]) / (p[2] - p[0]);
        double limit = (slope * p[0] - p[1] + at_start) / unit;
        int form = tl_formulation_row(f, variable.group, -INFINITY, limit, 0, TL_ROW_INNER, 0);
        tl_program_term(program, form, output, TL_NONE, slope / steepest);
        tl_program_term(program, form, above, TL_NONE, -1);
    }
}

static void add_cost(tl_formulation *f, int output, const tl_cost *cost) {
    if (cost->kind == TL_COST_PIECEWISE) {
        add_piecewise(f, output, cost);
    }
    for (int degree = 0; cost->kind == TL_COST_POLYNOMIAL && degree < cost->count; degree++) {
        tl_program_cost(&f->program, output, degree,
                        cost->values[degree] * pow(f->area->grid.base_mva, degree));
    }
}

static int add_output(tl_formulation *f, int bus, int part, int group, double lower, double upper) {
    double base = f->area->grid.base_mva;
    int output = tl_program_variable(&f->program, group, lower / base, upper / base,
                                     middle(lower, upper) / base);
    if (f->model->program->network->withdraw) {
        f->model->program->network->withdraw(f, bus, part, output, -1);
    }
    return output;
}

static void add_generator(tl_formulation *f, int index) {
    const tl_generator *g = &f->area->grid.generators[index];
    tl_offer offer = tl_offer_at(&f->area->grid, f->period, index);
    bool has_reactive = f->model->parts == 2;
    /* Limits give an output a pivot of its own. Without them it needs its bus's balance. */
    bool is_bounded = isfinite(offer.p_max_mw - g->p_min_mw + g->q_max_mvar - g->q_min_mvar);
    int group = is_bounded ? tl_program_group(&f->program) : tl_bus_place_of(f, g->bus)->group;
    int p = add_output(f, g->bus, 0, group, g->p_min_mw, offer.p_max_mw);
    *tl_generator_place_of(f, index) = (tl_generator_place){p, TL_NONE, TL_NONE, TL_NONE};
    int q = has_reactive ? add_output(f, g->bus, 1, group, g->q_min_mvar, g->q_max_mvar) : TL_NONE;

    double q_per_p = 0;
    if (has_reactive && !g->phases && tl_generator_power_ratio(g, &q_per_p)) {
        int form = tl_formulation_row(f, group, 0, 0, 0, TL_ROW_INNER, 0);
        tl_program_term(&f->program, form, q, TL_NONE, 1);
        tl_program_term(&f->program, form, p, TL_NONE, -q_per_p);
    }
    if (f->options->objective == TL_OBJECTIVE_LOSS) {
        tl_program_cost(&f->program, p, 1, f->area->grid.base_mva);
        return;
    }
    add_cost(f, p, &g->p_cost);
    tl_program_cost(&f->program, p, 1, offer.price * f->area->grid.base_mva);
    if (has_reactive) {
        add_cost(f, q, &g->q_cost);
    }
}

void tl_generators_add(tl_formulation *f) {
    for (int i = 0; i < f->area->grid.generator_count; i++) {
        if (tl_formulation_has_generator(f, i)) {
            add_generator(f, i);
        }
    }
}

double tl_generator_objective(const tl_formulation *f, int index, double complex output) {
    const tl_generator *generator = &f->area->grid.generators[index];
    if (f->options->objective == TL_OBJECTIVE_LOSS) {
        return creal(output);
    }
    return tl_cost_at(&generator->p_cost, creal(output)) +
           tl_offer_at(&f->area->grid, f->period, index).price * creal(output) +
           (f->model->parts == 2 ? tl_cost_at(&generator->q_cost, cimag(output)) : 0);
}

static double mean_price(const tl_grid *grid, int generator) {
    double sum = 0;
    for (int period = 0; period < tl_period_count(grid); period++) {
        sum += fabs(tl_offer_at(grid, period, generator).price);
    }
    return sum / tl_period_count(grid);
}

/* The geometric mean of the marginal costs at mid-range, weighted by the square root of the range
 * so that neither one vast unit nor many tiny ones decide it. */
double tl_typical_price(const tl_grid *grid, tl_objective objective) {
    double sum = 0, weights = 0;
    for (int i = 0; i < grid->generator_count; i++) {
        const tl_generator *g = &grid->generators[i];
        double slope = objective == TL_OBJECTIVE_LOSS
                           ? 1
                           : fabs(tl_cost_slope(&g->p_cost, middle(g->p_min_mw, g->p_max_mw))) +
                                 mean_price(grid, i);
        double weight = sqrt(fmin(g->p_max_mw - g->p_min_mw, WIDEST_RANGE_PU * grid->base_mva));
        if (slope > 0 && !tl_storage_of(grid, i)) {
            sum += weight * log2(slope * grid->base_mva);
            weights += weight;
        }
    }
    return weights > 0 ? exp2(round(sum / weights)) : 0;
}
