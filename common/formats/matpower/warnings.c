#include "formats/matpower/tables.h"

#include "base/memory.h"
#include "formats/matpower/columns.h"

/* One warning stands for all the rows that share a doubt, at the first of them. */
typedef struct {
    const char *text;
    int count, line;
} doubt;

static void note(doubt *d, bool applies, int line) {
    if (applies && d->count++ == 0) {
        d->line = line;
    }
}

static void report(tl_case *c, const doubt *d) {
    if (d->count == 1) {
        tl_warn_at(&c->warnings, c->grid.name, d->line, "%s", d->text);
    } else if (d->count > 1) {
        tl_warn_at(&c->warnings, c->grid.name, d->line, "%s (%d rows like this)", d->text,
                   d->count);
    }
}

static void doubt_fields(tl_case *c) {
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
        for (int v = 0; v < c->fields->variable_count; v++) {
            const tl_variable *variable = &c->fields->variables[v];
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

static void doubt_generators(tl_case *c) {
    doubt curve = {.text = "this generator's PQ capability curve is left out; its box limits hold"};
    doubt load = {.text =
                      "this dispatchable load has no zero Q limit, so its power factor is free"};
    tl_value table = tl_case_table(c, "gen");
    for (int k = 0; k < c->grid.generator_count; k++) {
        const tl_generator *g = &c->grid.generators[k];
        const double *row = tl_value_row(table, g->row - 1);
        note(&curve, table.columns > TL_PC2 && row[TL_PC1] != row[TL_PC2], g->line);
        note(&load, g->p_min_mw < 0 && g->p_max_mw == 0 && g->q_min_mvar != 0 && g->q_max_mvar != 0,
             g->line);
    }
    report(c, &curve);
    report(c, &load);
}

static void doubt_branches(tl_case *c) {
    doubt gain = {.text = "this branch has a negative resistance"};
    doubt resistor = {.text = "this branch has no reactance, which the dc model needs"};
    doubt tap = {.text = "this branch's tap ratio is outside 0.5 to 2; is it in p.u.?"};
    for (int k = 0; k < c->grid.branch_count; k++) {
        const tl_branch *branch = &c->grid.branches[k];
        note(&gain, branch->r < 0, branch->line);
        note(&resistor, branch->x == 0, branch->line);
        note(&tap, branch->tap < 0.5 || branch->tap > 2, branch->line);
    }
    report(c, &gain);
    report(c, &resistor);
    report(c, &tap);
}

static void doubt_totals(tl_case *c) {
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

void tl_case_warn(tl_case *c) {
    doubt_fields(c);
    doubt_generators(c);
    doubt_branches(c);
    doubt_totals(c);
}
