#include "fleet/layout.h"

#include <limits.h>
#include <sys/stat.h>

#include "fleet/fleet_file.h"
#include "fleet/keys.h"
#include "formats/area/area_file.h"
#include "text/draft.h"

static void write_config(FILE *out, const tl_fleet *fleet, int area) {
    const tl_member *member = &fleet->members[area - 1];
    fprintf(out,
            "# The agent of area %d. Paths start from this file.\nversion: 1\narea: %d\nlisten: ",
            area, area);
    tl_yaml_write_text(out, tl_address_format(&member->listen, "").text);
    fprintf(out, "\nmetrics: \"%s\"\nstore: state.db\n%slog_level: info\n",
            tl_address_format(&member->metrics, "").text,
            member->data_path ? "" : "data: area.yaml\n");
    tl_fleet_write_security(out, fleet, "keys");
    fputs("\ncoordinator:\n  key_file: keys/coordinator.key\n\n"
          "# The seed says where each is, unless it has an `address` here.\nneighbours:\n",
          out);
    for (int i = 0; i < member->neighbour_count; i++) {
        fprintf(out, "  - area: %d\n    key_file: keys/area-%d.key\n", member->neighbours[i],
                member->neighbours[i]);
    }
    fputs(member->connections ? member->connections : "", out);
}

static bool write_area(const tl_fleet *fleet, const tl_area *area, const char *folder,
                       tl_error *error) {
    char name[64];
    tl_draft draft;
    snprintf(name, sizeof name, "area-%d/agent.yaml", area->id);
    write_config(tl_draft_begin(&draft), fleet, area->id);
    if (!tl_draft_save(&draft, folder, name, error)) {
        return false;
    }
    const char *coordinator_path = fleet->members[area->id - 1].data_path;
    snprintf(name, sizeof name, "area-%d/area.yaml", area->id);
    tl_area_file_write(tl_draft_begin(&draft), area);
    return tl_draft_save(&draft, folder, coordinator_path ? coordinator_path : name, error);
}

bool tl_layout_write(const tl_fleet *fleet, const tl_area *areas, const tl_plant_folder *plant,
                     const char *folder, tl_error *error) {
    char plant_path[PATH_MAX];
    struct stat status;
    snprintf(plant_path, sizeof plant_path, "%s/plant", folder);
    if (plant && lstat(plant_path, &status) == 0) {
        return tl_fail_at(error, plant_path, 0,
                          "exists, and is never written over; choose another folder");
    }
    bool ok = tl_keys_create(fleet, folder, error) &&
              (!plant || tl_plant_folder_write(plant, plant_path, error));
    for (int k = 0; ok && k < fleet->count; k++) {
        ok = write_area(fleet, &areas[k], folder, error);
    }
    if (!ok) {
        return false;
    }
    /* Last, so that a folder that has it is whole. */
    tl_draft draft;
    tl_fleet_write(tl_draft_begin(&draft), fleet);
    return tl_draft_save(&draft, folder, "fleet.yaml", error);
}
