/* The files that run a fleet in containers, as docs/lab.md describes them. */
#ifndef TL_FLEET_COMPOSE_H
#define TL_FLEET_COMPOSE_H

#include "fleet/fleet.h"

/* Fails if tl_compose_write would write over a file. */
bool tl_compose_check_unused(const char *folder, tl_error *error);

/* Adds compose.yaml and stack.yaml to a folder from tl_layout_write. For a fleet with a plant,
 * compose.yaml also runs that and the console, whose token goes into console/. Containers run as
 * the owner of their files, so root gives those to the image's own user. */
bool tl_compose_write(const tl_fleet *fleet, const char *folder, tl_error *error);

#endif
