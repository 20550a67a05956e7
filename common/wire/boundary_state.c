#include "wire/boundary_state.h"

#include <math.h>

static const double LARGEST = 1e100, LARGEST_LOGARITHM = 100;

Tieline__Boundary tl_boundary_state_to_wire(const tl_boundary_state *boundary) {
    Tieline__Boundary wire = TIELINE__BOUNDARY__INIT;
    wire.solution = boundary->solution;
    wire.round = boundary->round;
    wire.caution = boundary->damping_level;
    wire.n_value = wire.n_price = (size_t)boundary->size;
    wire.value = boundary->value;
    wire.price = boundary->price;
    wire.n_curvature = boundary->has_curvature ? (size_t)tl_triangle(boundary->size) : 0;
    wire.curvature = boundary->curvature;
    wire.step = boundary->iteration;
    wire.n_note = (size_t)boundary->payload_size;
    wire.note = boundary->payload;
    return wire;
}

bool tl_boundary_state_fits(const Tieline__Boundary *wire, const tl_boundary_state *like) {
    int size = like->size;
    return (wire->solution != 0 || wire->step != 0) && wire->n_note == (size_t)like->payload_size &&
           wire->n_value == (size_t)size && wire->n_price == (size_t)size &&
           (wire->n_curvature == 0 || wire->n_curvature == (size_t)tl_triangle(size));
}

bool tl_all_finite(const double *values, size_t count) {
    for (size_t i = 0; i < count; i++) {
        if (!(fabs(values[i]) < LARGEST)) {
            return false;
        }
    }
    return true;
}

bool tl_boundary_state_is_finite(const Tieline__Boundary *wire) {
    for (size_t i = 0; i < wire->n_curvature; i++) {
        if (!(fabsf(wire->curvature[i]) < LARGEST_LOGARITHM)) {
            return false;
        }
    }
    return tl_all_finite(wire->value, wire->n_value) && tl_all_finite(wire->price, wire->n_price) &&
           tl_all_finite(wire->note, wire->n_note);
}

void tl_boundary_state_from_wire(const Tieline__Boundary *wire, tl_boundary_state *boundary) {
    boundary->solution = wire->solution;
    boundary->round = wire->round;
    boundary->damping_level = wire->caution;
    boundary->has_curvature = wire->n_curvature > 0;
    TL_COPY(boundary->value, wire->value, wire->n_value);
    TL_COPY(boundary->price, wire->price, wire->n_price);
    boundary->iteration = wire->step;
    if (wire->n_note) {
        TL_COPY(boundary->payload, wire->note, wire->n_note);
    }
    if (boundary->has_curvature) {
        TL_COPY(boundary->curvature, wire->curvature, wire->n_curvature);
    }
}
