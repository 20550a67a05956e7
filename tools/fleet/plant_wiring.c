#include "fleet/plant_wiring.h"

#include "text/draft.h"

static bool choose_first_address(const tl_fleet *fleet, tl_plant_wiring wiring, tl_address *first,
                                 tl_error *error) {
    *first = (tl_address){"127.0.0.1", 0};
    for (const tl_member *member = fleet->members; member < fleet->members + fleet->count;
         member++) {
        first->port = member->metrics.port >= first->port ? member->metrics.port + 1 : first->port;
        if (!wiring.address && !wiring.in_containers && !tl_address_is_local(&member->address)) {
            return tl_fail(error, "the agents are on other hosts, so --plant-address must say "
                                  "where they reach the plant");
        }
    }
    if (wiring.address && !tl_address_parse(wiring.address, first->port, first, error)) {
        return false;
    }
    if (first->port <= 0) {
        return tl_fail(error, "--plant-address takes HOST or HOST:PORT, with a port that is not 0");
    }
    return first->port + fleet->count - 1 <= UINT16_MAX ||
           tl_fail(error, "the ports of the plant's servers run past %d; use lower ones",
                   UINT16_MAX);
}

bool tl_wire_to_plant(tl_fleet *fleet, tl_plant_folder *plant, tl_plant_wiring wiring,
                      tl_error *error) {
    tl_address first;
    if (!choose_first_address(fleet, wiring, &first, error)) {
        return false;
    }
    for (int k = 0; k < fleet->count; k++) {
        tl_register_map *map = &plant->maps[k];
        map->address = first;
        map->address.port += k;
        if (wiring.in_containers) {
            snprintf(map->address.host, TL_HOST_SIZE, "plant-%d", k + 1);
        }
        tl_draft draft;
        tl_register_map_write_config(tl_draft_begin(&draft), map, &plant->file, wiring.step_s);
        fleet->members[k].connections = tl_draft_end(&draft);
    }
    fleet->has_plant = true;
    return true;
}
