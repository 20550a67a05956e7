#ifndef TL_BASE_CLOCK_H
#define TL_BASE_CLOCK_H

/* Milliseconds on one process's monotonic clock, real or simulated. INFINITY is "never". */
typedef double tl_time;

#endif
