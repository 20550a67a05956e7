/* Checks an outcome against the central solve, and against a power flow at its set-points. */
#ifndef TL_STUDY_VERIFY_H
#define TL_STUDY_VERIFY_H

#include "model/options.h"
#include "result/time_series.h"

/* The relative gap in the objective that the status `optimal` promises not to exceed. */
double tl_allowed_gap(const tl_options *options);

/* (objective - optimum) / max(|optimum|, floor). The floor keeps an optimum near zero from
 * inflating the gap. It is in proportion to `scale`, which is 1 except for a tiny grid. */
double tl_relative_gap(double objective, double optimum, double scale);

/* Makes an outcome `failed` that verification has contradicted. */
void tl_contradict(tl_outcome *outcome, const char *why);

/* The caller clears `verification`. */
void tl_verify(const tl_grid *grid, const tl_options *options, const tl_outcome *outcome,
               tl_verification *verification);

#endif
