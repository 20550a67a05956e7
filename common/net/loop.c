#include "net/loop.h"

#include <math.h>
#include <stdlib.h>
#include <sys/resource.h>
#include <time.h>

tl_time tl_now(void) {
    return (double)uv_hrtime() * 1e-6;
}

double tl_unix_ms(void) {
    struct timespec now;
    clock_gettime(CLOCK_REALTIME, &now);
    return (double)now.tv_sec * 1e3 + (double)now.tv_nsec / 1e6;
}

void tl_timer_at(uv_timer_t *timer, uv_timer_cb callback, tl_time deadline) {
    if (deadline == INFINITY) {
        uv_timer_stop(timer);
        return;
    }
    /* A timer that re-arms itself with no delay would keep libuv from polling. */
    uv_update_time(timer->loop);
    uv_timer_start(timer, callback, (uint64_t)fmin(fmax(ceil(deadline - tl_now()), 1), 1e12), 0);
}

static void free_data(uv_handle_t *handle) {
    free(handle->data);
}

void tl_close_and_free(void *handle) {
    uv_close(handle, free_data);
}

void tl_allow_many_descriptors(void) {
    struct rlimit limit;
    if (getrlimit(RLIMIT_NOFILE, &limit) == 0) {
        limit.rlim_cur = limit.rlim_max;
        setrlimit(RLIMIT_NOFILE, &limit);
    }
}
