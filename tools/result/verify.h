/* --verify: holds an outcome against the central solve and against a power flow. */
#ifndef TL_RESULT_VERIFY_H
#define TL_RESULT_VERIFY_H

#include "grid/grid.h"
#include "model/options.h"
#include "model/outcome.h"

typedef enum {
    TL_VERDICT_INCONCLUSIVE, /* no optimum was claimed, or there is none to compare with */
    TL_VERDICT_CONFIRMED,
    TL_VERDICT_CONTRADICTED, /* the outcome says `optimal`, and is not */
} tl_verdict;

/* The worst of its kind: 0 if there is none. */
typedef struct {
    double amount;
    int at; /* a bus's id, or the row of a generator or branch */
} tl_violation;

typedef struct {
    bool ran, converged;
    double slack_deviation_mw; /* what the reference buses give beyond their set-points */
    tl_violation voltage_pu, overload_mva, active_mw, reactive_mvar;
    tl_bus_label voltage_bus;
} tl_flow_check;

typedef struct {
    tl_verdict verdict;
    char reason[TL_TEXT_SIZE];
    tl_outcome central;
    double gap; /* the objective's excess over the central one, relative; NaN without both */
    tl_flow_check flow;
} tl_verification;

/* The relative gap within which `optimal` promises to be. */
double tl_allowed_gap(const tl_options *options);

/* The objective's excess over the optimum, relative. An optimum that costs next to nothing counts
 * as a floor, which `scale`, usually 1, lowers for a tiny grid. */
double tl_relative_gap(double objective, double optimum, double scale);

/* Says on standard error that a result was wrongly called optimal, and gives its new reason. */
tl_error tl_contradict(const char *why);

/* The caller clears `verification`. */
void tl_verify(const tl_grid *grid, const tl_options *options, const tl_outcome *outcome,
               tl_verification *verification);

void tl_verification_clear(tl_verification *verification);

#endif
