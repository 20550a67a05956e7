#include "formats/area/horizon_file.h"

#include <limits.h>
#include <math.h>
#include <stddef.h>

#include "base/memory.h"
#include "grid/horizon.h"
#include "grid/lookup.h"

/* Stored energy is divided by an efficiency, so it cannot be zero. */
#define LEAST_EFFICIENCY 1e-3

#define FIELD(name) #name, offsetof(tl_storage, name)

static const struct {
    const char *key;
    size_t offset;
    double preset, least, most;
} STORAGE_FIELDS[] = {
    {FIELD(capacity_mwh), 1, TL_SMALLEST, TL_LARGEST},
    {FIELD(soc), NAN, 0, 1},
    {FIELD(soc_min), 0, 0, 1},
    {FIELD(soc_max), 1, 0, 1},
    {FIELD(charge_efficiency), 1, LEAST_EFFICIENCY, 1},
    {FIELD(discharge_efficiency), 1, LEAST_EFFICIENCY, 1},
    {FIELD(self_discharge_per_h), 0, 0, 1},
    {FIELD(wear_cost), 0, 0, TL_LARGEST},
    {FIELD(energy_value), 0, -TL_LARGEST, TL_LARGEST},
};

enum {
    STORAGE_FIELD_COUNT = sizeof STORAGE_FIELDS / sizeof *STORAGE_FIELDS
};

double tl_yaml_quantity(tl_yaml mapping, const char *key, double fallback, double least) {
    return tl_yaml_number(tl_yaml_get(mapping, key), fallback, least, TL_LARGEST);
}

static void read_storage(tl_yaml item, tl_storage *storage) {
    for (int i = 0; i < STORAGE_FIELD_COUNT; i++) {
        *(double *)((char *)storage + STORAGE_FIELDS[i].offset) =
            tl_yaml_number(tl_yaml_get(item, STORAGE_FIELDS[i].key), STORAGE_FIELDS[i].preset,
                           STORAGE_FIELDS[i].least, STORAGE_FIELDS[i].most);
    }
    storage->soc = isnan(storage->soc) ? (storage->soc_min + storage->soc_max) / 2 : storage->soc;
    if (storage->soc_min > storage->soc_max) {
        tl_yaml_fail(item, "`soc_min` %g is above `soc_max` %g", storage->soc_min,
                     storage->soc_max);
    }
}

void tl_device_read(tl_yaml item, const tl_generator *generator, tl_device *device) {
    tl_yaml node = tl_yaml_get(item, "name");
    const char *name = tl_yaml_text(node, NULL);
    if (name && !tl_device_name_is_valid(name)) {
        tl_yaml_fail(node, "a name has up to %d letters, digits, dots, dashes and underscores",
                     TL_DEVICE_NAME_SIZE - 1);
    } else if (name) {
        TL_COPY(device->name, name, strlen(name) + 1);
    }
    device->ramp_mw_per_h = tl_yaml_quantity(item, "ramp_mw_per_h", INFINITY, TL_SMALLEST);
    device->last_mw = tl_yaml_quantity(item, "initial_mw", NAN, -TL_LARGEST);
    tl_yaml forming = tl_yaml_get(item, "grid_forming");
    device->is_grid_forming = tl_yaml_flag(forming, false);
    if (device->is_grid_forming && device->kind == TL_DEVICE_IMPORT) {
        tl_yaml_fail(forming, "`grid_forming` is for a generator, a solar unit or a battery");
    } else if (device->is_grid_forming && !tl_can_form_grid(generator)) {
        tl_yaml_fail(forming, "a grid-forming unit must be in wye on all three phases");
    }
    if (device->kind == TL_DEVICE_STORAGE) {
        read_storage(item, &device->storage);
    }
}

/* The values of one quantity of one bus or generator over the periods. */
typedef struct {
    enum {
        LOAD_MW,
        LOAD_MVAR,
        OFFER_P_MAX_MW,
        OFFER_PRICE
    } quantity;
    int element;
} series;

static double value_at(const tl_grid *grid, series s, int period) {
    if (s.quantity == LOAD_MW || s.quantity == LOAD_MVAR) {
        tl_load load = tl_load_at(grid, period, s.element);
        return s.quantity == LOAD_MW ? load.mw : load.mvar;
    }
    tl_offer offer = tl_offer_at(grid, period, s.element);
    return s.quantity == OFFER_P_MAX_MW ? offer.p_max_mw : offer.price;
}

static double *value_in(tl_grid *grid, series s, int period) {
    if (s.quantity == LOAD_MW || s.quantity == LOAD_MVAR) {
        tl_load *load = tl_load_in(grid, period, s.element);
        return s.quantity == LOAD_MW ? &load->mw : &load->mvar;
    }
    tl_offer *offer = tl_offer_in(grid, period, s.element);
    return s.quantity == OFFER_P_MAX_MW ? &offer->p_max_mw : &offer->price;
}

/* Takes one number for all periods, or a list of one for each. */
static void read_series(tl_yaml item, const char *key, tl_grid *grid, series s) {
    int periods = tl_period_count(grid);
    tl_yaml node = tl_yaml_get(item, key);
    bool is_list = tl_yaml_is_list(node);
    if (is_list && tl_yaml_count(node) != periods) {
        tl_yaml_fail(node, "`%s` has %d values, but there are %d periods", key, tl_yaml_count(node),
                     periods);
    }
    for (int t = 0; t < periods; t++) {
        double *value = value_in(grid, s, t);
        *value =
            tl_yaml_number(is_list ? tl_yaml_item(node, t) : node, *value, -INFINITY, INFINITY);
    }
}

static void read_load(tl_yaml item, const tl_lookup *buses, tl_area *area) {
    tl_grid *grid = &area->grid;
    tl_yaml_expect(item, "bus", "mw mvar");
    int id = tl_yaml_integer(tl_yaml_get(item, "bus"), 0, 1, INT_MAX);
    int i = tl_lookup_find(buses, id);
    if (i < 0 || i >= area->own_bus_count) {
        tl_yaml_fail(item, "unknown bus %d: it is not among the area's `buses`", id);
        return;
    }
    read_series(item, "mw", grid, (series){LOAD_MW, i});
    read_series(item, "mvar", grid, (series){LOAD_MVAR, i});
}

static void read_device(tl_yaml item, const tl_lookup *rows, tl_grid *grid) {
    tl_device_kind kind = (tl_device_kind)tl_yaml_choice(tl_yaml_get(item, "kind"), 0,
                                                         "generator solar import storage");
    bool is_battery = kind == TL_DEVICE_STORAGE;
    tl_yaml_expect(item, is_battery ? "row name capacity_mwh" : "row name",
                   is_battery ? "kind p_max_mw price grid_forming " TL_STORAGE_KEYS
                              : "kind p_max_mw price grid_forming ramp_mw_per_h initial_mw");
    int row = tl_yaml_integer(tl_yaml_get(item, "row"), 0, 1, INT_MAX);
    int g = tl_lookup_find(rows, row);
    if (g < 0) {
        tl_yaml_fail(item, "unknown row %d: it is not among the area's `generators`", row);
        return;
    }
    grid->horizon.devices[g].kind = kind;
    tl_device_read(item, &grid->generators[g], &grid->horizon.devices[g]);
    read_series(item, "p_max_mw", grid, (series){OFFER_P_MAX_MW, g});
    read_series(item, "price", grid, (series){OFFER_PRICE, g});
}

void tl_horizon_read(tl_yaml node, tl_area *area) {
    tl_grid *grid = &area->grid;
    tl_yaml_expect(node, "periods period_h", "shed_price loads devices");
    int most = TL_HORIZON_CELL_LIMIT / (grid->bus_count + grid->generator_count + 1);
    int periods = tl_yaml_integer(tl_yaml_get(node, "periods"), 1, 1, most);
    if (!node.id || !tl_yaml_ok(node)) {
        return;
    }
    tl_horizon_init(grid, periods, tl_yaml_quantity(node, "period_h", 1, TL_SMALLEST));
    grid->horizon.shed_price = tl_yaml_quantity(node, "shed_price", 0, 0);
    for (int g = 0; g < grid->generator_count; g++) {
        snprintf(grid->horizon.devices[g].name, TL_DEVICE_NAME_SIZE, "row-%d",
                 grid->generators[g].row);
    }
    tl_yaml loads = tl_yaml_get(node, "loads"), devices = tl_yaml_get(node, "devices");
    tl_lookup buses = tl_lookup_make(grid), rows = tl_lookup_of_generators(grid);
    for (int i = 0; i < tl_yaml_count(loads) && tl_yaml_ok(node); i++) {
        read_load(tl_yaml_item(loads, i), &buses, area);
    }
    for (int i = 0; i < tl_yaml_count(devices) && tl_yaml_ok(node); i++) {
        read_device(tl_yaml_item(devices, i), &rows, grid);
    }
    TL_FREE(buses.entries, rows.entries);
}

static void write_number(FILE *out, const char *key, double value) {
    if (isfinite(value)) {
        fprintf(out, "      %s: ", key);
        tl_yaml_write_number(out, value);
        fputc('\n', out);
    }
}

/* A series that is `preset` throughout is left out, so that editing the element's own value takes
 * effect. */
static void write_series(FILE *out, const char *key, const tl_grid *grid, series s, double preset) {
    int periods = tl_period_count(grid);
    double first = value_at(grid, s, 0);
    bool varies = false;
    for (int t = 0; t < periods; t++) {
        varies |= value_at(grid, s, t) != first;
    }
    if (varies || first != preset) {
        fprintf(out, "      %s: %s", key, varies ? "[" : "");
        for (int t = 0; t < (varies ? periods : 1); t++) {
            fputs(t ? ", " : "", out);
            tl_yaml_write_number(out, value_at(grid, s, t));
        }
        fputs(varies ? "]\n" : "\n", out);
    }
}

static void write_device(FILE *out, const tl_grid *grid, int g) {
    const tl_device *device = &grid->horizon.devices[g];
    fprintf(out, "    - row: %d\n      name: \"%s\"\n      kind: %s\n", grid->generators[g].row,
            device->name, tl_device_kind_name(device->kind));
    fputs(device->is_grid_forming ? "      grid_forming: true\n" : "", out);
    write_number(out, "ramp_mw_per_h", device->ramp_mw_per_h);
    write_number(out, "initial_mw", device->last_mw);
    for (int i = 0; device->kind == TL_DEVICE_STORAGE && i < STORAGE_FIELD_COUNT; i++) {
        write_number(out, STORAGE_FIELDS[i].key,
                     *(const double *)((const char *)&device->storage + STORAGE_FIELDS[i].offset));
    }
    write_series(out, "p_max_mw", grid, (series){OFFER_P_MAX_MW, g}, grid->generators[g].p_max_mw);
    write_series(out, "price", grid, (series){OFFER_PRICE, g}, 0);
}

void tl_horizon_write(FILE *out, const tl_area *area) {
    const tl_grid *grid = &area->grid;
    if (grid->horizon.period_count == 0) {
        return;
    }
    fprintf(
        out,
        "\n# The scenario. A number here, one for all periods or a list of one for each, takes\n"
        "# the place of the bus's or the generator's own.\nhorizon:\n  periods: %d\n  period_h: ",
        grid->horizon.period_count);
    tl_yaml_write_number(out, grid->horizon.period_h);
    fputs("\n  shed_price: ", out);
    tl_yaml_write_number(out, grid->horizon.shed_price);
    fputs("\n  loads:\n", out);
    for (int i = 0; i < area->own_bus_count; i++) {
        fprintf(out, "    - bus: %d\n", grid->buses[i].id);
        write_series(out, "mw", grid, (series){LOAD_MW, i}, grid->buses[i].load_mw);
        write_series(out, "mvar", grid, (series){LOAD_MVAR, i}, grid->buses[i].load_mvar);
    }
    fputs("  devices:\n", out);
    for (int g = 0; g < grid->generator_count; g++) {
        write_device(out, grid, g);
    }
}
