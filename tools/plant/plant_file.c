/* A plant file's settings, and the errors of the model. */
#include "plant/plant_file.h"

#include "base/memory.h"
#include "base/random.h"
#include "formats/area/horizon_file.h"
#include "plant/file_reader.h"

enum {
    PLANT_VERSION = 1
};

/* A factor beyond these is taken for a slip, such as a percentage. The least also keeps an
 * impedance from vanishing. */
static const double LEAST_IMPEDANCE_FACTOR = 0.01, LARGEST_FACTOR = 10;
static const double LEAST_SOURCE_FACTOR = 0.5, LARGEST_SOURCE_FACTOR = 1.5;
static const double WIDEST_SPREAD = 0.9;

/* A value for each element of one kind, which the file gives for all at once or in a list. */
typedef struct {
    const char *key;
    tl_element_kind kind;
    const char *value_key; /* in an item of the list */
    double preset, least, most;
} setting;

static const setting LOADS = {"loads", TL_ELEMENT_BUS, "factor", 1, 0, LARGEST_FACTOR};
static const setting SOLAR = {"solar", TL_ELEMENT_DEVICE, "factor", 1, 0, LARGEST_FACTOR};
static const setting IMPEDANCES = {"impedances",           TL_ELEMENT_BRANCH, "factor", 1,
                                   LEAST_IMPEDANCE_FACTOR, LARGEST_FACTOR};
static const setting LAGS = {"lag_s", TL_ELEMENT_DEVICE, "seconds", 0, 0, TL_LARGEST};

/* Uniform on [-1, 1). An element's draw depends on nothing else in the file. */
static double draw(const tl_plant_reader *reader, const setting *s, int element) {
    uint64_t state = reader->file->seed;
    for (const char *letter = s->key; *letter; letter++) {
        state = tl_digest(state, (uint64_t)*letter);
    }
    tl_random random = {tl_digest(state, (uint64_t)element)};
    return 2 * tl_random_unit(&random) - 1;
}

static void read_item(const tl_plant_reader *reader, const setting *s, tl_yaml item,
                      double *values) {
    char keys[TL_TEXT_SIZE] = "";
    tl_text_append(keys, "%s spread %s", s->value_key, tl_elements_key(s->kind));
    tl_yaml_expect(item, "", keys);
    double value = tl_yaml_number(tl_yaml_get(item, s->value_key), s->preset, s->least, s->most);
    double spread = tl_yaml_number(tl_yaml_get(item, "spread"), 0, 0, WIDEST_SPREAD);
    tl_yaml names = tl_yaml_get(item, tl_elements_key(s->kind));
    bool *is_chosen = tl_elements_read(reader->grid, s->kind, names);
    for (int i = 0; i < tl_element_count(reader->grid, s->kind); i++) {
        if (!is_chosen[i]) {
            continue;
        }
        if (s == &SOLAR && names.id && reader->grid->horizon.devices[i].kind != TL_DEVICE_SOLAR) {
            tl_yaml_fail(names, "%s is no solar unit", reader->grid->horizon.devices[i].name);
        }
        values[i] = value * (1 + spread * draw(reader, s, i));
    }
    free(is_chosen);
}

/* The caller frees the result. */
static double *read_setting(const tl_plant_reader *reader, tl_yaml root, const setting *s) {
    tl_yaml node = tl_yaml_get(root, s->key);
    bool is_list = tl_yaml_is_list(node);
    double common = is_list ? s->preset : tl_yaml_number(node, s->preset, s->least, s->most);
    double *values = TL_NEW(double, tl_element_count(reader->grid, s->kind));
    for (int i = 0; i < tl_element_count(reader->grid, s->kind); i++) {
        values[i] = common;
    }
    for (int i = 0; is_list && i < tl_yaml_count(node) && tl_yaml_ok(node); i++) {
        read_item(reader, s, tl_yaml_item(node, i), values);
    }
    return values;
}

bool tl_is_source(const tl_grid *grid, int generator) {
    const tl_generator *unit = &grid->generators[generator];
    if (unit->phases) {
        return unit->phases->kind == TL_UNIT_SOURCE;
    }
    if (grid->buses[unit->bus].type != TL_BUS_REFERENCE) {
        return false;
    }
    tl_device_kind wanted = TL_DEVICE_GENERATOR;
    for (int g = 0; g < grid->generator_count; g++) {
        if (grid->generators[g].bus == unit->bus &&
            grid->horizon.devices[g].kind == TL_DEVICE_IMPORT) {
            wanted = TL_DEVICE_IMPORT;
        }
    }
    return grid->horizon.devices[generator].kind == wanted;
}

static bool check_supply(const tl_grid *grid, tl_error *error) {
    for (int g = 0; g < grid->generator_count; g++) {
        if (tl_is_source(grid, g) || grid->horizon.devices[g].is_grid_forming) {
            return true;
        }
    }
    return tl_fail_at(error, grid->name, 0,
                      "nothing can take up the plant's imbalance; the scenario needs an import or "
                      "a generator at the reference bus, or a unit with `grid_forming: true`");
}

bool tl_plant_file_read(const char *path, const tl_grid *grid, const int *area_of, uint64_t seed,
                        tl_plant_file *file, tl_error *error) {
    *file = (tl_plant_file){.grid = grid, .seed = seed};
    tl_plant_reader reader = {file, grid, area_of};
    tl_yaml root = tl_yaml_open(path, PLANT_VERSION, error);
    tl_yaml_expect(root, "version",
                   "loads solar impedances source_voltage lag_s on_expiry meters events");
    file->load_factors = read_setting(&reader, root, &LOADS);
    file->solar_factors = read_setting(&reader, root, &SOLAR);
    file->impedance_factors = read_setting(&reader, root, &IMPEDANCES);
    file->lags_s = read_setting(&reader, root, &LAGS);
    file->source_voltage_factor = tl_yaml_number(tl_yaml_get(root, "source_voltage"), 1,
                                                 LEAST_SOURCE_FACTOR, LARGEST_SOURCE_FACTOR);
    file->stops_on_expiry = tl_yaml_choice(tl_yaml_get(root, "on_expiry"), 0, "hold stop") == 1;
    tl_plant_read_meters(&reader, tl_yaml_get(root, "meters"));
    tl_plant_read_events(&reader, tl_yaml_get(root, "events"));
    if (!tl_yaml_close(root) || !check_supply(grid, error)) {
        tl_plant_file_clear(file);
        return false;
    }
    return true;
}

void tl_plant_file_clear(tl_plant_file *file) {
    TL_FREE(file->load_factors, file->solar_factors, file->impedance_factors, file->lags_s,
            file->meters, file->events);
    *file = (tl_plant_file){0};
}
