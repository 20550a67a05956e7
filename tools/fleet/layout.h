/* The folder that `tieline split` writes. */
#ifndef TL_FLEET_LAYOUT_H
#define TL_FLEET_LAYOUT_H

#include "fleet/fleet.h"
#include "plant/live/folder.h"

/* Writes fleet.yaml, the coordinator's folder and one for each area. `areas[k]` is area k + 1. Its
 * data goes to the member's `data_path` within `folder`, or with none into the area's own folder.
 * The plant, unless it is NULL, gets the folder `plant`. */
bool tl_layout_write(const tl_fleet *fleet, const tl_area *areas, const tl_plant_folder *plant,
                     const char *folder, tl_error *error);

#endif
