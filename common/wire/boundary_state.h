/* A boundary's form in peer.proto. */
#ifndef TL_WIRE_BOUNDARY_STATE_H
#define TL_WIRE_BOUNDARY_STATE_H

#include <stddef.h>

#include "base/memory.h"
#include "method/boundary_state.h"
#include "peer.pb-c.h"

/* The result points into `boundary`. */
Tieline__Boundary tl_boundary_state_to_wire(const tl_boundary_state *boundary);

/* Whether it is a boundary of the same sizes. */
bool tl_boundary_state_fits(const Tieline__Boundary *wire, const tl_boundary_state *like);

/* Whether its numbers are finite, and small enough to stay so in arithmetic. */
bool tl_boundary_state_is_finite(const Tieline__Boundary *wire);

/* `wire` must fit. */
void tl_boundary_state_from_wire(const Tieline__Boundary *wire, tl_boundary_state *boundary);

bool tl_all_finite(const double *values, size_t count);

#endif
