#include "plant/live/folder.h"

#include <limits.h>

#include "base/folder.h"
#include "formats/area/area_file.h"
#include "grid/lookup.h"
#include "text/draft.h"
#include "text/text.h"

enum {
    SERVERS_VERSION = 1,
    DEFAULT_SEED = 1, /* as in `run --plant`, so that both emulate the same grid */
    LONGEST_HORIZON = 1000,
    WHOLE_AREA = 1,
};

static const char GRID_FILE[] = "grid.yaml", PLANT_FILE[] = "plant.yaml";
static const char SERVERS_FILE[] = "servers.yaml", REGISTERS_FILE[] = "registers.csv";

typedef struct {
    char text[PATH_MAX];
} file_path;

static file_path path_in(const char *folder, const char *name) {
    file_path path;
    snprintf(path.text, sizeof path.text, "%s/%s", folder, name);
    return path;
}

static bool read_plant_file(const char *path, uint64_t seed, tl_plant_folder *folder,
                            tl_error *error) {
    if (!tl_plant_file_read(path, &folder->whole.grid, folder->area_of, seed, &folder->file,
                            error)) {
        return false;
    }
    tl_plant_meter_all_positions(&folder->file, folder->area_of);
    for (int k = 0; k < folder->area_count; k++) {
        folder->maps[k].area = k + 1;
        if (!tl_register_map_fill(&folder->maps[k], &folder->file, folder->area_of,
                                  folder->options.receding.horizon, error)) {
            return tl_fail_at(error, path, 0, "%s", error->text);
        }
    }
    return true;
}

bool tl_plant_folder_make(const char *plant_path, const tl_grid *grid, const int *area_of,
                          int area_count, const tl_options *options, tl_plant_folder *folder,
                          tl_error *error) {
    *folder = (tl_plant_folder){.area_of = TL_CLONE(int, area_of, grid->bus_count),
                                .options = *options,
                                .area_count = area_count,
                                .maps = TL_NEW(tl_register_map, area_count)};
    tl_area_cut(grid, NULL, WHOLE_AREA, &folder->whole);
    for (int i = 0; i < grid->bus_count; i++) { /* a cut forgets the case's voltages */
        folder->whole.grid.buses[i].vm = grid->buses[i].vm;
        folder->whole.grid.buses[i].va_deg = grid->buses[i].va_deg;
    }
    folder->file_text = tl_text_read(plant_path, error);
    return folder->file_text && read_plant_file(plant_path, DEFAULT_SEED, folder, error);
}

static void write_servers(FILE *out, const tl_plant_folder *folder) {
    const tl_grid *grid = &folder->whole.grid;
    const tl_options *options = &folder->options;
    fprintf(out,
            "# What `tieline plant` serves, and where.\nversion: %d\n"
            "seed: %d  # draws the spreads and the noise\n"
            "horizon: %d\nrepeat: %s\nobjective: %s\n\nservers:\n",
            SERVERS_VERSION, DEFAULT_SEED, options->receding.horizon,
            options->receding.repeats ? "true" : "false",
            options->objective == TL_OBJECTIVE_LOSS ? "loss" : "cost");
    for (const tl_register_map *map = folder->maps; map < folder->maps + folder->area_count;
         map++) {
        fprintf(out, "  - area: %d\n    address: \"%s\"\n    buses: [", map->area,
                tl_address_format(&map->address, "").text);
        for (int i = 0, listed = 0; i < grid->bus_count; i++) {
            if (folder->area_of[i] == map->area) {
                fprintf(out, "%s%d", listed++ ? ", " : "", grid->buses[i].id);
            }
        }
        fputs("]\n", out);
    }
}

bool tl_plant_folder_write(const tl_plant_folder *folder, const char *path, tl_error *error) {
    if (!tl_make_folders(path, S_IRWXU, error) ||
        !tl_text_write(path_in(path, PLANT_FILE).text, folder->file_text, error)) {
        return false;
    }
    tl_draft draft;
    tl_area_file_write(tl_draft_begin(&draft), &folder->whole);
    char *text = tl_draft_end(&draft);
    /* An area file's first line speaks to the owner of an agent. */
    fprintf(tl_draft_begin(&draft), "# The scenario's whole grid, for `tieline plant`.%s",
            strchr(text, '\n'));
    free(text);
    if (!tl_draft_save(&draft, path, GRID_FILE, error)) {
        return false;
    }
    tl_register_maps_write_table(tl_draft_begin(&draft), folder->maps, folder->area_count,
                                 &folder->file);
    if (!tl_draft_save(&draft, path, REGISTERS_FILE, error)) {
        return false;
    }
    write_servers(tl_draft_begin(&draft), folder);
    return tl_draft_save(&draft, path, SERVERS_FILE, error);
}

static void read_server(tl_yaml item, const tl_lookup *lookup, tl_plant_folder *folder) {
    tl_yaml_expect(item, "area address buses", "");
    int area = tl_yaml_integer(tl_yaml_get(item, "area"), 1, 1, folder->area_count);
    tl_address *address = &folder->maps[area - 1].address;
    tl_yaml given = tl_yaml_get(item, "address"), buses = tl_yaml_get(item, "buses");
    tl_error error;
    if (address->host[0]) {
        tl_yaml_fail(item, "area %d is listed twice", area);
    } else if (!tl_address_parse(tl_yaml_text(given, ""), -1, address, &error)) {
        tl_yaml_fail(given, "%s", error.text);
    } else if (address->port <= 0) {
        tl_yaml_fail(given, "`address` must be HOST:PORT, with a port that is not 0");
    }
    for (int i = 0; i < tl_yaml_count(buses) && tl_yaml_ok(item); i++) {
        tl_yaml bus = tl_yaml_item(buses, i);
        int id = tl_yaml_integer(bus, 0, INT_MIN, INT_MAX), index = tl_lookup_find(lookup, id);
        if (index < 0) {
            tl_yaml_fail(bus, "bus %d is not in %s", id, GRID_FILE);
        } else if (folder->area_of[index]) {
            tl_yaml_fail(bus, "bus %d is listed twice", id);
        } else {
            folder->area_of[index] = area;
        }
    }
}

static bool read_servers(const char *path, tl_plant_folder *folder, uint64_t *seed,
                         tl_error *error) {
    const tl_grid *grid = &folder->whole.grid;
    tl_options *options = &folder->options;
    tl_yaml root = tl_yaml_open(path, SERVERS_VERSION, error);
    tl_yaml_expect(root, "version horizon servers", "seed repeat objective");
    *seed = (uint64_t)tl_yaml_integer(tl_yaml_get(root, "seed"), DEFAULT_SEED, 0, INT_MAX);
    options->receding.horizon =
        tl_yaml_integer(tl_yaml_get(root, "horizon"), 1, 1, LONGEST_HORIZON);
    options->receding.repeats = tl_yaml_flag(tl_yaml_get(root, "repeat"), false);
    options->objective =
        (tl_objective)tl_yaml_choice(tl_yaml_get(root, "objective"), 0, "cost loss");
    tl_yaml servers = tl_yaml_get(root, "servers");
    folder->area_count = tl_yaml_count(servers);
    folder->maps = TL_NEW(tl_register_map, folder->area_count);
    folder->area_of = TL_NEW(int, grid->bus_count);
    tl_lookup lookup = tl_lookup_make(grid);
    for (int i = 0; i < folder->area_count && tl_yaml_ok(root); i++) {
        read_server(tl_yaml_item(servers, i), &lookup, folder);
    }
    free(lookup.entries);
    for (int i = 0; i < grid->bus_count; i++) {
        if (!folder->area_of[i]) {
            tl_yaml_fail(servers, "no server lists bus %d", grid->buses[i].id);
        }
    }
    return tl_yaml_close(root);
}

/* The agents were given the map of the split. If an edit has moved a register since, they would
 * take one meter for another. */
static bool check_registers(const char *path, const tl_plant_folder *folder, tl_error *error) {
    char *written = tl_text_read(path, error);
    if (!written) {
        return false;
    }
    tl_draft draft;
    tl_register_maps_write_table(tl_draft_begin(&draft), folder->maps, folder->area_count,
                                 &folder->file);
    char *present = tl_draft_end(&draft);
    int line = 1;
    size_t at = 0;
    for (; present[at] && present[at] == written[at]; at++) {
        line += present[at] == '\n';
    }
    bool is_same =
        !present[at + strspn(present + at, "\n")] && !written[at + strspn(written + at, "\n")];
    TL_FREE(written, present);
    return is_same || tl_fail_at(error, path, line,
                                 "the folder's meters and devices no longer give this register "
                                 "map, which the agents have; undo the edit, or split again");
}

bool tl_plant_folder_read(const char *path, tl_plant_folder *folder, tl_error *error) {
    *folder = (tl_plant_folder){.options = TL_DEFAULT_OPTIONS};
    struct stat status;
    if (stat(path_in(path, SERVERS_FILE).text, &status) != 0) {
        return tl_fail_at(error, path, 0,
                          "cannot find %s there; give the folder DIR/plant that `tieline split "
                          "--plant FILE --out DIR` writes",
                          SERVERS_FILE);
    }
    file_path grid = path_in(path, GRID_FILE);
    if (!tl_area_file_read(grid.text, WHOLE_AREA, NULL, 0, &folder->whole, error)) {
        return false;
    }
    if (folder->whole.grid.horizon.period_count == 0) {
        return tl_fail_at(error, grid.text, 0, "`horizon` is missing");
    }
    uint64_t seed = 0;
    return read_servers(path_in(path, SERVERS_FILE).text, folder, &seed, error) &&
           read_plant_file(path_in(path, PLANT_FILE).text, seed, folder, error) &&
           check_registers(path_in(path, REGISTERS_FILE).text, folder, error);
}

void tl_plant_folder_clear(tl_plant_folder *folder) {
    for (int k = 0; k < folder->area_count; k++) {
        tl_register_map_clear(&folder->maps[k]);
    }
    tl_plant_file_clear(&folder->file);
    tl_area_clear(&folder->whole);
    TL_FREE(folder->area_of, folder->file_text, folder->maps);
    *folder = (tl_plant_folder){0};
}
