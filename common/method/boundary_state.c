#include "method/boundary_state.h"

#include <assert.h>

#include "base/memory.h"

void tl_boundary_state_init(tl_boundary_state *boundary, int size, int payload_size) {
    *boundary = (tl_boundary_state){.size = size,
                                    .value = TL_NEW(double, size),
                                    .price = TL_NEW(double, size),
                                    .curvature = TL_NEW(float, tl_triangle(size)),
                                    .payload_size = payload_size,
                                    .payload = TL_NEW(double, payload_size)};
}

void tl_boundary_state_clear(tl_boundary_state *boundary) {
    TL_FREE(boundary->value, boundary->price, boundary->curvature, boundary->payload);
}

void tl_boundary_state_copy(tl_boundary_state *to, const tl_boundary_state *from) {
    assert(to->size == from->size && to->payload_size == from->payload_size);
    to->solution = from->solution;
    to->round = from->round;
    to->damping_level = from->damping_level;
    to->has_curvature = from->has_curvature;
    to->iteration = from->iteration;
    TL_COPY(to->payload, from->payload, from->payload_size);
    TL_COPY(to->value, from->value, from->size);
    TL_COPY(to->price, from->price, from->size);
    TL_COPY(to->curvature, from->curvature, tl_triangle(from->size));
}
