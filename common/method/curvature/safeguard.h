/* Keeps one link of `curvature` converging. On a tree of areas, curvature passed from neighbour to
 * neighbour is exact. Around a ring it is counted again and again, and the ring can then crawl or
 * swing. docs/method.md gives the remedies in order. */
#ifndef TL_METHOD_CURVATURE_SAFEGUARD_H
#define TL_METHOD_CURVATURE_SAFEGUARD_H

#include <stdint.h>

/* How far a link's two sides are apart, where 1 is the tolerance; infinite if unknown. */
typedef struct {
    double primal, dual;
} tl_residual;

/* At this caution a link has the fixed penalty of `admm` at both ends, for good. */
enum {
    TL_FROZEN = 12
};

typedef struct {
    int size;
    uint32_t caution;      /* rises while this side sees the link swing without settling */
    uint32_t link_caution; /* the greater of the two sides' */
    double floor, ceiling; /* of the curvature to report, in units of the link's scale */
    double top;            /* of the ceiling */

    int steps;                 /* in this window */
    double peak, earlier_peak; /* the worst residual of this window and of the last */
    double path;               /* the length of the way that the link has gone in this window */
    double *first, *last;      /* where that way began, and where it is */
    double *mean;              /* of the recent positions */
    double mean_weight;
} tl_safeguard;

/* `size` is that of a position. */
void tl_safeguard_init(tl_safeguard *guard, int size);
void tl_safeguard_clear(tl_safeguard *guard);

/* Takes in one exchange. `position` is the neighbour's values, then its prices, on like scales.
 * It is overwritten with the position to aim at, which is the same once the link is at rest. */
void tl_safeguard_steer(tl_safeguard *guard, double *position, tl_residual residual,
                        uint32_t their_caution);

/* The curvature to report for an eigenvalue, both in units of the link's scale. */
double tl_safeguard_clip(const tl_safeguard *guard, double curvature);

#endif
