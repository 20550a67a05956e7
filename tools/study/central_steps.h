/* A scenario's steps by central solves: to run it without agents, and to check what agents
 * found. */
#ifndef TL_STUDY_CENTRAL_STEPS_H
#define TL_STUDY_CENTRAL_STEPS_H

#include "result/time_series.h"

/* Runs the whole grid as one area, and fills its log. The options must fit the grid. */
void tl_run_centrally(const tl_grid *grid, const tl_options *options, tl_step_log *log);

/* Solves each step's horizon again, from the state that the series' earlier steps left, and sets
 * its `verification`. A step that is wrongly called optimal makes the series `failed`. */
void tl_verify_time_series(const tl_grid *grid, tl_time_series *series);

#endif
