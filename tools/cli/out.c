#include "cli/out.h"

#include "base/memory.h"
#include "feeder/writer.h"
#include "report/report.h"
#include "text/draft.h"
#include "text/table_file.h"

#include <errno.h>
#include <limits.h>
#include <math.h>
#include <sys/stat.h>
#include <unistd.h>

static const char REPORT_FILE[] = "report.html";
static const char RESULT_FILE[] = "result.json";
static const char CASE_FILE[] = "solved.m";
static const char FEEDER_FILE[] = "solved.dss";

/* A CSV file holds one array of the JSON, so the two cannot differ. */
typedef struct {
    const char *file, *array;
    const char *columns[16]; /* ended by NULL; vm_a is key a of the object vm */
} table;

static const table tables[] = {
    {"buses.csv", "buses", {"id", "area", "vm", "va", "lmp", "lmp_q"}},
    {"generators.csv", "generators", {"row", "bus", "area", "p_mw", "q_mvar"}},
    {"branches.csv",
     "branches",
     {"row", "from", "to", "p_from_mw", "q_from_mvar", "p_to_mw", "q_to_mvar", "rate_mva",
      "loading"}},
};

/* Of a scenario. All but the first are arrays of each step, whose number comes first in a row. */
static const table step_tables[] = {
    {"steps.csv",
     "steps",
     {"step", "status", "source", "rounds", "objective", "horizon_objective", "load_mw", "shed_mw",
      "loss_mw", "mismatch", "imbalance_coupled_mw", "imbalance_local_mw"}},
    {"generators.csv",
     "generators",
     {"step", "name", "kind", "row", "bus", "area", "p_mw", "q_mvar", "available_mw", "cost"}},
    {"storage.csv",
     "storage",
     {"step", "name", "row", "bus", "area", "p_mw", "q_mvar", "soc", "overlap_mw", "cost"}},
    {"buses.csv",
     "buses",
     {"step", "id", "area", "vm", "va", "lmp", "lmp_q", "load_mw", "shed_mw"}},
    {"branches.csv",
     "branches",
     {"step", "row", "from", "to", "p_from_mw", "q_from_mvar", "p_to_mw", "q_to_mvar", "rate_mva",
      "loading"}},
};

static const table feeder_step_buses = {"buses.csv",
                                        "buses",
                                        {"step", "id", "area", "vm_a", "vm_b", "vm_c", "va_a",
                                         "va_b", "va_c", "lmp", "lmp_q", "load_mw", "shed_mw"}};

static const table feeder_tables[] = {
    {"buses.csv",
     "buses",
     {"id", "area", "kv_base", "vm_a", "vm_b", "vm_c", "va_a", "va_b", "va_c", "lmp", "lmp_q"}},
    {"generators.csv",
     "generators",
     {"row", "name", "bus", "area", "p_mw", "q_mvar", "phase_p_mw_a", "phase_p_mw_b",
      "phase_p_mw_c", "phase_q_mvar_a", "phase_q_mvar_b", "phase_q_mvar_c"}},
    {"branches.csv",
     "branches",
     {"row", "name", "from", "to", "p_from_mw", "q_from_mvar", "p_to_mw", "q_to_mvar", "rate_mva",
      "loading", "tap"}},
};

enum {
    STEP_TABLE_COUNT = sizeof step_tables / sizeof *step_tables,
    TABLE_COUNT = sizeof tables / sizeof *tables,
    LONGEST_FILE_NAME = 64, /* with a temporary file's ending */
};

typedef struct {
    char text[PATH_MAX];
} path;

static path join(const char *folder, const char *name) {
    path joined;
    snprintf(joined.text, sizeof joined.text, "%s/%s", folder, name);
    return joined;
}

static bool make_folders(const char *folder, tl_error *error) {
    path made = join(folder, "");
    for (char *end = strchr(made.text + 1, '/'); end; end = strchr(end + 1, '/')) {
        *end = '\0';
        if (mkdir(made.text, 0777) != 0 && errno != EEXIST) {
            return tl_fail(error, "--out: cannot make the folder %s: %s", made.text,
                           strerror(errno));
        }
        *end = '/';
    }
    return true;
}

bool tl_is_same_file(const char *one, const char *other) {
    struct stat a;
    struct stat b;
    return other && stat(one, &a) == 0 && stat(other, &b) == 0 && a.st_dev == b.st_dev &&
           a.st_ino == b.st_ino;
}

static bool check_target(const char *folder, const char *name, const char *const *inputs,
                         tl_error *error) {
    path target = join(folder, name);
    struct stat old;
    if (stat(target.text, &old) != 0) {
        return true;
    }
    if (S_ISDIR(old.st_mode)) {
        return tl_fail(error, "--out: cannot write %s: it is a folder", target.text);
    }
    for (; *inputs; inputs++) {
        if (tl_is_same_file(target.text, *inputs)) {
            return tl_fail(error, "--out: %s would overwrite the input %s; choose another folder",
                           target.text, *inputs);
        }
    }
    return true;
}

bool tl_out_prepare(const char *folder, const char *const *inputs, tl_error *error) {
    if (strlen(folder) + LONGEST_FILE_NAME >= PATH_MAX) {
        return tl_fail(error, "--out: the folder's name is too long");
    }
    if (!make_folders(folder, error)) {
        return false;
    }
    /* Permissions alone do not tell: root has them all, even on a file system that is read-only. */
    path probe = join(folder, ".tieline-XXXXXX");
    int descriptor = mkstemp(probe.text);
    if (descriptor < 0) {
        return tl_fail(error, "--out: cannot write in %s: %s", folder, strerror(errno));
    }
    close(descriptor);
    unlink(probe.text);
    bool ok = check_target(folder, REPORT_FILE, inputs, error) &&
              check_target(folder, RESULT_FILE, inputs, error) &&
              check_target(folder, CASE_FILE, inputs, error) &&
              check_target(folder, FEEDER_FILE, inputs, error);
    for (int t = 0; ok && t < TABLE_COUNT; t++) {
        ok = check_target(folder, tables[t].file, inputs, error);
    }
    for (int t = 0; ok && t < STEP_TABLE_COUNT; t++) {
        ok = check_target(folder, step_tables[t].file, inputs, error);
    }
    return ok;
}

static void print_cell(const json_t *row, const char *column, FILE *file) {
    const json_t *cell = json_object_get(row, column);
    size_t length = strlen(column);
    if (!cell && length > 2) {
        cell = json_object_get(json_object_getn(row, column, length - 2), column + length - 1);
    }
    if (json_is_number(cell)) {
        fprintf(file, "%.15g", json_number_value(cell));
    } else if (json_is_string(cell)) {
        tl_csv_write_text(file, json_string_value(cell));
    }
}

/* A cell that a row lacks is taken from `parent`, which holds the rows. */
static void print_rows(const table *layout, const json_t *parent, FILE *file) {
    const json_t *rows = json_object_get(parent, layout->array);
    for (size_t i = 0; i < json_array_size(rows); i++) {
        const json_t *row = json_array_get(rows, i);
        for (const char *const *column = layout->columns; *column; column++) {
            bool is_inherited = json_object_get(parent, *column) && !json_object_get(row, *column);
            print_cell(is_inherited ? parent : row, *column, file);
            fputc(column[1] ? ',' : '\n', file);
        }
    }
}

static void print_table(const table *layout, const json_t *document, FILE *file) {
    for (const char *const *column = layout->columns; *column; column++) {
        fprintf(file, "%s%c", *column, column[1] ? ',' : '\n');
    }
    print_rows(layout, document, file);
    const json_t *steps = json_object_get(document, "steps");
    for (size_t i = 0; i < json_array_size(steps); i++) {
        print_rows(layout, json_array_get(steps, i), file);
    }
}

/* Writes one table of the document, or with no `layout` the whole of it. */
static bool write_file(const char *folder, const table *layout, const json_t *document,
                       tl_error *error) {
    tl_draft draft;
    FILE *file = tl_draft_begin(&draft);
    if (layout) {
        print_table(layout, document, file);
    } else {
        tl_json_print(document, file);
    }
    return tl_draft_save(&draft, folder, layout ? layout->file : RESULT_FILE, error);
}

enum {
    VM,
    VA,
    PRICE_MW,
    PRICE_MVAR,
    P_MW,
    Q_MVAR,
    FROM_MW,
    FROM_MVAR,
    TO_MW,
    TO_MVAR,
    COLUMN_COUNT
};

/* Puts the solution in the grid's order. What it lacks is left as it was. */
static void fill_columns(const tl_grid *grid, const tl_solution *solution, double **column) {
    for (int k = 0; k < grid->bus_count; k++) {
        const tl_bus_result *bus = tl_find_bus(solution, grid->buses[k].row);
        if (bus) {
            column[VM][k] = bus->vm;
            column[VA][k] = bus->va_deg;
            column[PRICE_MW][k] = bus->lmp;
            column[PRICE_MVAR][k] = bus->lmp_q;
        }
    }
    for (int g = 0; g < grid->generator_count; g++) {
        const tl_generator_result *unit = tl_find_generator(solution, grid->generators[g].row);
        if (unit) {
            column[P_MW][g] = unit->p_mw;
            column[Q_MVAR][g] = unit->q_mvar;
        }
    }
    for (int i = 0; i < grid->branch_count; i++) {
        const tl_branch_result *branch = tl_find_branch(solution, grid->branches[i].row);
        if (branch) {
            column[FROM_MW][i] = branch->p_from_mw;
            column[FROM_MVAR][i] = branch->q_from_mvar;
            column[TO_MW][i] = branch->p_to_mw;
            column[TO_MVAR][i] = branch->q_to_mvar;
        }
    }
}

static void describe(const tl_result *result, char *comment) {
    tl_text_append(comment, "Tieline %s: %s power flow, status %s.", TL_VERSION,
                   result->mode == TL_MODE_FLOW ? "ac" : result->options.model,
                   tl_result_status(result));
}

static bool write_feeder(const char *folder, const tl_result *result, tl_error *error) {
    char comment[TL_TEXT_SIZE] = "";
    describe(result, comment);
    tl_draft draft;
    tl_feeder_print(&result->source->grid,
                    result->mode == TL_MODE_FLOW ? NULL : &result->outcome.solution, comment,
                    tl_draft_begin(&draft));
    return tl_draft_save(&draft, folder, FEEDER_FILE, error);
}

static bool write_case(const char *target, const tl_result *result, tl_error *error) {
    const tl_grid *grid = &result->source->grid;
    int longest = grid->bus_count + grid->generator_count + grid->branch_count;
    double *column[COLUMN_COUNT];
    for (int c = 0; c < COLUMN_COUNT; c++) {
        column[c] = TL_NEW(double, longest);
        for (int i = 0; i < longest; i++) {
            column[c][i] = NAN;
        }
    }
    fill_columns(grid, &result->outcome.solution, column);
    bool flow = result->mode == TL_MODE_FLOW;
    char comment[TL_TEXT_SIZE] = "";
    describe(result, comment);
    /* A model without voltages decided neither them nor reactive power: the file's own stay. */
    bool voltages = flow || tl_model_has_voltages(&result->options);
    tl_case_point point = {.comment = comment,
                           .vm = voltages ? column[VM] : NULL,
                           .va_deg = column[VA],
                           .price_mw = flow ? NULL : column[PRICE_MW],
                           .price_mvar = flow ? NULL : column[PRICE_MVAR],
                           .p_mw = column[P_MW],
                           .q_mvar = voltages ? column[Q_MVAR] : NULL,
                           .from_mw = column[FROM_MW],
                           .from_mvar = column[FROM_MVAR],
                           .to_mw = column[TO_MW],
                           .to_mvar = column[TO_MVAR]};
    bool ok = tl_case_write(result->source, &point, target, error);
    for (int c = 0; c < COLUMN_COUNT; c++) {
        free(column[c]);
    }
    return ok;
}

bool tl_out_write(const char *folder, const tl_result *result, const json_t *document,
                  tl_error *error) {
    bool is_feeder = tl_result_is_of_feeder(result);
    path solved = join(folder, is_feeder ? FEEDER_FILE : CASE_FILE);
    bool ok = true;
    if (result->source && result->outcome.solution.bus_count > 0) {
        ok = is_feeder ? write_feeder(folder, result, error)
                       : write_case(solved.text, result, error);
    } else if (unlink(solved.text) != 0 && errno != ENOENT) {
        /* An earlier run's solution would pass for this one's. */
        ok = tl_fail(error, "cannot remove the earlier %s: %s", solved.text, strerror(errno));
    }
    for (int t = 0; ok && t < TABLE_COUNT; t++) {
        ok = write_file(folder, is_feeder ? &feeder_tables[t] : &tables[t], document, error);
    }
    /* Last, so that whoever sees a new result.json finds the tables that belong to it. */
    return ok && tl_out_write_result(folder, document, error);
}

static const table *step_table(int index, const json_t *document) {
    const json_t *step = json_array_get(json_object_get(document, "steps"), 0);
    const json_t *bus = json_array_get(json_object_get(step, "buses"), 0);
    bool has_phases = json_is_object(json_object_get(bus, "vm"));
    return has_phases && strcmp(step_tables[index].array, "buses") == 0 ? &feeder_step_buses
                                                                        : &step_tables[index];
}

bool tl_out_write_steps(const char *folder, const json_t *document, tl_error *error) {
    bool ok = true;
    for (int t = 0; ok && t < STEP_TABLE_COUNT; t++) {
        ok = write_file(folder, step_table(t, document), document, error);
    }
    return ok && tl_out_write_result(folder, document, error);
}

bool tl_out_write_result(const char *folder, const json_t *document, tl_error *error) {
    return tl_report_write(document, join(folder, REPORT_FILE).text, error) &&
           write_file(folder, NULL, document, error);
}
