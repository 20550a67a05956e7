/* Every reader of YAML and CSV. Each is given every input, so a seed needs no label. */
#include "support.h"

#include "config.h"
#include "fleet/fleet_file.h"
#include "fleet/hosts.h"
#include "formats/area/area_file.h"
#include "formats/scenario/profiles.h"
#include "formats/scenario/scenario.h"
#include "partition/partition.h"
#include "plant/plant.h"

enum {
    AREAS = 3,
    STEPS = 4
};

static void read_as_yaml(const char *path) {
    tl_error error;
    tl_scenario scenario;
    if (tl_scenario_read(path, (tl_case_choices){0}, &scenario, &error)) {
        tl_scenario_clear(&scenario);
    }
    tl_area area;
    if (tl_area_file_read(path, 1, (int[]){2, 3}, 2, &area, &error)) {
        tl_area_clear(&area);
    }
    tl_config config;
    tl_config_read(path, NULL, &config, &error);
    tl_config_clear(&config);
    tl_fleet fleet;
    tl_fleet_read(path, true, &fleet, &error);
    tl_fleet_clear(&fleet);
}

/* A file that is taken must also run. */
static void read_as_plant(const char *path, const char *scenario_path, tl_scenario *scenario) {
    tl_error error;
    require(scenario->steps ||
                tl_scenario_read(scenario_path, (tl_case_choices){0}, scenario, &error),
            &error);
    const tl_grid *grid = &scenario->source.grid;
    int *area_of = TL_NEW(int, grid->bus_count);
    for (int i = 0; i < grid->bus_count; i++) {
        area_of[i] = 1 + i * AREAS / grid->bus_count;
    }
    tl_plant_file file;
    if (tl_plant_file_read(path, grid, area_of, 1, &file, &error)) {
        tl_options options = {.receding = {.steps = STEPS, .horizon = scenario->horizon}};
        tl_plant *plant = tl_plant_new(&file, &options, 0);
        tl_plant_advance(plant, STEPS * 3600 * grid->horizon.period_h);
        tl_plant_state state = tl_plant_observe(plant);
        tl_plant_state_clear(&state);
        tl_plant_free(plant);
        tl_plant_file_clear(&file);
    }
    free(area_of);
}

static void read_as_csv(const char *path) {
    tl_error error;
    tl_partition partition;
    if (tl_partition_make(&example_case()->grid, path, &partition, &error)) {
        tl_partition_clear(&partition);
    }
    if (tl_partition_make_overlapping(&example_case()->grid, path, &partition, &error)) {
        tl_partition_clear(&partition);
    }
    tl_fleet fleet = {.count = AREAS, .members = TL_NEW(tl_member, AREAS)};
    fleet.labels = TL_NEW(char *, AREAS);
    for (int k = 0; k < AREAS; k++) {
        fleet.labels[k] = tl_strdup((char[]){(char)('a' + k), '\0'});
    }
    tl_hosts_assign(&fleet, path, TL_DEFAULT_PORT, &error);
    tl_fleet_clear(&fleet);
    tl_profiles profiles = {.step_s = 900, .step_count = STEPS, .period_count = STEPS};
    double values[STEPS];
    if (tl_profiles_add(&profiles, path, &error)) {
        tl_profiles_get(&profiles, "solar", 0, values, &error);
    }
    tl_profiles_clear(&profiles);
}

int LLVMFuzzerTestOneInput(const uint8_t *data, size_t size) {
    offer_file("input.txt", data, size);
    read_as_yaml("input.txt");
    static tl_scenario balanced, feeder;
    read_as_plant("input.txt", "scenario.yaml", &balanced);
    read_as_plant("input.txt", "village/day.yaml", &feeder);
    read_as_csv("input.txt");
    return 0;
}
