/* A horizon's form in job.proto. */
#ifndef TL_WIRE_HORIZON_H
#define TL_WIRE_HORIZON_H

#include "base/error.h"
#include "grid/area.h"
#include "job.pb-c.h"

/* NULL for an area without one. Release it with tieline__horizon__free_unpacked. */
Tieline__Horizon *tl_horizon_to_wire(const tl_area *area);

/* Gives the area, which has its buses and generators, the horizon if `wire` is not NULL. The
 * values are left for tl_horizon_check. */
bool tl_horizon_from_wire(const Tieline__Horizon *wire, tl_area *area, tl_error *error);

#endif
