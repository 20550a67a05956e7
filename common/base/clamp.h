/* Keeping a number within bounds. */
#ifndef TL_BASE_CLAMP_H
#define TL_BASE_CLAMP_H

#include <math.h>

static inline double tl_clamp(double value, double least, double most) {
    return fmax(least, fmin(most, value));
}

static inline double tl_clamp_magnitude(double value, double most) {
    return tl_clamp(value, -most, most);
}

#endif
