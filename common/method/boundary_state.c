#include "method/boundary_state.h"

#include "base/memory.h"

void tl_boundary_state_init(tl_boundary_state *boundary, int size, int note_size) {
    *boundary = (tl_boundary_state){.size = size,
                                    .value = TL_NEW(double, size),
                                    .price = TL_NEW(double, size),
                                    .curvature = TL_NEW(float, tl_triangle(size)),
                                    .note_size = note_size,
                                    .note = TL_NEW(double, note_size)};
}

void tl_boundary_state_clear(tl_boundary_state *boundary) {
    TL_FREE(boundary->value, boundary->price, boundary->curvature, boundary->note);
}

void tl_boundary_state_copy(tl_boundary_state *to, const tl_boundary_state *from) {
    to->solution = from->solution;
    to->round = from->round;
    to->caution = from->caution;
    to->has_curvature = from->has_curvature;
    to->step = from->step;
    TL_COPY(to->note, from->note, from->note_size);
    TL_COPY(to->value, from->value, from->size);
    TL_COPY(to->price, from->price, from->size);
    TL_COPY(to->curvature, from->curvature, tl_triangle(from->size));
}
