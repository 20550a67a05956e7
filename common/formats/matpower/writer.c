#include "formats/matpower/matpower.h"

#include "base/memory.h"
#include "formats/matpower/columns.h"
#include "formats/matpower/tables.h"
#include "text/draft.h"

#include <math.h>

/* The widths of MATPOWER's solved tables, with the multipliers of limits, which are left at 0. */
enum {
    SOLVED_BUS_COLUMNS = 17,
    GENERATOR_COLUMNS = 21,
    SOLVED_BRANCH_COLUMNS = 17,
};

/* A copy with the file's first `kept` columns and zeros after, so that no old result survives. */
static tl_value fresh_table(const tl_case *c, const char *field, int kept, int columns) {
    tl_value table = tl_matpower_table(c, field);
    tl_value inputs = tl_value_resized(table, table.rows, kept, 0);
    tl_value fresh = tl_value_resized(inputs, table.rows, columns, 0);
    tl_value_clear(&inputs);
    return fresh;
}

static void put(double *entry, const double *values, int index) {
    if (values && !isnan(values[index])) {
        *entry = values[index];
    }
}

static tl_value solved_buses(const tl_case *c, const tl_operating_point *point) {
    tl_value table = fresh_table(c, "bus", TL_VMIN + 1, SOLVED_BUS_COLUMNS);
    for (int i = 0; i < c->grid.bus_count; i++) {
        const tl_bus *bus = &c->grid.buses[i];
        double *row = tl_value_row(table, bus->row - 1);
        if (bus->type == TL_BUS_REFERENCE || row[TL_BUS_TYPE] == TL_BUS_REFERENCE) {
            row[TL_BUS_TYPE] = bus->type;
        }
        put(&row[TL_VM], point->vm, i);
        put(&row[TL_VA], point->va_deg, i);
        put(&row[TL_LAM_P], point->price_mw, i);
        put(&row[TL_LAM_Q], point->price_mvar, i);
    }
    return table;
}

static tl_value solved_generators(const tl_case *c, const tl_operating_point *point) {
    tl_value table = fresh_table(c, "gen", GENERATOR_COLUMNS, GENERATOR_COLUMNS);
    for (int g = 0; g < c->grid.generator_count; g++) {
        double *row = tl_value_row(table, c->grid.generators[g].row - 1);
        put(&row[TL_PG], point->p_mw, g);
        put(&row[TL_QG], point->q_mvar, g);
        put(&row[TL_VG], point->vm, c->grid.generators[g].bus);
    }
    return table;
}

static tl_value solved_branches(const tl_case *c, const tl_operating_point *point) {
    tl_value table = fresh_table(c, "branch", TL_ANGMAX + 1, SOLVED_BRANCH_COLUMNS);
    for (int k = 0; k < c->grid.branch_count; k++) {
        double *row = tl_value_row(table, c->grid.branches[k].row - 1);
        put(&row[TL_PF], point->from_mw, k);
        put(&row[TL_QF], point->from_mvar, k);
        put(&row[TL_PT], point->to_mw, k);
        put(&row[TL_QT], point->to_mvar, k);
    }
    return table;
}

static const struct {
    const char *field, *heading;
    tl_value (*solve)(const tl_case *, const tl_operating_point *);
} solved_tables[] = {
    {"bus", "bus_i type Pd Qd Gs Bs area Vm Va baseKV zone Vmax Vmin lam_P lam_Q mu_Vmax mu_Vmin",
     solved_buses},
    {"gen",
     "bus Pg Qg Qmax Qmin Vg mBase status Pmax Pmin Pc1 Pc2 Qc1min Qc1max Qc2min Qc2max ramp_agc "
     "ramp_10 ramp_30 ramp_q apf",
     solved_generators},
    {"branch", "fbus tbus r x b rateA rateB rateC ratio angle status angmin angmax Pf Qf Pt Qt",
     solved_branches},
};

enum {
    SOLVED_TABLE_COUNT = sizeof solved_tables / sizeof *solved_tables
};

static void print_field(FILE *out, const tl_case *c, const char *field, tl_value value) {
    (void)fprintf(out, "mpc.%s = ", field);
    tl_value_print(out, tl_matpower_fields(c), value);
    (void)fputs(";\n\n", out);
}

/* What the head and the solved tables replace, and the results of an earlier solve. */
static bool is_replaced(const char *field) {
    static const char *const replaced[] = {"version", "baseMVA", "bus",     "gen",
                                           "branch",  "f",       "success", "et"};
    for (size_t k = 0; k < sizeof replaced / sizeof *replaced; k++) {
        if (strcmp(field, replaced[k]) == 0) {
            return true;
        }
    }
    return false;
}

static void print_head(FILE *out, const char *path, const char *comment) {
    const char *name = basename(path);
    const char *letters = "abcdefghijklmnopqrstuvwxyzABCDEFGHIJKLMNOPQRSTUVWXYZ";
    (void)fprintf(out, "function mpc = %s", strspn(name, letters) ? "" : "case_");
    for (; *name && strcmp(name, ".m") != 0; name++) {
        (void)fputc(strchr(letters, *name) || strchr("0123456789", *name) ? *name : '_', out);
    }
    comment = comment ? comment : "An operating point, written by Tieline.";
    (void)fprintf(out, "\n%% %.*s\n\nmpc.version = '2';\n\n", (int)strcspn(comment, "\r\n"),
                  comment);
}

static void print_case(FILE *out, const tl_case *c, const tl_operating_point *point) {
    print_field(out, c, "baseMVA", tl_matpower_table(c, "baseMVA"));
    for (int t = 0; t < SOLVED_TABLE_COUNT; t++) {
        tl_value table = solved_tables[t].solve(c, point);
        (void)fprintf(out, "%% %s\n", solved_tables[t].heading);
        print_field(out, c, solved_tables[t].field, table);
        tl_value_clear(&table);
    }
    for (int v = 0; v < tl_matpower_fields(c)->variable_count; v++) {
        const tl_variable *variable = &tl_matpower_fields(c)->variables[v];
        if (!is_replaced(variable->name) && tl_value_size(variable->value) > 0) {
            print_field(out, c, variable->name, variable->value);
        }
    }
}

bool tl_matpower_write(const tl_case *c, const tl_operating_point *point, const char *path,
                       tl_error *error) {
    tl_draft draft;
    print_head(tl_draft_begin(&draft), path, point->comment);
    print_case(draft.out, c, point);
    return tl_draft_write(&draft, path, error);
}
