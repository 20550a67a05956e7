#include "formats/matpower/matpower.h"

#include "base/memory.h"
#include "formats/matpower/columns.h"
#include "formats/matpower/mat_file.h"
#include "formats/matpower/matlab/script.h"
#include "formats/matpower/tables.h"
#include "text/text.h"

#include <assert.h>
#include <math.h>

tl_scope *tl_matpower_fields(const tl_case *c) {
    assert(c->format == &tl_format_matpower && c->format_data);
    return c->format_data;
}

tl_value tl_matpower_table(const tl_case *c, const char *field) {
    const tl_variable *variable = tl_scope_find(tl_matpower_fields(c), field);
    return variable ? variable->value : (tl_value){0};
}

/* The field that a variable of the file stands for, or NULL if it is only a working variable.
 * A file of version 1 returns its tables one by one instead of in a struct. */
static const char *field_name(const char *variable, const tl_script_outputs *outputs) {
    static const char *const returned[] = {"baseMVA", "bus", "gen", "branch", "areas", "gencost"};
    if (outputs->count <= 1) {
        return tl_field_of(variable, outputs->count ? outputs->names[0] : "mpc");
    }
    for (int k = 0; k < outputs->count && k < (int)(sizeof returned / sizeof *returned); k++) {
        if (strcmp(variable, outputs->names[k]) == 0) {
            return outputs->count == 5 && k == 4 ? "gencost" : returned[k];
        }
    }
    return NULL;
}

static void keep_fields(tl_scope *scope, const tl_script_outputs *outputs) {
    int kept = 0;
    for (int v = 0; v < scope->variable_count; v++) {
        tl_variable variable = scope->variables[v];
        const char *field = field_name(variable.name, outputs);
        if (field) {
            tl_variable_rename(&variable, field);
            scope->variables[kept++] = variable;
        } else {
            tl_value_clear(&variable.value);
            free(variable.name);
        }
    }
    scope->variable_count = kept;
}

static bool check_table(const tl_case *c, const char *field, int columns, tl_error *error) {
    const tl_variable *table = tl_scope_find(tl_matpower_fields(c), field);
    if (!table) {
        return tl_fail_at(error, c->grid.name, 0,
                          "mpc.%s is missing; is the file truncated, or not a MATPOWER case?",
                          field);
    }
    if (!tl_value_is_numeric(table->value)) {
        return tl_fail_at(error, c->grid.name, table->line, "mpc.%s must hold numbers", field);
    }
    return table->value.rows == 0 || table->value.columns >= columns ||
           tl_fail_at(error, c->grid.name, table->line,
                      "mpc.%s has %d columns; it needs at least %d", field, table->value.columns,
                      columns);
}

static bool take_base(tl_case *c, tl_error *error) {
    const tl_variable *base = tl_scope_find(tl_matpower_fields(c), "baseMVA");
    c->grid.base_mva = tl_value_size(base->value) == 1 ? base->value.entries[0] : 0;
    return (c->grid.base_mva > 0 && isfinite(c->grid.base_mva)) ||
           tl_fail_at(error, c->grid.name, base->line, "mpc.baseMVA must be one positive number");
}

/* The case format's version: 1, 2, or 0 for any other. If the file states none, it follows from
 * the widths of the tables. */
static int format_version(const tl_case *c) {
    const int generator_columns = 21; /* in version 2 */
    tl_value version = tl_matpower_table(c, "version");
    if (tl_value_size(version) == 0) {
        return tl_matpower_table(c, "gen").columns >= generator_columns ||
                       tl_matpower_table(c, "branch").columns == TL_ANGMAX + 1
                   ? 2
                   : 1;
    }
    double number = version.entries[0];
    if (!tl_value_is_numeric(version)) {
        number = tl_number_read(tl_matpower_fields(c)->literals[(int)number] + 1, NULL);
    }
    return number == 1 || number == 2 ? (int)number : 0;
}

static void set_width(tl_case *c, const char *field, int columns) {
    tl_value *table = &tl_scope_find(tl_matpower_fields(c), field)->value;
    tl_value resized = tl_value_resized(*table, table->rows, columns, 0);
    tl_value_clear(table);
    *table = resized;
}

static bool bring_to_version_2(tl_case *c, tl_error *error) {
    int version = format_version(c);
    if (version == 0) {
        return tl_fail_at(error, c->grid.name,
                          tl_scope_find(tl_matpower_fields(c), "version")->line,
                          "only versions '1' and '2' of the case format are known");
    }
    /* Version 1 keeps results where version 2 has capability curves and angle limits. */
    if (version == 1) {
        set_width(c, "gen", TL_PMIN + 1);
    }
    if (version == 1 || tl_matpower_table(c, "branch").columns <= TL_ANGMAX) {
        set_width(c, "branch", TL_BR_STATUS + 1);
        set_width(c, "branch", TL_ANGMAX + 1);
    }
    return true;
}

/* A MAT-file has no lines, so its messages give the row of the table. */
static void count_rows_as_lines(tl_scope *scope) {
    for (int v = 0; v < scope->variable_count; v++) {
        scope->variables[v].line = 0;
        for (int r = 0; r < scope->variables[v].value.rows; r++) {
            scope->variables[v].value.lines[r] = r + 1;
        }
    }
}

static bool parse(const char *text, tl_case_choices choices, tl_case *c, tl_error *error) {
    c->format_data = TL_NEW(tl_scope, 1);
    tl_script_outputs outputs;
    if (!tl_script_run(c->grid.name, text, tl_matpower_fields(c), &outputs, error)) {
        return false;
    }
    keep_fields(tl_matpower_fields(c), &outputs);
    if (tl_is_mat_file(c->grid.name)) {
        count_rows_as_lines(tl_matpower_fields(c));
    }
    bool has_costs = tl_value_size(tl_matpower_table(c, "gencost")) > 0;
    bool is_valid =
        check_table(c, "bus", TL_VMIN + 1, error) && check_table(c, "gen", TL_PMIN + 1, error) &&
        check_table(c, "branch", TL_BR_STATUS + 1, error) && check_table(c, "baseMVA", 1, error) &&
        (!has_costs || check_table(c, "gencost", TL_COST, error)) && take_base(c, error) &&
        bring_to_version_2(c, error) && tl_matpower_take_elements(c, choices, error) &&
        (!has_costs || tl_matpower_take_costs(c, error)) && tl_case_settle_references(c, error);
    if (is_valid) {
        tl_matpower_warn(c);
    }
    return is_valid;
}

static bool read_file(const char *path, tl_case_choices choices, tl_case *c, tl_error *error) {
    char *text = tl_is_mat_file(path) ? tl_mat_file_read(path, error) : tl_text_read(path, error);
    bool parsed = text && parse(text, choices, c, error);
    free(text);
    return parsed;
}

static tl_case empty_case(const char *name) {
    return (tl_case){.grid.name = tl_strdup(name), .format = &tl_format_matpower};
}

static bool clear_unless(bool is_valid, tl_case *c) {
    if (!is_valid) {
        tl_case_clear(c);
    }
    return is_valid;
}

bool tl_matpower_parse(const char *name, const char *text, tl_case *c, tl_error *error) {
    *c = empty_case(name);
    return clear_unless(parse(text, (tl_case_choices){0}, c, error), c);
}

bool tl_matpower_read(const char *path, tl_case *c, tl_error *error) {
    *c = empty_case(path);
    return clear_unless(read_file(path, (tl_case_choices){0}, c, error), c);
}

/* mpc.bus_name holds MATLAB literals: in quotes, and with each inner quote doubled. */
static void bus_name(const tl_case *c, int row, char *name) {
    tl_value names = tl_matpower_table(c, "bus_name");
    if (tl_value_is_numeric(names) || tl_value_size(names) != c->bus_rows) {
        return;
    }
    const char *literal = tl_matpower_fields(c)->literals[(int)names.entries[row - 1]];
    char quote = *literal;
    for (const char *at = literal + 1; strchr("'\"", quote) && at[0] && at[1]; at++) {
        at += *at == quote;
        tl_text_append(name, "%c", *at);
    }
}

static void free_fields(void *fields) {
    tl_scope_clear(fields);
    free(fields);
}

const tl_format tl_format_matpower = {
    .description = "a MATPOWER file (.m or .mat)",
    .endings = {".m", ".mat"},
    .read = read_file,
    .free_data = free_fields,
    .bus_name = bus_name,
    .write = tl_matpower_write,
    .solved_file = "solved.m",
};
