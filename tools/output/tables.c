#include "output/tables.h"

#include "text/draft.h"
#include "text/table_file.h"

#include <string.h>

/* A CSV file holds one array of the JSON, so the two cannot differ. */
typedef struct {
    const char *file, *array;
    /* Each list ends with NULL. Column vm_a is key a of the object vm. */
    const char *columns[16];
    const char *feeder_columns[16]; /* empty if a feeder has the same */
    /* Added after those. Column plant_cost is key cost of the object plant. */
    const char *live_columns[4], *plant_columns[16];
} table;

/* What a result has, which decides its tables and columns. */
typedef struct {
    bool is_feeder, is_live, has_plant;
} contents;

static const table tables[] = {
    {"buses.csv", "buses", .columns = {"id", "area", "vm", "va", "lmp", "lmp_q"},
     .feeder_columns = {"id", "area", "kv_base", "vm_a", "vm_b", "vm_c", "va_a", "va_b", "va_c",
                        "lmp", "lmp_q"}},
    {"generators.csv", "generators", .columns = {"row", "bus", "area", "p_mw", "q_mvar"},
     .feeder_columns = {"row", "name", "bus", "area", "p_mw", "q_mvar", "phase_p_mw_a",
                        "phase_p_mw_b", "phase_p_mw_c", "phase_q_mvar_a", "phase_q_mvar_b",
                        "phase_q_mvar_c"}},
    {"branches.csv", "branches",
     .columns = {"row", "from", "to", "p_from_mw", "q_from_mvar", "p_to_mw", "q_to_mvar",
                 "rate_mva", "loading"},
     .feeder_columns = {"row", "name", "from", "to", "p_from_mw", "q_from_mvar", "p_to_mw",
                        "q_to_mvar", "rate_mva", "loading", "tap"}},
};

/* Of a scenario. All but the first are arrays of each step, whose number comes first in a row. */
static const table step_tables[] = {
    {"steps.csv", "steps",
     .columns = {"step", "status", "source", "rounds", "objective", "horizon_objective", "load_mw",
                 "shed_mw", "loss_mw", "mismatch", "imbalance_coupled_mw", "imbalance_local_mw"},
     .live_columns = {"unserved_mw", "refused_inputs"},
     .plant_columns = {"plant_status", "plant_vm_min", "plant_vm_max", "plant_loading",
                       "plant_cost", "plant_violation_pu", "plant_overload", "plant_load_mw",
                       "plant_shed_mw", "plant_unserved_mw", "plant_loss_mw",
                       "plant_slack_excess_mw"}},
    {"generators.csv", "generators",
     .columns = {"step", "name", "kind", "row", "bus", "area", "p_mw", "q_mvar", "available_mw",
                 "cost"},
     .live_columns = {"off", "withheld"}},
    {"storage.csv", "storage",
     .columns = {"step", "name", "row", "bus", "area", "p_mw", "q_mvar", "soc", "overlap_mw",
                 "cost"},
     .live_columns = {"off", "withheld"}},
    {"buses.csv", "buses",
     .columns = {"step", "id", "area", "vm", "va", "lmp", "lmp_q", "load_mw", "shed_mw"},
     .feeder_columns = {"step", "id", "area", "vm_a", "vm_b", "vm_c", "va_a", "va_b", "va_c", "lmp",
                        "lmp_q", "load_mw", "shed_mw"},
     .live_columns = {"dead", "unserved_mw"}},
    {"branches.csv", "branches",
     .columns = {"step", "row", "from", "to", "p_from_mw", "q_from_mvar", "p_to_mw", "q_to_mvar",
                 "rate_mva", "loading"}},
    /* The rest are of a live job only. */
    {"live-inputs.csv", "inputs",
     .columns = {"step", "area", "signal", "verdict", "measured", "planned", "offset", "reason"}},
    {"live-violations.csv", "violations",
     .columns = {"step", "area", "signal", "value", "limit", "measured"}},
};

enum {
    STEP_TABLE_COUNT = sizeof step_tables / sizeof *step_tables,
    LIVE_TABLE_COUNT = 2,
    MOST_COLUMNS = 40,
    TABLE_COUNT = sizeof tables / sizeof *tables,
};

/* A scenario has all the files of a single solve. */
const char *tl_table_file(int index) {
    return index < STEP_TABLE_COUNT ? step_tables[index].file : NULL;
}

static void print_cell(const json_t *row, const char *column, FILE *file) {
    const json_t *cell = json_object_get(row, column);
    size_t length = strlen(column);
    if (strncmp(column, "plant_", strlen("plant_")) == 0) {
        cell = json_object_get(json_object_get(row, "plant"), column + strlen("plant_"));
    } else if (!cell && length > 2) {
        cell = json_object_get(json_object_getn(row, column, length - 2), column + length - 1);
    }
    if (json_is_number(cell)) {
        fprintf(file, "%.15g", json_number_value(cell));
    } else if (json_is_boolean(cell)) {
        fputc(json_is_true(cell) ? '1' : '0', file);
    } else if (json_is_string(cell)) {
        tl_csv_write_text(file, json_string_value(cell));
    }
}

/* A row without the number of its step takes it from `parent`, which holds the rows. */
static void print_rows(const char *array, const char *const *columns, const json_t *parent,
                       FILE *file) {
    const json_t *rows = json_object_get(parent, array);
    for (size_t i = 0; i < json_array_size(rows); i++) {
        const json_t *row = json_array_get(rows, i);
        for (const char *const *column = columns; *column; column++) {
            bool is_inherited = strcmp(*column, "step") == 0 && !json_object_get(row, *column);
            print_cell(is_inherited ? parent : row, *column, file);
            fputc(column[1] ? ',' : '\n', file);
        }
    }
}

static void print_table(const char *array, const char *const *columns, const json_t *document,
                        FILE *file) {
    for (const char *const *column = columns; *column; column++) {
        fprintf(file, "%s%c", *column, column[1] ? ',' : '\n');
    }
    print_rows(array, columns, document, file);
    const json_t *steps = json_object_get(document, "steps");
    for (size_t i = 0; i < json_array_size(steps); i++) {
        print_rows(array, columns, json_array_get(steps, i), file);
    }
}

/* Returns the new end of the list. */
static const char **add_columns(const char **end, const char *const *columns) {
    while (*columns) {
        *end++ = *columns++;
    }
    return end;
}

static bool write_tables(const char *folder, const table *list, int count, const json_t *document,
                         contents has, tl_error *error) {
    bool ok = true;
    for (const table *layout = list; ok && layout < list + count; layout++) {
        bool differs = has.is_feeder && layout->feeder_columns[0];
        const char *columns[MOST_COLUMNS] = {0};
        const char **end = add_columns(columns, differs ? layout->feeder_columns : layout->columns);
        end = has.is_live ? add_columns(end, layout->live_columns) : end;
        if (has.has_plant) {
            add_columns(end, layout->plant_columns);
        }
        tl_draft draft;
        print_table(layout->array, columns, document, tl_draft_begin(&draft));
        ok = tl_draft_save(&draft, folder, layout->file, error);
    }
    return ok;
}

bool tl_tables_write(const char *folder, const json_t *document, bool is_feeder, tl_error *error) {
    return write_tables(folder, tables, TABLE_COUNT, document, (contents){.is_feeder = is_feeder},
                        error);
}

bool tl_step_tables_write(const char *folder, const json_t *document, tl_error *error) {
    contents has = {.has_plant = json_object_get(document, "plant") != NULL};
    const json_t *steps = json_object_get(document, "steps");
    for (size_t i = 0; i < json_array_size(steps); i++) {
        const json_t *step = json_array_get(steps, i);
        const json_t *bus = json_array_get(json_object_get(step, "buses"), 0);
        has.is_feeder |= json_is_object(json_object_get(bus, "vm"));
        has.is_live |= json_object_get(step, "inputs") != NULL;
    }
    int count = STEP_TABLE_COUNT - (has.is_live ? 0 : LIVE_TABLE_COUNT);
    return write_tables(folder, step_tables, count, document, has, error);
}
