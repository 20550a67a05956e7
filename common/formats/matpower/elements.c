#include "formats/matpower/tables.h"

#include "base/memory.h"
#include "formats/matpower/columns.h"
#include "grid/check.h"
#include "grid/lookup.h"
#include "text/text.h"

#include <math.h>

enum {
    BUS_TYPE_ISOLATED = 4
};

static const double NO_RATING_MVA = 1e10; /* MATPOWER takes this much or more as none */

static bool check_bus_labels(const char *file, int line, const double *row, tl_error *error) {
    char text[TL_NUMBER_SIZE];
    if (!tl_number_is_whole(row[TL_BUS_I]) || row[TL_BUS_I] < 1) {
        return tl_fail_at(error, file, line,
                          "the bus number %s is not a whole number from 1 to 2147483647",
                          tl_number_write(row[TL_BUS_I], text));
    }
    int id = (int)row[TL_BUS_I];
    double type = row[TL_BUS_TYPE];
    if (!tl_number_is_whole(type) || type < TL_BUS_PQ || type > BUS_TYPE_ISOLATED) {
        return tl_fail_at(error, file, line, "bus %d has type %s; the types are 1 to 4", id,
                          tl_number_write(type, text));
    }
    if (!tl_number_is_whole(row[TL_BUS_AREA]) || !tl_number_is_whole(row[TL_ZONE])) {
        bool of_area = !tl_number_is_whole(row[TL_BUS_AREA]);
        return tl_fail_at(error, file, line, "bus %d has %s %s, which is not a whole number", id,
                          of_area ? "area" : "zone",
                          tl_number_write(row[of_area ? TL_BUS_AREA : TL_ZONE], text));
    }
    return isfinite(row[TL_PD]) || tl_fail_at(error, file, line, "bus %d has %s for Pd", id,
                                              tl_number_write(row[TL_PD], text));
}

/* A voltage that is only a start or a set-point is often left at 0 by other programs. */
static double usable_voltage(tl_case *c, int line, const char *name, double vm) {
    if (vm <= 0) {
        tl_warn_at(&c->warnings, c->grid.name, line, "%s is %g; 1 p.u. is used instead", name, vm);
        return 1;
    }
    return vm;
}

static bool take_buses(tl_case *c, tl_error *error) {
    tl_grid *grid = &c->grid;
    tl_value table = tl_matpower_table(c, "bus");
    c->bus_rows = table.rows;
    for (int r = 0; r < table.rows; r++) {
        const double *row = tl_value_row(table, r);
        if (!check_bus_labels(grid->name, table.lines[r], row, error)) {
            return false;
        }
        c->load_mw += row[TL_PD];
        if (row[TL_BUS_TYPE] == BUS_TYPE_ISOLATED) {
            *TL_APPEND(grid->isolated_ids, grid->isolated_count) = (int)row[TL_BUS_I];
            if (row[TL_PD] != 0) {
                tl_warn_at(&c->warnings, grid->name, table.lines[r],
                           "bus %d is isolated (type 4), so its load of %g MW is not served",
                           (int)row[TL_BUS_I], row[TL_PD]);
            }
            continue;
        }
        *TL_APPEND(grid->buses, grid->bus_count) = (tl_bus){
            .id = (int)row[TL_BUS_I],
            .row = r + 1,
            .line = table.lines[r],
            .type = (tl_bus_type)row[TL_BUS_TYPE],
            .area = (int)row[TL_BUS_AREA],
            .zone = (int)row[TL_ZONE],
            .load_mw = row[TL_PD],
            .load_mvar = row[TL_QD],
            .shunt_mw = row[TL_GS],
            .shunt_mvar = row[TL_BS],
            .vm = usable_voltage(c, table.lines[r], "Vm", row[TL_VM]),
            .va_deg = row[TL_VA],
            .vm_min = row[TL_VMIN],
            .vm_max = row[TL_VMAX],
            .base_kv = row[TL_BASE_KV],
        };
    }
    return grid->bus_count > 0 || tl_fail_at(error, grid->name, 0, "no bus is in service");
}

static bool take_generators(tl_case *c, const tl_lookup *lookup, tl_error *error) {
    tl_grid *grid = &c->grid;
    tl_value table = tl_matpower_table(c, "gen");
    c->generator_rows = table.rows;
    for (int r = 0; r < table.rows; r++) {
        const double *row = tl_value_row(table, r);
        int line = table.lines[r];
        int bus = tl_lookup_find(lookup, row[TL_GEN_BUS]);
        char id[TL_NUMBER_SIZE];
        if (bus == TL_BUS_UNKNOWN) {
            return tl_fail_at(error, grid->name, line,
                              "generator %d is at bus %s, which is not in mpc.bus", r + 1,
                              tl_number_write(row[TL_GEN_BUS], id));
        }
        if (isnan(row[TL_GEN_STATUS])) {
            return tl_fail_at(error, grid->name, line, "generator %d has NaN for status", r + 1);
        }
        if (row[TL_GEN_STATUS] <= 0 || bus == TL_BUS_ISOLATED) {
            continue;
        }
        *TL_APPEND(grid->generators, grid->generator_count) = (tl_generator){
            .row = r + 1,
            .line = line,
            .bus = bus,
            .p_mw = row[TL_PG],
            .q_mvar = row[TL_QG],
            .vm_set = usable_voltage(c, line, "Vg", row[TL_VG]),
            .p_min_mw = row[TL_PMIN],
            .p_max_mw = row[TL_PMAX],
            .q_min_mvar = row[TL_QMIN],
            .q_max_mvar = row[TL_QMAX],
        };
    }
    return true;
}

static void take_branch_values(const double *row, tl_branch *branch) {
    branch->r = row[TL_BR_R];
    branch->x = row[TL_BR_X];
    branch->b = row[TL_BR_B];
    bool unrated = row[TL_RATE_A] == 0 || row[TL_RATE_A] >= NO_RATING_MVA;
    branch->rate_mva = unrated ? INFINITY : row[TL_RATE_A];
    branch->tap = row[TL_TAP] == 0 ? 1 : row[TL_TAP];
    branch->shift_deg = row[TL_SHIFT];
    bool unlimited = row[TL_ANGMIN] == 0 && row[TL_ANGMAX] == 0;
    branch->angle_min_deg = unlimited || row[TL_ANGMIN] <= -360 ? -INFINITY : row[TL_ANGMIN];
    branch->angle_max_deg = unlimited || row[TL_ANGMAX] >= 360 ? INFINITY : row[TL_ANGMAX];
}

static bool take_branches(tl_case *c, const tl_lookup *lookup, bool keeps_open, tl_error *error) {
    tl_grid *grid = &c->grid;
    tl_value table = tl_matpower_table(c, "branch");
    c->branch_rows = table.rows;
    for (int r = 0; r < table.rows; r++) {
        const double *row = tl_value_row(table, r);
        tl_branch branch = {.row = r + 1,
                            .line = table.lines[r],
                            .from = tl_lookup_find(lookup, row[TL_F_BUS]),
                            .to = tl_lookup_find(lookup, row[TL_T_BUS])};
        if (branch.from == TL_BUS_UNKNOWN || branch.to == TL_BUS_UNKNOWN) {
            char from[TL_NUMBER_SIZE];
            char to[TL_NUMBER_SIZE];
            return tl_fail_at(error, grid->name, branch.line,
                              "branch %s-%s ends at bus %s, which is not in mpc.bus",
                              tl_number_write(row[TL_F_BUS], from),
                              tl_number_write(row[TL_T_BUS], to),
                              branch.from == TL_BUS_UNKNOWN ? from : to);
        }
        if (isnan(row[TL_BR_STATUS])) {
            return tl_fail_at(error, grid->name, branch.line, "branch %d-%d has NaN for status",
                              (int)row[TL_F_BUS], (int)row[TL_T_BUS]);
        }
        take_branch_values(row, &branch);
        branch.is_open = row[TL_BR_STATUS] == 0;
        /* A branch that is out of service may hold anything, and the file must still open. */
        bool is_wanted = !branch.is_open || (keeps_open && tl_branch_is_valid(grid, &branch));
        if (is_wanted && branch.from >= 0 && branch.to >= 0) {
            *TL_APPEND(grid->branches, grid->branch_count) = branch;
        }
    }
    return true;
}

bool tl_matpower_take_elements(tl_case *c, tl_case_choices choices, tl_error *error) {
    /* The buses are checked first: a mistyped number would otherwise be blamed on a branch. */
    if (!take_buses(c, error) || !tl_grid_check(&c->grid, error)) {
        return false;
    }
    tl_lookup lookup = tl_lookup_make(&c->grid);
    bool taken = take_generators(c, &lookup, error) &&
                 take_branches(c, &lookup, choices.keeps_open_branches, error);
    free(lookup.entries);
    return taken && tl_grid_check(&c->grid, error);
}

static bool take_cost(const double *row, int columns, tl_cost *cost, tl_error *error) {
    char text[TL_NUMBER_SIZE];
    if (row[TL_MODEL] != 1 && row[TL_MODEL] != 2) {
        return tl_fail(error,
                       "has model %s; the models are 1 (piecewise linear) and 2 (polynomial)",
                       tl_number_write(row[TL_MODEL], text));
    }
    bool piecewise = row[TL_MODEL] == 1;
    double size = piecewise ? 2 * row[TL_NCOST] : row[TL_NCOST];
    if (!tl_number_is_whole(row[TL_NCOST]) || size < 0 || size > columns - TL_COST) {
        return tl_fail(error, "has NCOST %s, which does not fit the %d columns that follow it",
                       tl_number_write(row[TL_NCOST], text), columns - TL_COST);
    }
    int count = (int)row[TL_NCOST];
    if (piecewise) {
        *cost = (tl_cost){TL_COST_PIECEWISE, count, TL_CLONE(double, row + TL_COST, size)};
        return true;
    }
    *cost = (tl_cost){TL_COST_POLYNOMIAL, 1, TL_NEW(double, count)};
    for (int k = 0; k < count; k++) {
        cost->values[k] = row[TL_COST + count - 1 - k];
        cost->count = cost->values[k] == 0 ? cost->count : k + 1;
    }
    return true;
}

static bool take_cost_row(tl_case *c, tl_value table, int r, tl_generator *g, tl_error *error) {
    bool reactive = r >= c->generator_rows;
    tl_cost *cost = reactive ? &g->q_cost : &g->p_cost;
    return (take_cost(tl_value_row(table, r), table.columns, cost, error) &&
            tl_cost_check(cost, reactive ? g->q_min_mvar : g->p_min_mw,
                          reactive ? g->q_max_mvar : g->p_max_mw, error)) ||
           tl_fail_at(error, c->grid.name, table.lines[r],
                      "the %scost of generator %d at bus %d %s", reactive ? "reactive " : "",
                      g->row, c->grid.buses[g->bus].id, error->text);
}

bool tl_matpower_take_costs(tl_case *c, tl_error *error) {
    tl_value table = tl_matpower_table(c, "gencost");
    c->grid.has_costs = table.rows > 0;
    if (table.rows > 0 && table.rows != c->generator_rows && table.rows != 2 * c->generator_rows) {
        return tl_fail_at(error, c->grid.name, table.lines[0],
                          "mpc.gencost has %d rows for %d generators; it needs one for each, or "
                          "two with reactive costs",
                          table.rows, c->generator_rows);
    }
    for (int g = 0; g < c->grid.generator_count; g++) {
        tl_generator *generator = &c->grid.generators[g];
        for (int r = generator->row - 1; r < table.rows; r += c->generator_rows) {
            if (!take_cost_row(c, table, r, generator, error)) {
                return false;
            }
        }
    }
    return true;
}
