/* Runs one agent per area, in the simulator or as daemons on this machine. */
#ifndef TL_STUDY_AGENTS_H
#define TL_STUDY_AGENTS_H

#include "study/study.h"

/* A result that says what was asked, and has no outcome yet. */
tl_result tl_study_begin(const tl_case *source, const tl_study *study);

/* Solves for the result's case, options and partition, and sets its outcome and area labels.
 * For a single solve `logs` is NULL. For a scenario it has one empty log per area, which this
 * fills, and the outcome says only why steps are missing. Fails on bad input only. */
bool tl_run_agents(const tl_study *study, tl_result *result, tl_step_log *logs, tl_error *error);

/* The same for the study's plant, which simulated agents control live. It also fills in the series'
 * history of the plant. */
bool tl_run_agents_on_plant(const tl_study *study, tl_time_series *series, tl_error *error);

#endif
