#include "formats/area/area_file.h"

#include <limits.h>
#include <math.h>
#include <stddef.h>

#include "base/memory.h"
#include "formats/area/horizon_file.h"
#include "formats/area/phase_file.h"
#include "grid/check.h"
#include "grid/lookup.h"
#include "text/yaml_file.h"

enum {
    AREA_FILE_VERSION = 1
};

/* A number whose key is its member's name. Tables end with one that has no key. */
typedef struct {
    const char *key;
    size_t offset;
    double preset; /* NAN if it is required */
    bool shown;    /* written even at its preset, since owners change it */
} field;

#define MEMBER(type, name) #name, offsetof(type, name)

static const field bus_fields[] = {
    {MEMBER(tl_bus, load_mw), 0, true},   {MEMBER(tl_bus, load_mvar), 0, true},
    {MEMBER(tl_bus, vm_min), NAN, true},  {MEMBER(tl_bus, vm_max), NAN, true},
    {MEMBER(tl_bus, shunt_mw), 0, false}, {MEMBER(tl_bus, shunt_mvar), 0, false},
    {MEMBER(tl_bus, vm), 1, false},       {MEMBER(tl_bus, va_deg), 0, false},
    {MEMBER(tl_bus, base_kv), 0, false},  {0},
};

static const field far_bus_fields[] = {{MEMBER(tl_bus, va_deg), 0, false}, {0}};

static const field generator_fields[] = {
    {MEMBER(tl_generator, p_min_mw), NAN, true},   {MEMBER(tl_generator, p_max_mw), NAN, true},
    {MEMBER(tl_generator, q_min_mvar), NAN, true}, {MEMBER(tl_generator, q_max_mvar), NAN, true},
    {MEMBER(tl_generator, p_mw), 0, false},        {MEMBER(tl_generator, q_mvar), 0, false},
    {MEMBER(tl_generator, vm_set), 1, false},      {0},
};

static const field branch_fields[] = {
    {MEMBER(tl_branch, r), NAN, true},
    {MEMBER(tl_branch, x), NAN, true},
    {MEMBER(tl_branch, b), 0, false},
    {MEMBER(tl_branch, rate_mva), INFINITY, false},
    {MEMBER(tl_branch, tap), 1, false},
    {MEMBER(tl_branch, shift_deg), 0, false},
    {MEMBER(tl_branch, angle_min_deg), -INFINITY, false},
    {MEMBER(tl_branch, angle_max_deg), INFINITY, false},
    {MEMBER(tl_branch, schedule_mw), 0, false},
    {MEMBER(tl_branch, schedule_mvar), 0, false},
    {0},
};

/* `required` and `optional` are the keys besides those of the table. */
static void read_fields(tl_yaml item, const char *required, const char *optional,
                        const field *fields, void *element) {
    char keys[2][TL_TEXT_SIZE] = {"", ""};
    tl_text_append(keys[0], "%s", required);
    tl_text_append(keys[1], "%s", optional);
    for (const field *at = fields; at->key; at++) {
        char *list = keys[!isnan(at->preset)];
        tl_text_append(list, "%s%s", *list ? " " : "", at->key);
    }
    tl_yaml_expect(item, keys[0], keys[1]);
    for (const field *at = fields; at->key; at++) {
        *(double *)((char *)element + at->offset) =
            tl_yaml_number(tl_yaml_get(item, at->key), at->preset, -INFINITY, INFINITY);
    }
}

static int read_positive(tl_yaml item, const char *key) {
    return tl_yaml_integer(tl_yaml_get(item, key), 1, 1, INT_MAX);
}

static void read_buses(tl_yaml list, tl_area *area) {
    for (int i = 0; i < tl_yaml_count(list) && tl_yaml_ok(list); i++) {
        tl_yaml item = tl_yaml_item(list, i);
        tl_bus *bus = TL_APPEND(area->grid.buses, area->grid.bus_count);
        read_fields(item, "id row", "type zone phases", bus_fields, bus);
        bus->phases = tl_bus_phases_read(item);
        bus->id = read_positive(item, "id");
        bus->row = read_positive(item, "row");
        bus->line = tl_yaml_line(item);
        bus->area = area->id;
        bus->zone = tl_yaml_integer(tl_yaml_get(item, "zone"), 1, INT_MIN, INT_MAX);
        bus->type = (tl_bus_type)(TL_BUS_PQ +
                                  tl_yaml_choice(tl_yaml_get(item, "type"), 0, "pq pv reference"));
    }
    area->own_bus_count = area->grid.bus_count;
}

static void read_far_buses(tl_yaml list, const int *neighbours, int neighbour_count,
                           tl_grid *grid) {
    for (int i = 0; i < tl_yaml_count(list) && tl_yaml_ok(list); i++) {
        tl_yaml item = tl_yaml_item(list, i);
        tl_bus given = {0};
        read_fields(item, "id area", "phases", far_bus_fields, &given);
        tl_bus *bus = TL_APPEND(grid->buses, grid->bus_count);
        *bus = tl_boundary_bus_copy(read_positive(item, "id"), read_positive(item, "area"),
                                    given.va_deg);
        bus->phases = tl_bus_phases_read(item);
        bus->line = tl_yaml_line(item);
        bool known = false;
        for (int k = 0; k < neighbour_count; k++) {
            known |= neighbours[k] == bus->area;
        }
        if (!known) {
            tl_yaml_fail(item, "bus %d is in area %d, which is not among this area's `neighbours`",
                         bus->id, bus->area);
        }
    }
}

static int read_bus_index(tl_yaml item, const char *key, const tl_lookup *lookup) {
    int id = read_positive(item, key);
    int index = tl_lookup_find(lookup, id);
    if (index < 0) {
        tl_yaml_fail(item, "bus %d is in neither `buses` nor `far_buses`", id);
    }
    return index;
}

/* Named terms, since MATPOWER lists coefficients from the highest and others from the lowest. */
void tl_cost_read(tl_yaml node, tl_cost *cost) {
    tl_yaml_expect(node, "", "c0 c1 c2 c3 c4 c5 c6 c7 c8 c9 c10 c11 c12 c13 c14 c15 points");
    double terms[TL_COEFFICIENT_LIMIT];
    for (int power = 0; power < TL_COEFFICIENT_LIMIT; power++) {
        char key[16];
        snprintf(key, sizeof key, "c%d", power);
        tl_yaml term = tl_yaml_get(node, key);
        terms[power] = tl_yaml_number(term, 0, -INFINITY, INFINITY);
        cost->count = term.id ? power + 1 : cost->count;
    }
    tl_yaml points = tl_yaml_get(node, "points");
    if (cost->count > 0) {
        cost->kind = TL_COST_POLYNOMIAL;
        cost->values = TL_CLONE(double, terms, cost->count);
        if (points.id) {
            tl_yaml_fail(node, "a cost has either coefficients or `points`, not both");
        }
    } else if (points.id) {
        *cost = (tl_cost){TL_COST_PIECEWISE, tl_yaml_count(points), NULL};
        cost->values = TL_NEW(double, 2 * cost->count);
        for (int i = 0; i < 2 * cost->count; i++) {
            tl_yaml point = tl_yaml_item(points, i / 2);
            if (tl_yaml_count(point) != 2) {
                tl_yaml_fail(point, "each of `points` must be a pair: [output, cost]");
            }
            cost->values[i] = tl_yaml_number(tl_yaml_item(point, i % 2), 0, -INFINITY, INFINITY);
        }
    }
}

static void read_generators(tl_yaml list, const tl_lookup *lookup, tl_grid *grid) {
    for (int i = 0; i < tl_yaml_count(list) && tl_yaml_ok(list); i++) {
        tl_yaml item = tl_yaml_item(list, i);
        tl_generator *generator = TL_APPEND(grid->generators, grid->generator_count);
        if (!grid->has_costs && tl_yaml_get(item, "cost").id) {
            tl_yaml_fail(item, "a generator has a `cost`, but `has_costs` is false");
        }
        read_fields(item, grid->has_costs ? "bus row cost" : "bus row",
                    grid->has_costs ? "q_cost phases" : "phases", generator_fields, generator);
        generator->phases = tl_generator_phases_read(item);
        generator->row = read_positive(item, "row");
        generator->line = tl_yaml_line(item);
        generator->bus = read_bus_index(item, "bus", lookup);
        tl_cost_read(tl_yaml_get(item, "cost"), &generator->p_cost);
        tl_cost_read(tl_yaml_get(item, "q_cost"), &generator->q_cost);
    }
}

static void read_branches(tl_yaml list, const tl_lookup *lookup, tl_grid *grid) {
    for (int i = 0; i < tl_yaml_count(list) && tl_yaml_ok(list); i++) {
        tl_yaml item = tl_yaml_item(list, i);
        tl_branch *branch = TL_APPEND(grid->branches, grid->branch_count);
        read_fields(item, "from to row", "open phases", branch_fields, branch);
        branch->phases = tl_branch_phases_read(item);
        branch->row = read_positive(item, "row");
        branch->line = tl_yaml_line(item);
        branch->is_open = tl_yaml_flag(tl_yaml_get(item, "open"), false);
        branch->from = read_bus_index(item, "from", lookup);
        branch->to = read_bus_index(item, "to", lookup);
    }
}

/* Results name an element by its row, and a copied line is the likeliest way to repeat one. */
static void check_rows(tl_yaml list) {
    int count = tl_yaml_ok(list) ? tl_yaml_count(list) : 0;
    tl_lookup_entry *rows = TL_NEW(tl_lookup_entry, count);
    for (int i = 0; i < count; i++) {
        rows[i] = (tl_lookup_entry){read_positive(tl_yaml_item(list, i), "row"), i};
    }
    tl_lookup_sort(&(tl_lookup){count, rows});
    for (int i = 1; i < count; i++) {
        if (rows[i].id == rows[i - 1].id) {
            tl_yaml_fail(tl_yaml_item(list, rows[i].index), "row %d is used twice in `%s`",
                         rows[i].id, list.key);
        }
    }
    free(rows);
}

bool tl_area_file_read(const char *path, int id, const int *neighbours, int neighbour_count,
                       tl_area *area, tl_error *error) {
    tl_yaml root = tl_yaml_open(path, AREA_FILE_VERSION, error);
    tl_yaml_expect(root, "version area base_mva buses",
                   "has_costs far_buses generators branches horizon");
    *area = (tl_area){.id = read_positive(root, "area"), .grid.name = tl_strdup(path)};
    if (area->id != id) {
        tl_yaml_fail(tl_yaml_get(root, "area"), "this is the data of area %d, not of area %d",
                     area->id, id);
    }
    tl_grid *grid = &area->grid;
    grid->base_mva = tl_yaml_number(tl_yaml_get(root, "base_mva"), 1, 1e-300, 1e300);
    grid->has_costs = tl_yaml_flag(tl_yaml_get(root, "has_costs"), true);
    read_buses(tl_yaml_get(root, "buses"), area);
    read_far_buses(tl_yaml_get(root, "far_buses"), neighbours, neighbour_count, grid);
    tl_lookup lookup = tl_lookup_make(grid);
    read_generators(tl_yaml_get(root, "generators"), &lookup, grid);
    read_branches(tl_yaml_get(root, "branches"), &lookup, grid);
    free(lookup.entries);
    tl_horizon_read(tl_yaml_get(root, "horizon"), area);
    check_rows(tl_yaml_get(root, "buses"));
    check_rows(tl_yaml_get(root, "generators"));
    check_rows(tl_yaml_get(root, "branches"));
    if (!tl_yaml_close(root) || !tl_area_check(area, error) || !tl_area_check_supply(area, error)) {
        tl_area_clear(area);
        return false;
    }
    tl_area_build_links(area);
    return true;
}

static void write_fields(FILE *out, const field *fields, const void *element) {
    for (const field *at = fields; at->key; at++) {
        double value = *(const double *)((const char *)element + at->offset);
        if (at->shown || value != at->preset) {
            fprintf(out, ", %s: ", at->key);
            tl_yaml_write_number(out, value);
        }
    }
}

static void write_cost(FILE *out, const char *key, const tl_cost *cost) {
    bool piecewise = cost->kind == TL_COST_PIECEWISE;
    fprintf(out, ", %s: {%s", key, piecewise ? "points: [" : "");
    for (int i = 0; cost->kind != TL_COST_NONE && i < cost->count; i++) {
        fputs(i > 0 ? ", " : "", out);
        if (piecewise) {
            fputc('[', out);
            tl_yaml_write_number(out, cost->values[2 * i]);
            fputs(", ", out);
            tl_yaml_write_number(out, cost->values[2 * i + 1]);
            fputc(']', out);
        } else {
            fprintf(out, "c%d: ", i);
            tl_yaml_write_number(out, cost->values[i]);
        }
    }
    fputs(piecewise ? "]}" : "}", out);
}

static void write_buses(FILE *out, const tl_area *area) {
    static const char *const types[] = {"", "", ", type: pv", ", type: reference"};
    fputs("\nbuses:\n", out);
    for (int i = 0; i < area->grid.bus_count; i++) {
        const tl_bus *bus = &area->grid.buses[i];
        if (i == area->own_bus_count) {
            fputs("\n# Where the ties end in other areas.\nfar_buses:\n", out);
        }
        if (i < area->own_bus_count) {
            fprintf(out, "  - {id: %d, row: %d%s", bus->id, bus->row, types[bus->type]);
            write_fields(out, bus_fields, bus);
            if (bus->zone != 1) {
                fprintf(out, ", zone: %d", bus->zone);
            }
        } else {
            fprintf(out, "  - {id: %d, area: %d", bus->id, bus->area);
            write_fields(out, far_bus_fields, bus);
        }
        tl_bus_phases_write(out, bus->phases);
        fputs("}\n", out);
    }
}

void tl_area_file_write(FILE *out, const tl_area *area) {
    const tl_grid *grid = &area->grid;
    fprintf(out,
            "# The data of area %d. An edit takes effect at the next `tieline seed`.\n"
            "version: %d\narea: %d\n%sbase_mva: ",
            area->id, AREA_FILE_VERSION, area->id, grid->has_costs ? "" : "has_costs: false\n");
    tl_yaml_write_number(out, grid->base_mva);
    fputc('\n', out);
    write_buses(out, area);
    fputs("\n# The cost per hour of P MW is c0 + c1 P + c2 P^2.\ngenerators:\n", out);
    for (int g = 0; g < grid->generator_count; g++) {
        const tl_generator *generator = &grid->generators[g];
        fprintf(out, "  - {bus: %d, row: %d", grid->buses[generator->bus].id, generator->row);
        write_fields(out, generator_fields, generator);
        if (grid->has_costs) {
            write_cost(out, "cost", &generator->p_cost);
        }
        if (grid->has_costs && generator->q_cost.kind != TL_COST_NONE) {
            write_cost(out, "q_cost", &generator->q_cost);
        }
        tl_generator_phases_write(out, generator->phases);
        fputs("}\n", out);
    }
    fputs("\n# Both areas of a tie must describe it alike.\nbranches:\n", out);
    for (int k = 0; k < grid->branch_count; k++) {
        const tl_branch *branch = &grid->branches[k];
        fprintf(out, "  - {from: %d, to: %d, row: %d", grid->buses[branch->from].id,
                grid->buses[branch->to].id, branch->row);
        fputs(branch->is_open ? ", open: true" : "", out);
        write_fields(out, branch_fields, branch);
        tl_branch_phases_write(out, branch->phases);
        bool tie = branch->from >= area->own_bus_count || branch->to >= area->own_bus_count;
        fputs(tie ? "}  # tie\n" : "}\n", out);
    }
    tl_horizon_write(out, area);
}
