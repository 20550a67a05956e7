/* Keeps one link of `curvature` converging. On a tree of areas, the reduced Hessian that is passed
 * from neighbour to neighbour is exact. Around a ring it is counted again and again, and the ring
 * can then converge slowly or oscillate. There are two remedies:
 *
 *   - the eigenvalues of the reported Hessian are clipped to [floor, ceiling], which adapt;
 *   - a link that oscillates is damped, and in the end falls back to plain ADMM.
 *
 * docs/method.md lists the signs and the remedies. */
#ifndef TL_METHOD_CURVATURE_SAFEGUARD_H
#define TL_METHOD_CURVATURE_SAFEGUARD_H

#include <stdint.h>

/* A link's residuals in units of their tolerances, so that it agrees when both are at most 1.
 * They are infinite while either side has no solution. */
typedef struct {
    double primal, dual;
} tl_residual;

/* At this damping level, both ends of a link take the fixed penalty of `admm` for good. That always
 * converges on a convex model but is far slower, so it takes many bad windows to get there. */
enum {
    TL_FALLBACK_LEVEL = 12
};

/* A "position" is the neighbour's values and then its prices, scaled to like sizes. */
typedef struct {
    int size;              /* of a position */
    uint32_t own_level;    /* of damping: it rises while this side sees the link oscillate */
    uint32_t link_level;   /* the greater of the two sides' levels */
    double floor, ceiling; /* of the eigenvalues to report, in units of the link's scale */
    double most_ceiling;

    /* Progress is judged over a window of exchanges. */
    int exchanges;             /* so far in this window */
    double peak, earlier_peak; /* the worst residual of this window and of the last */
    double *first, *last;      /* this window's first position, and its latest */
    double path;               /* the length of the path from one to the other */

    double *mean;       /* a moving average of the positions */
    double mean_weight; /* that of the next position in it */
} tl_safeguard;

void tl_safeguard_init(tl_safeguard *guard, int size);
void tl_safeguard_clear(tl_safeguard *guard);

/* Takes in one exchange. `position` is overwritten with the damped position for the penalty to aim
 * at. The two are equal once the link is at rest, so damping does not move the solution. */
void tl_safeguard_damp(tl_safeguard *guard, double *position, tl_residual residual,
                       uint32_t their_level);

/* The eigenvalue to report in place of the true one, both in units of the link's scale. */
double tl_safeguard_clip(const tl_safeguard *guard, double eigenvalue);

#endif
