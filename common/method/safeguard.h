/* Watches one link's progress under `curvature`, which has no proof of convergence. */
#ifndef TL_METHOD_SAFEGUARD_H
#define TL_METHOD_SAFEGUARD_H

#include <stdint.h>

/* How far a link's two sides are apart, where 1 is the tolerance; infinite if unknown. */
typedef struct {
    double primal, dual;
} tl_residual;

/* At this caution a link has the fixed penalty of `admm` at both ends, for good. */
enum {
    TL_FROZEN = 8
};

typedef struct {
    int size;
    uint32_t caution; /* rises while the link swings without settling */
    double floor;     /* the least curvature to report, in units of the link's scale */

    double ceiling;
    int steps;
    double peak, earlier_peak; /* the worst residual of this window and of the last */
    double path;               /* the length of the way that the link has gone in this window */
    double *first, *last;      /* where that way began, and where it is */
} tl_safeguard;

/* `size` is that of a position. */
void tl_safeguard_init(tl_safeguard *safeguard, int size);
void tl_safeguard_clear(tl_safeguard *safeguard);

/* Takes in one exchange. `position` is the link's state, with every entry on a like scale. */
void tl_safeguard_observe(tl_safeguard *safeguard, const double *position, tl_residual residual);

#endif
