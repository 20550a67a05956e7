/* One side's view of a link after a solve. It is a state, not a change: only the newest counts. */
#ifndef TL_METHOD_BOUNDARY_STATE_H
#define TL_METHOD_BOUNDARY_STATE_H

#include <stdbool.h>
#include <stdint.h>

typedef struct {
    int size;
    uint64_t solution;      /* names the solve that it came from; 0 if there is none */
    uint32_t round;         /* one more than the greatest round that the solve had seen */
    uint32_t damping_level; /* of that side's safeguard */
    double *value;          /* s: the consensus variables */
    double *price; /* g: the consensus multiplier, or the gradient of that side's least cost in s */
    bool has_curvature;
    float *curvature;   /* M: the log of the reduced Hessian; its lower triangle, by rows */
    uint32_t iteration; /* under lockstep pacing; else 0 */
    int payload_size;
    double *payload; /* the method's own numbers */
} tl_boundary_state;

/* The size of a lower triangle of this order, which is also where row `size` starts in one. */
static inline int tl_triangle(int size) {
    return size * (size + 1) / 2;
}

void tl_boundary_state_init(tl_boundary_state *boundary, int size, int payload_size);
void tl_boundary_state_clear(tl_boundary_state *boundary);

/* Between states of the same sizes. */
void tl_boundary_state_copy(tl_boundary_state *to, const tl_boundary_state *from);

#endif
