/* One line on standard error that follows a solve, if that is a terminal. */
#ifndef TL_TERMINAL_PROGRESS_H
#define TL_TERMINAL_PROGRESS_H

#include "model/outcome.h"

typedef struct {
    bool visible;
    int area_count;
    double start_s, next_s;
} tl_progress;

tl_progress tl_progress_begin(int area_count);

/* A progress callback whose context is a `visible` tl_progress. It never ends the run. */
bool tl_progress_show(void *context, const tl_outcome *so_far);

/* Erases the line. */
void tl_progress_end(const tl_progress *progress);

#endif
