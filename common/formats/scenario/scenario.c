/* A scenario's settings, loads and links. */
#include <limits.h>
#include <math.h>
#include <strings.h>

#include "base/memory.h"
#include "formats/area/horizon_file.h"
#include "formats/scenario/scenario_reader.h"
#include "grid/horizon.h"
#include "text/text.h"

enum {
    SCENARIO_VERSION = 1,
    /* These bound the memory of the profiles, and the size of one solve. */
    MOST_STEPS = 1000000,
    LONGEST_HORIZON = 1000,
};

bool tl_is_scenario(const char *path) {
    const char *ending = strrchr(path, '.');
    return ending && (strcasecmp(ending, ".yaml") == 0 || strcasecmp(ending, ".yml") == 0);
}

int tl_scenario_bus(const tl_scenario_reader *reader, tl_yaml node) {
    if (tl_grid_is_feeder(reader->grid)) {
        const char *name = tl_yaml_text(node, "");
        int named = tl_names_find(&reader->bus_names, name);
        if (named < 0) {
            tl_yaml_fail(node, "unknown bus %s: it is not in %s", name, reader->grid->name);
        }
        return named < 0 ? 0 : named;
    }
    int id = tl_yaml_integer(node, 0, INT_MIN, INT_MAX);
    int bus = tl_lookup_find(&reader->lookup, id);
    if (bus < 0) {
        tl_yaml_fail(node,
                     bus == TL_BUS_ISOLATED ? "bus %d is out of service in %s"
                                            : "unknown bus %d: it is not in %s",
                     id, reader->grid->name);
    }
    return bus < 0 ? 0 : bus;
}

void tl_scenario_series(tl_scenario_reader *reader, tl_yaml node, double fallback, double least) {
    const char *text = tl_yaml_text(node, NULL);
    char *end = NULL;
    tl_error error;
    if (text && tl_yaml_ok(node) && (isnan(tl_number_read(text, &end)) || *end) &&
        strcasecmp(text, ".inf") != 0) {
        if (!tl_profiles_get(&reader->profiles, text, least, reader->series, &error)) {
            tl_yaml_fail(node, "%s", error.text);
        }
        return;
    }
    double value = tl_yaml_number(node, fallback, least, isinf(fallback) ? INFINITY : TL_LARGEST);
    for (int t = 0; t < reader->profiles.period_count; t++) {
        reader->series[t] = value;
    }
}

/* Gives the bus the item's load, which follows `series`. */
static void set_load(tl_scenario_reader *reader, tl_yaml item, int index) {
    tl_grid *grid = reader->grid;
    const tl_bus *bus = &grid->buses[index];
    double scale = tl_yaml_quantity(item, "scale", 1, 0);
    tl_load base = {tl_yaml_quantity(item, "mw", bus->load_mw, -TL_LARGEST), bus->load_mvar};
    base.mvar *= bus->load_mw != 0 ? base.mw / bus->load_mw : 1;
    base.mvar = tl_yaml_quantity(item, "mvar", base.mvar, -TL_LARGEST);
    for (int t = 0; t < grid->horizon.period_count; t++) {
        double factor = scale * reader->series[t];
        *tl_load_in(grid, t, index) = (tl_load){base.mw * factor, base.mvar * factor};
    }
}

static void read_load(tl_scenario_reader *reader, tl_yaml item) {
    tl_yaml_expect(item, "", "bus buses profile scale mw mvar");
    tl_yaml one = tl_yaml_get(item, "bus"), list = tl_yaml_get(item, "buses");
    if (one.id && list.id) {
        tl_yaml_fail(item, "give `bus` or `buses`, not both");
    }
    tl_scenario_series(reader, tl_yaml_get(item, "profile"), 1, -TL_LARGEST);
    if (one.id) {
        set_load(reader, item, tl_scenario_bus(reader, one));
    }
    for (int i = 0; i < tl_yaml_count(list) && tl_yaml_ok(item); i++) {
        set_load(reader, item, tl_scenario_bus(reader, tl_yaml_item(list, i)));
    }
    for (int i = 0; !one.id && !list.id && i < reader->grid->bus_count; i++) {
        set_load(reader, item, i);
    }
}

/* Marks the buses of a list, or all if it is absent. The caller frees the result. */
static bool *read_buses(const tl_scenario_reader *reader, tl_yaml list) {
    bool *is_chosen = TL_NEW(bool, reader->grid->bus_count);
    for (int i = 0; !list.id && i < reader->grid->bus_count; i++) {
        is_chosen[i] = true;
    }
    for (int i = 0; i < tl_yaml_count(list); i++) {
        is_chosen[tl_scenario_bus(reader, tl_yaml_item(list, i))] = true;
    }
    return is_chosen;
}

static void read_link(tl_scenario_reader *reader, tl_yaml item) {
    tl_grid *grid = reader->grid;
    tl_yaml_expect(item, "limit_mw", "between");
    tl_yaml between = tl_yaml_get(item, "between");
    double limit = tl_yaml_number(tl_yaml_get(item, "limit_mw"), 1, TL_SMALLEST, INFINITY);
    bool *is_chosen = read_buses(reader, between), *is_reached = TL_NEW(bool, grid->bus_count);
    for (int i = 0; i < grid->branch_count; i++) {
        tl_branch *branch = &grid->branches[i];
        if (is_chosen[branch->from] && is_chosen[branch->to]) {
            branch->rate_mva = limit;
            is_reached[branch->from] = is_reached[branch->to] = true;
        }
    }
    for (int i = 0; i < tl_yaml_count(between); i++) {
        int bus = tl_scenario_bus(reader, tl_yaml_item(between, i));
        if (!is_reached[bus]) {
            tl_yaml_fail(tl_yaml_item(between, i),
                         "no branch in service joins bus %s to another bus of this list",
                         tl_label_of(grid, bus).text);
        }
    }
    TL_FREE(is_chosen, is_reached);
}

static void read_each(tl_scenario_reader *reader, const char *key,
                      void (*read)(tl_scenario_reader *, tl_yaml)) {
    tl_yaml list = tl_yaml_get(reader->root, key);
    for (int i = 0; i < tl_yaml_count(list) && tl_yaml_ok(list); i++) {
        read(reader, tl_yaml_item(list, i));
    }
}

/* The path, which the scenario keeps; NULL after a fault. */
static const char *take_input(tl_scenario *scenario, tl_yaml node) {
    char *path = tl_yaml_ok(node) ? tl_yaml_path(node) : NULL;
    if (path) {
        *TL_APPEND(scenario->inputs, scenario->input_count) = path;
    }
    return path;
}

static void read_files(tl_scenario_reader *reader, tl_scenario *scenario) {
    tl_error error;
    tl_yaml node = tl_yaml_get(reader->root, "case");
    const char *path = take_input(scenario, node);
    if (path && !tl_case_open(path, reader->choices, &scenario->source, &error)) {
        tl_yaml_fail(node, "%s", error.text);
    }
    tl_yaml files = tl_yaml_get(reader->root, "profiles");
    bool is_list = tl_yaml_is_list(files);
    for (int i = 0; i < (is_list ? tl_yaml_count(files) : 1); i++) {
        node = is_list ? tl_yaml_item(files, i) : files;
        path = take_input(scenario, node);
        if (path && !tl_profiles_add(&reader->profiles, path, &error)) {
            tl_yaml_fail(node, "%s", error.text);
        }
    }
    node = tl_yaml_get(reader->root, "areas");
    const char *areas = tl_yaml_text(node, NULL);
    areas = areas && strpbrk(areas, "./") ? take_input(scenario, node) : areas;
    scenario->areas = areas ? tl_strdup(areas) : NULL;
}

static void read_settings(tl_scenario_reader *reader, tl_scenario *scenario) {
    tl_yaml root = reader->root;
    tl_yaml_expect(root, "version case step_minutes steps horizon",
                   "model areas repeat profiles shed_price loads links case_generators "
                   "generators imports solar storage");
    scenario->steps = tl_yaml_integer(tl_yaml_get(root, "steps"), 1, 1, MOST_STEPS);
    scenario->horizon = tl_yaml_integer(tl_yaml_get(root, "horizon"), 1, 1, LONGEST_HORIZON);
    scenario->repeats = tl_yaml_flag(tl_yaml_get(root, "repeat"), false);
    const char *model = tl_yaml_text(tl_yaml_get(root, "model"), NULL);
    scenario->model = model ? tl_text_lower(tl_strdup(model)) : NULL;
    reader->profiles = (tl_profiles){
        .step_s = 60 * tl_yaml_number(tl_yaml_get(root, "step_minutes"), 1, 1e-3, 1e6),
        .step_count = scenario->steps,
        .period_count = scenario->steps + (scenario->repeats ? 0 : scenario->horizon - 1)};
    reader->series = TL_NEW(double, reader->profiles.period_count);
}

bool tl_scenario_read(const char *path, tl_case_choices choices, tl_scenario *scenario,
                      tl_error *error) {
    *scenario = (tl_scenario){0};
    choices.keeps_open_branches = true;
    tl_scenario_reader reader = {.root = tl_yaml_open(path, SCENARIO_VERSION, error),
                                 .choices = choices,
                                 .source = &scenario->source,
                                 .grid = &scenario->source.grid};
    read_settings(&reader, scenario);
    read_files(&reader, scenario);
    if (tl_yaml_ok(reader.root)) {
        reader.lookup = tl_lookup_make(reader.grid);
        reader.bus_names = tl_bus_names(reader.grid);
        tl_scenario_read_devices(&reader);
        reader.grid->horizon.shed_price =
            tl_yaml_quantity(reader.root, "shed_price", 0, TL_SMALLEST);
        read_each(&reader, "loads", read_load);
        read_each(&reader, "links", read_link);
    }
    tl_profiles_clear(&reader.profiles);
    tl_names_clear(&reader.bus_names);
    TL_FREE(reader.lookup.entries, reader.series);
    if (!tl_yaml_close(reader.root) || !tl_horizon_check(reader.grid, error)) {
        tl_scenario_clear(scenario);
        return false;
    }
    return true;
}

void tl_scenario_clear(tl_scenario *scenario) {
    tl_case_clear(&scenario->source);
    for (int i = 0; i < scenario->input_count; i++) {
        free(scenario->inputs[i]);
    }
    TL_FREE(scenario->inputs, scenario->model, scenario->areas);
    *scenario = (tl_scenario){0};
}
