/* What a check against the central solve found. study/verify.h makes the check. */
#ifndef TL_RESULT_VERIFICATION_H
#define TL_RESULT_VERIFICATION_H

#include "grid/grid.h"
#include "model/outcome.h"

typedef enum {
    TL_VERDICT_INCONCLUSIVE, /* no optimum was claimed, or there is none to compare with */
    TL_VERDICT_CONFIRMED,
    TL_VERDICT_CONTRADICTED, /* the outcome says `optimal`, and is not */
} tl_verdict;

/* The largest violation of one kind of limit. `amount` is 0 if there is none. */
typedef struct {
    double amount;
    int at; /* a bus's id, or the row of a generator or branch */
} tl_violation;

/* An AC power flow at the set-points of a solution. */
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

/* The same for a time series, in which each step's horizon is solved again. */
typedef struct {
    tl_verdict verdict;
    char reason[TL_TEXT_SIZE];
    double gap;                 /* the largest relative gap of an optimal step; NaN if none is */
    double *central_objectives; /* per step: the optimal cost of its horizon, or NaN */
} tl_time_series_verification;

void tl_verification_clear(tl_verification *verification);

#endif
