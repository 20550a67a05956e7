#include "formats/matpower/tables.h"

#include "base/memory.h"
#include "formats/matpower/columns.h"

/* A tap ratio outside this range is more likely a ratio of kV than a value in p.u. */
static const double LOWEST_USUAL_TAP = 0.5, HIGHEST_USUAL_TAP = 2;

/* One warning stands for all the rows that it applies to, and gives the line of the first. */
typedef struct {
    const char *text;
    int count, line;
} repeated_warning;

static void count_row(repeated_warning *warning, bool applies, int line) {
    if (applies && warning->count++ == 0) {
        warning->line = line;
    }
}

static void report(tl_case *c, const repeated_warning *warning) {
    if (warning->count == 1) {
        tl_warn_at(&c->warnings, c->grid.name, warning->line, "%s", warning->text);
    } else if (warning->count > 1) {
        tl_warn_at(&c->warnings, c->grid.name, warning->line, "%s (%d rows like this)",
                   warning->text, warning->count);
    }
}

static void warn_of_fields(tl_case *c) {
    static const struct {
        const char *field, *meaning;
    } unsupported[] = {
        {"dcline", "DC lines"},
        {"A", "user constraints"},
        {"l", "user constraints"},
        {"u", "user constraints"},
        {"N", "user costs"},
        {"reserves", "reserves"},
        {"if", "interface limits"},
        {"softlims", "soft limits"},
        {"userfcn", "callbacks"},
        {"user_constraints", "user constraints"},
        {"bus3p", "three-phase elements"},
        {"storage", "storage units"},
        {"switch", "switches"},
        {"busdc", "DC grids"},
        /* pandapower's own */
        {"bus_dc", "DC grids"},
        {"vsc", "converters"},
        {"svc", "FACTS devices"},
        {"tcsc", "FACTS devices"},
        {"ssc", "FACTS devices"},
        {"branch_g", "shunt conductances of branches"},
        {"branch_r_asym", "asymmetric branches"},
        {"branch_x_asym", "asymmetric branches"},
        {"branch_g_asym", "asymmetric branches"},
        {"branch_b_asym", "asymmetric branches"},
    };
    for (size_t k = 0; k < sizeof unsupported / sizeof *unsupported; k++) {
        const char *field = unsupported[k].field;
        for (int v = 0; v < tl_matpower_fields(c)->variable_count; v++) {
            const tl_variable *variable = &tl_matpower_fields(c)->variables[v];
            if ((strcmp(variable->name, field) == 0 || tl_field_of(variable->name, field)) &&
                tl_value_size(variable->value) > 0) {
                tl_warn_at(&c->warnings, c->grid.name, variable->line,
                           "mpc.%s is left out: %s are not supported", field,
                           unsupported[k].meaning);
                break;
            }
        }
    }
}

static void warn_of_generators(tl_case *c) {
    repeated_warning curve = {
        .text = "this generator's PQ capability curve is left out; its box limits hold"};
    repeated_warning load = {
        .text = "this dispatchable load has no zero Q limit, so its power factor is free"};
    tl_value table = tl_matpower_table(c, "gen");
    for (int k = 0; k < c->grid.generator_count; k++) {
        const tl_generator *g = &c->grid.generators[k];
        const double *row = tl_value_row(table, g->row - 1);
        count_row(&curve, table.columns > TL_PC2 && row[TL_PC1] != row[TL_PC2], g->line);
        count_row(&load,
                  g->p_min_mw < 0 && g->p_max_mw == 0 && g->q_min_mvar != 0 && g->q_max_mvar != 0,
                  g->line);
    }
    report(c, &curve);
    report(c, &load);
}

static void warn_of_branches(tl_case *c) {
    repeated_warning negative_r = {.text = "this branch has a negative resistance"};
    repeated_warning zero_x = {.text = "this branch has no reactance, which the dc model needs"};
    repeated_warning tap = {.text = "this branch's tap ratio is outside 0.5 to 2; is it in p.u.?"};
    for (int k = 0; k < c->grid.branch_count; k++) {
        const tl_branch *branch = &c->grid.branches[k];
        if (branch->is_open) {
            continue;
        }
        count_row(&negative_r, branch->r < 0, branch->line);
        count_row(&zero_x, branch->x == 0, branch->line);
        count_row(&tap, branch->tap < LOWEST_USUAL_TAP || branch->tap > HIGHEST_USUAL_TAP,
                  branch->line);
    }
    report(c, &negative_r);
    report(c, &zero_x);
    report(c, &tap);
}

static void warn_of_totals(tl_case *c) {
    const tl_grid *grid = &c->grid;
    double load_mw = 0;
    double capacity_mw = 0;
    for (int i = 0; i < grid->bus_count; i++) {
        load_mw += grid->buses[i].load_mw;
    }
    for (int g = 0; g < grid->generator_count; g++) {
        capacity_mw += grid->generators[g].p_max_mw;
    }
    if (load_mw > capacity_mw) {
        tl_warn_at(&c->warnings, grid->name, 0,
                   "the load of %g MW is above the generators' capacity of %g MW", load_mw,
                   capacity_mw);
    }
    if (!grid->has_costs) {
        tl_warn_at(
            &c->warnings, grid->name, 0,
            "there is no mpc.gencost, so only a power flow or the loss objective can be run");
    }
}

void tl_matpower_warn(tl_case *c) {
    warn_of_fields(c);
    warn_of_generators(c);
    warn_of_branches(c);
    warn_of_totals(c);
}
