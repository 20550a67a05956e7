/* A boundary's form in peer.proto. */
#ifndef TL_WIRE_BOUNDARY_H
#define TL_WIRE_BOUNDARY_H

#include <stddef.h>

#include "base/memory.h"
#include "method/boundary.h"
#include "peer.pb-c.h"

/* The result points into `boundary`. */
Tieline__Boundary tl_boundary_to_wire(const tl_boundary *boundary);

/* Whether it is a boundary of the same sizes. */
bool tl_boundary_fits(const Tieline__Boundary *wire, const tl_boundary *like);

/* Whether its numbers are finite, and small enough to stay so in arithmetic. */
bool tl_boundary_is_finite(const Tieline__Boundary *wire);

/* `wire` must fit. */
void tl_boundary_from_wire(const Tieline__Boundary *wire, tl_boundary *boundary);

bool tl_all_finite(const double *values, size_t count);

#endif
