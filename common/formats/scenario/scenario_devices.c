/* A scenario's generators, imports, solar units and batteries. Each is a new generator of the grid,
 * or with `row` one of the case's, changed. */
#include <limits.h>
#include <math.h>

#include "base/memory.h"
#include "formats/area/area_file.h"
#include "formats/area/horizon_file.h"
#include "formats/scenario/scenario_reader.h"
#include "grid/check.h"
#include "grid/horizon.h"

#define COMMON_KEYS "bus row name cost q_min_mvar q_max_mvar "
#define RAMP_KEYS "ramp_mw_per_h initial_mw"

static const struct {
    const char *list, *required, *optional;
} KINDS[] = {
    [TL_DEVICE_GENERATOR] = {"generators", "",
                             COMMON_KEYS "p_min_mw p_max_mw profile price grid_forming " RAMP_KEYS},
    [TL_DEVICE_SOLAR] = {"solar", "peak_mw profile", COMMON_KEYS "price grid_forming " RAMP_KEYS},
    [TL_DEVICE_IMPORT] = {"imports", "price", COMMON_KEYS "limit_mw export_limit_mw " RAMP_KEYS},
    [TL_DEVICE_STORAGE] = {"storage", "capacity_mwh power_mw",
                           COMMON_KEYS "charge_mw grid_forming " TL_STORAGE_KEYS},
};

typedef struct {
    tl_yaml item; /* absent for a generator that stays as the case has it */
    tl_device_kind kind;
} entry;

/* A feeder's generator may go by its name instead. */
static int read_row(const tl_scenario_reader *reader, tl_yaml node) {
    const char *name = tl_yaml_text(node, "");
    if (!tl_grid_is_feeder(reader->grid) || !strchr(name, '.')) {
        return tl_yaml_integer(node, 0, 1, INT_MAX);
    }
    int row = tl_names_find(&reader->unit_rows, name);
    if (row < 0) {
        tl_yaml_fail(node, "unknown generator: %s is not in %s", name, reader->grid->name);
    }
    return row;
}

/* A new device on a feeder is balanced over its bus's phases. */
static tl_generator new_generator(const tl_grid *grid, int row, int bus) {
    tl_generator made = {.row = row, .bus = bus, .vm_set = 1};
    if (tl_grid_is_feeder(grid)) {
        made.phases = TL_NEW(tl_generator_phases, 1);
        made.phases->count = tl_bus_connections(grid->buses[bus].phases, made.phases->connections);
        made.phases->rate_mva = INFINITY;
    }
    return made;
}

static int find_row(const tl_scenario_reader *reader, const entry *entries, tl_yaml node) {
    int row = read_row(reader, node);
    int g = tl_lookup_find(&reader->rows, row);
    if (g < 0) {
        tl_yaml_fail(node, "unknown generator: row %d of %s is not there or not in service", row,
                     reader->grid->name);
    } else if (entries[g].item.id) {
        tl_yaml_fail(node, "row %d is changed twice, first on line %d", row,
                     tl_yaml_line(entries[g].item));
    }
    return g;
}

static void place(tl_scenario_reader *reader, entry *entries, entry added, int *next_row) {
    tl_grid *grid = reader->grid;
    tl_yaml_expect(added.item, KINDS[added.kind].required, KINDS[added.kind].optional);
    tl_yaml bus = tl_yaml_get(added.item, "bus"), row = tl_yaml_get(added.item, "row");
    if (!bus.id == !row.id) {
        tl_yaml_fail(added.item,
                     "give either `bus`, for a new device, or `row`, for a generator of the case");
    } else if (row.id) {
        int g = find_row(reader, entries, row);
        if (g >= 0) {
            entries[g] = added;
        }
    } else {
        entries[grid->generator_count] = added;
        grid->generators[grid->generator_count++] =
            new_generator(grid, (*next_row)++, tl_scenario_bus(reader, bus));
    }
}

static void drop_unnamed(tl_grid *grid, entry *entries) {
    int kept = 0;
    for (int g = 0; g < grid->generator_count; g++) {
        const tl_generator_phases *phases = grid->generators[g].phases;
        if (entries[g].item.id || (phases && phases->kind == TL_UNIT_SOURCE)) {
            entries[kept] = entries[g];
            grid->generators[kept++] = grid->generators[g];
        } else {
            TL_FREE(grid->generators[g].p_cost.values, grid->generators[g].q_cost.values,
                    grid->generators[g].phases);
        }
    }
    grid->generator_count = kept;
}

/* Gives the grid all its generators. The caller frees the result, which has an entry for each. */
static entry *place_all(tl_scenario_reader *reader) {
    tl_grid *grid = reader->grid;
    int room = grid->generator_count + 1, next_row = reader->source->generator_rows + 1;
    for (int kind = 0; kind <= TL_DEVICE_STORAGE; kind++) {
        room += tl_yaml_count(tl_yaml_get(reader->root, KINDS[kind].list));
    }
    grid->generators = tl_resize(grid->generators, (size_t)room, sizeof *grid->generators);
    entry *entries = TL_NEW(entry, room);
    for (int g = 0; g < room; g++) {
        entries[g].item = (tl_yaml){reader->root.file, 0, ""};
    }
    reader->rows = tl_lookup_of_generators(grid);
    reader->unit_rows.ignores_case = true;
    for (int g = 0; tl_grid_is_feeder(grid) && g < grid->generator_count; g++) {
        *tl_names_at(&reader->unit_rows, grid->generators[g].phases->name) =
            grid->generators[g].row;
    }
    for (int kind = 0; kind <= TL_DEVICE_STORAGE; kind++) {
        tl_yaml list = tl_yaml_get(reader->root, KINDS[kind].list);
        for (int i = 0; i < tl_yaml_count(list) && tl_yaml_ok(list); i++) {
            place(reader, entries, (entry){tl_yaml_item(list, i), (tl_device_kind)kind}, &next_row);
        }
    }
    free(reader->rows.entries);
    tl_names_clear(&reader->unit_rows);
    if (tl_yaml_choice(tl_yaml_get(reader->root, "case_generators"), 0, "keep drop") == 1) {
        drop_unnamed(grid, entries);
    }
    return entries;
}

/* Sets the generator's limits, and leaves its upper one for each period in `series`. */
static void read_limits(tl_scenario_reader *reader, entry e, tl_generator *g) {
    bool is_new = tl_yaml_get(e.item, "bus").id;
    double scale = 1;
    if (e.kind == TL_DEVICE_IMPORT) {
        g->p_min_mw = 0 - tl_yaml_quantity(e.item, "export_limit_mw", 0, 0);
        tl_scenario_series(reader, tl_yaml_get(e.item, "limit_mw"), is_new ? INFINITY : g->p_max_mw,
                           0);
    } else if (e.kind == TL_DEVICE_GENERATOR) {
        if (is_new && !tl_yaml_get(e.item, "p_max_mw").id) {
            tl_yaml_fail(e.item, "`p_max_mw` is missing");
        }
        g->p_min_mw = tl_yaml_quantity(e.item, "p_min_mw", g->p_min_mw, -TL_LARGEST);
        scale = tl_yaml_quantity(e.item, "p_max_mw", g->p_max_mw, -TL_LARGEST);
    } else {
        bool is_battery = e.kind == TL_DEVICE_STORAGE;
        scale = tl_yaml_quantity(e.item, is_battery ? "power_mw" : "peak_mw", 0, 0);
        g->p_min_mw = is_battery ? 0 - tl_yaml_quantity(e.item, "charge_mw", scale, 0) : 0;
    }
    if (e.kind != TL_DEVICE_IMPORT) {
        tl_scenario_series(reader, tl_yaml_get(e.item, "profile"), 1, 0);
    }
    g->p_max_mw = e.kind == TL_DEVICE_IMPORT ? 0 : scale;
    for (int t = 0; t < reader->profiles.period_count; t++) {
        double limit = reader->series[t] *= scale;
        g->p_max_mw = fmax(g->p_max_mw, limit);
        if (!(limit >= g->p_min_mw)) {
            tl_yaml_fail(e.item, "at step %d its limit of %g MW is below its least output of %g MW",
                         t, limit, g->p_min_mw);
        }
    }
}

/* A new import stands for a strong grid, which gives any reactive power. */
static void read_reactive(entry e, tl_generator *g) {
    tl_yaml most = tl_yaml_get(e.item, "q_max_mvar");
    bool is_strong = e.kind == TL_DEVICE_IMPORT && tl_yaml_get(e.item, "bus").id;
    g->q_max_mvar =
        tl_yaml_quantity(e.item, "q_max_mvar", is_strong ? INFINITY : g->q_max_mvar, -TL_LARGEST);
    g->q_min_mvar =
        tl_yaml_quantity(e.item, "q_min_mvar",
                         most.id || is_strong ? 0 - g->q_max_mvar : g->q_min_mvar, -TL_LARGEST);
    if (g->q_min_mvar > g->q_max_mvar) {
        tl_yaml_fail(e.item, "`q_min_mvar` %g is above `q_max_mvar` %g", g->q_min_mvar,
                     g->q_max_mvar);
    }
}

/* The case's cost is that of a generator, so another kind of device does not keep it. */
static void read_cost(entry e, tl_generator *g) {
    tl_yaml cost = tl_yaml_get(e.item, "cost");
    if (cost.id || e.kind != TL_DEVICE_GENERATOR) {
        free(g->p_cost.values);
        g->p_cost = (tl_cost){0};
        tl_cost_read(cost, &g->p_cost);
    }
    tl_error error;
    if (tl_yaml_ok(cost) && !tl_cost_check(&g->p_cost, g->p_min_mw, g->p_max_mw, &error)) {
        tl_yaml_fail(cost.id ? cost : e.item, "the cost %s", error.text);
    }
}

static void read_device(tl_scenario_reader *reader, entry e, int index) {
    tl_grid *grid = reader->grid;
    tl_generator *generator = &grid->generators[index];
    tl_device *device = &grid->horizon.devices[index];
    device->kind = e.kind;
    tl_device_read(e.item, generator, device);
    read_limits(reader, e, generator);
    for (int t = 0; t < grid->horizon.period_count; t++) {
        tl_offer_in(grid, t, index)->p_max_mw = reader->series[t];
    }
    tl_scenario_series(reader, tl_yaml_get(e.item, "price"), 0, -TL_LARGEST);
    for (int t = 0; t < grid->horizon.period_count; t++) {
        tl_offer_in(grid, t, index)->price = reader->series[t];
    }
    read_reactive(e, generator);
    read_cost(e, generator);
}

/* A feeder's unit that the scenario leaves alone is the device that its script describes. */
static void adopt_unit(tl_grid *grid, int index) {
    tl_generator *generator = &grid->generators[index];
    const tl_generator_phases *unit = generator->phases;
    tl_device *device = &grid->horizon.devices[index];
    device->kind =
        unit->kind == TL_UNIT_CAPACITOR ? TL_DEVICE_GENERATOR : (tl_device_kind)unit->kind;
    if (unit->kind != TL_UNIT_STORAGE) {
        return;
    }
    device->storage = unit->storage;
    device->storage.energy_value = tl_cost_slope(&generator->p_cost, 0);
    TL_ZERO(generator->p_cost.values, generator->p_cost.count);
    generator->p_min_mw = -unit->storage_mw;
    generator->p_max_mw = unit->storage_mw;
    for (int t = 0; t < grid->horizon.period_count; t++) {
        tl_offer_in(grid, t, index)->p_max_mw = unit->storage_mw;
    }
}

static tl_bus_label bus_word(const tl_grid *grid, int bus) {
    tl_bus_label label = tl_label_of(grid, bus);
    return tl_device_name_is_valid(label.text) ? label : (tl_bus_label){"bus"};
}

/* Names a device KIND-BUS, and further ones at that bus KIND-BUS-2 and so on. `counts` has the
 * last number used for each such stem. */
static void invent_name(const tl_grid *grid, int g, tl_names *taken, tl_names *counts) {
    tl_device *device = &grid->horizon.devices[g];
    char stem[TL_DEVICE_NAME_SIZE];
    snprintf(stem, sizeof stem, "%s-%.40s", tl_device_kind_name(device->kind),
             bus_word(grid, grid->generators[g].bus).text);
    int *count = tl_names_at(counts, stem);
    do {
        *count = *count < 0 ? 1 : *count + 1;
        snprintf(device->name, sizeof device->name, *count > 1 ? "%.50s-%d" : "%.50s", stem,
                 *count);
    } while (tl_names_find(taken, device->name) >= 0);
    *tl_names_at(taken, device->name) = g;
}

static void name_devices(tl_grid *grid, const entry *entries) {
    tl_names taken = {0}, counts = {0};
    for (int g = 0; g < grid->generator_count; g++) {
        tl_device *device = &grid->horizon.devices[g];
        const tl_generator_phases *unit = grid->generators[g].phases;
        if (!device->name[0] && unit && tl_device_name_is_valid(unit->name)) {
            TL_COPY(device->name, unit->name, TL_DEVICE_NAME_SIZE);
        }
        int *owner = device->name[0] ? tl_names_at(&taken, device->name) : NULL;
        if (owner && *owner >= 0) {
            tl_yaml_fail(entries[entries[g].item.id ? g : *owner].item,
                         "the name `%s` is used twice", device->name);
        } else if (owner) {
            *owner = g;
        }
    }
    for (int g = 0; g < grid->generator_count; g++) {
        tl_generator_phases *unit = grid->generators[g].phases;
        if (!grid->horizon.devices[g].name[0]) {
            invent_name(grid, g, &taken, &counts);
        }
        if (unit && !unit->name[0]) {
            TL_COPY(unit->name, grid->horizon.devices[g].name, TL_DEVICE_NAME_SIZE);
        }
    }
    tl_names_clear(&taken);
    tl_names_clear(&counts);
}

void tl_scenario_read_devices(tl_scenario_reader *reader) {
    tl_grid *grid = reader->grid;
    entry *entries = place_all(reader);
    int periods = reader->profiles.period_count;
    if ((double)periods * (grid->bus_count + grid->generator_count) > TL_HORIZON_CELL_LIMIT) {
        tl_yaml_fail(tl_yaml_get(reader->root, "steps"),
                     "steps times buses and devices may be at most %d; use fewer, with `repeat`",
                     TL_HORIZON_CELL_LIMIT);
    }
    if (tl_yaml_ok(reader->root)) {
        tl_horizon_init(grid, periods, reader->profiles.step_s / 3600);
        bool all_costed = true;
        for (int g = 0; g < grid->generator_count; g++) {
            entry e = entries[g];
            if (e.item.id) {
                read_device(reader, e, g);
            } else if (grid->generators[g].phases) {
                adopt_unit(grid, g);
            }
            bool is_costed =
                e.kind != TL_DEVICE_GENERATOR ||
                (e.item.id && (tl_yaml_get(e.item, "cost").id || tl_yaml_get(e.item, "price").id));
            if (!is_costed && e.item.id && tl_yaml_get(e.item, "bus").id) {
                tl_yaml_fail(e.item, "a new generator needs a `cost` or a `price`");
            }
            all_costed &= is_costed;
        }
        grid->has_costs |= all_costed;
        name_devices(grid, entries);
    }
    free(entries);
}
