/* One side's view of a link after a solve. It is a state, not a change: only the newest counts. */
#ifndef TL_METHOD_BOUNDARY_STATE_H
#define TL_METHOD_BOUNDARY_STATE_H

#include <stdbool.h>
#include <stdint.h>

typedef struct {
    int size;
    uint64_t solution; /* names the solve that it came from; 0 if there is none */
    uint32_t round;    /* one more than the greatest round that the solve had seen */
    uint32_t caution;  /* how far that side's safeguard has gone */
    double *value;     /* s */
    double *price;     /* g: the gradient of that side's least cost in s */
    bool has_curvature;
    float *curvature; /* M: the lower triangle, by rows */
    uint32_t step;    /* of a method that goes in steps; else 0 */
    int note_size;
    double *note; /* that method's own figures */
} tl_boundary_state;

static inline int tl_triangle(int size) {
    return size * (size + 1) / 2;
}

void tl_boundary_state_init(tl_boundary_state *boundary, int size, int note_size);
void tl_boundary_state_clear(tl_boundary_state *boundary);

/* Between boundaries of the same size. */
void tl_boundary_state_copy(tl_boundary_state *to, const tl_boundary_state *from);

#endif
