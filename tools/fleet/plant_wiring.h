/* Connecting each agent of a new fleet to its own server of the plant. */
#ifndef TL_FLEET_PLANT_WIRING_H
#define TL_FLEET_PLANT_WIRING_H

#include "fleet/fleet.h"
#include "plant/live/folder.h"

typedef struct {
    const char *address; /* HOST[:PORT] of area 1's server, which the others follow; or NULL */
    bool in_containers;  /* area K's server is then on the host plant-K */
    double step_s;       /* the shortest step on the clock that the polling must suit */
} tl_plant_wiring;

/* Gives the plant's servers their addresses, and the members their `connections`. The members must
 * have their own addresses by now. By default the servers are on loopback, above the metrics. */
bool tl_wire_to_plant(tl_fleet *fleet, tl_plant_folder *plant, tl_plant_wiring wiring,
                      tl_error *error);

#endif
