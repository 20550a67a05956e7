/* Deciding where each agent of a new fleet runs. */
#ifndef TL_FLEET_HOSTS_H
#define TL_FLEET_HOSTS_H

#include "fleet/fleet.h"

enum {
    TL_DEFAULT_PORT = 7400
};

/* Sets each member's `address`, `listen` and `metrics`: from a CSV of area and address, where
 * `port` is that of an address with none; with no CSV, to loopback ports that rise from `port`. */
bool tl_hosts_assign(tl_fleet *fleet, const char *csv_path, int port, tl_error *error);

/* The same for containers: area K is at area-K:`port`. */
bool tl_hosts_name_services(tl_fleet *fleet, int port, tl_error *error);

#endif
