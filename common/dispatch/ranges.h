/* The values that an input can plausibly have. */
#ifndef TL_DISPATCH_RANGES_H
#define TL_DISPATCH_RANGES_H

#include "dispatch/signal.h"

/* The owner's bounds on an input, and on its forecast. Each takes the place of the default from the
 * ratings, unless it is NaN. */
typedef struct {
    tl_signal signal;
    double min, max;
} tl_input_range;

/* The owner's bounds, else the default. `area` has the whole scenario, and `at` is the signal's
 * element by tl_signal_find. */
tl_input_range tl_range_of(const tl_input_range *given, int given_count, const tl_area *area,
                           const tl_signal *signal, int at);

/* The largest power that the device can give or take, active or reactive, in MW or MVAr. It is
 * infinite if the device has no limit on its active power. */
double tl_device_size(const tl_grid *grid, int generator);

#endif
