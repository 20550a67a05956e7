#include "output/solved.h"

#include "base/memory.h"
#include "formats/format.h"

#include <errno.h>
#include <limits.h>
#include <math.h>
#include <unistd.h>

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

/* Puts the solution in the grid's order. An element that it lacks keeps its NaN. */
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
    tl_text_append(comment, "Tieline %s: %s power flow, status %s.", TL_VERSION,
                   flow ? "ac" : result->options.model, tl_result_status(result));
    /* A model without voltages has no reactive power either, so the file keeps its own values. */
    bool voltages = tl_result_has_voltages(result);
    tl_operating_point point = {.comment = comment,
                                .is_dispatch = !flow,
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
    bool ok = result->source->format->write(result->source, &point, target, error);
    for (int c = 0; c < COLUMN_COUNT; c++) {
        free(column[c]);
    }
    return ok;
}

/* A result may come without its case, so this goes by the kind of grid and not by the format. */
static bool remove_earlier(const tl_result *result, const char *folder, tl_error *error) {
    for (int i = 0; tl_format_at(i); i++) {
        const tl_format *format = tl_format_at(i);
        if (format->write && format->is_three_phase == tl_result_is_of_feeder(result)) {
            char path[PATH_MAX];
            snprintf(path, sizeof path, "%s/%s", folder, format->solved_file);
            if (unlink(path) != 0 && errno != ENOENT) {
                return tl_fail(error, "cannot remove the earlier %s: %s", path, strerror(errno));
            }
        }
    }
    return true;
}

bool tl_solved_write(const tl_result *result, const char *folder, tl_error *error) {
    const tl_case *source = result->source;
    if (!source || !source->format->write || result->outcome.solution.bus_count == 0) {
        return remove_earlier(result, folder, error);
    }
    char path[PATH_MAX];
    snprintf(path, sizeof path, "%s/%s", folder, source->format->solved_file);
    return write_case(path, result, error);
}
