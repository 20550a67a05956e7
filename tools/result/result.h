/* The result of one solve or power flow: its outcome, and all else that is printed with it. */
#ifndef TL_RESULT_RESULT_H
#define TL_RESULT_RESULT_H

#include "formats/case.h"
#include "model/model.h"
#include "partition/partition.h"
#include "result/json.h"
#include "result/verification.h"

typedef enum {
    TL_MODE_FLOW,
    TL_MODE_CENTRAL,
    TL_MODE_SIMULATED,
    TL_MODE_DAEMONS,
} tl_mode;

typedef struct {
    tl_mode mode;
    const char *case_name;
    tl_options options; /* unused for a flow */
    int64_t seed;       /* of a simulation */
    uint64_t job;       /* of a fleet that was seeded apart; else 0 */
    tl_outcome outcome;
    double seconds;
    /* Both are borrowed, and may be NULL. A result that is collected from a fleet has no case. */
    const tl_case *source;
    char *const *area_labels;
    /* The result owns the rest, which is zero unless it was asked for. */
    tl_partition partition;
    tl_verification *verification;
    tl_outcome *bound; /* the central solve of the relaxation */
} tl_result;

/* Frees what the result owns, which includes its outcome, and zeroes it. */
void tl_result_clear(tl_result *result);

/* A `failed` outcome with no solution. */
tl_outcome tl_failed_outcome(const char *reason);

/* Gives the outcome another status, and puts `why` before its reason. `separator` goes between the
 * two, if the outcome had a reason. */
void tl_outcome_overrule(tl_outcome *outcome, tl_status status, const char *why,
                         const char *separator);

/* Adds `trace` to the object and to each of its `agents`, if the outcome has one. */
void tl_json_put_traces(json_t *object, const tl_outcome *outcome);

/* Adds `grid`: the case's limits, names and coordinates. */
void tl_json_put_grid(json_t *document, const tl_case *source);

/* The caller releases it with json_decref. */
json_t *tl_result_json(const tl_result *result);

void tl_json_put_buses(json_t *parent, const tl_solution *solution);
void tl_json_put_branches(json_t *parent, const tl_solution *solution);

bool tl_result_is_of_feeder(const tl_result *result);

/* Whether its model has voltage magnitudes and reactive power. */
bool tl_result_has_voltages(const tl_result *result);

const char *tl_result_status(const tl_result *result);
const char *tl_verdict_name(tl_verdict verdict);
bool tl_result_has_agents(const tl_result *result);

/* How far at most the objective is above the global optimum, relative; NaN if unknown. */
double tl_result_bound_gap(const tl_result *result);

/* Both are NaN for an empty solution. */
double tl_solution_objective(const tl_solution *solution);
double tl_solution_loss_mw(const tl_solution *solution);

/* The greater apparent power of the two ends. */
double tl_branch_mva(const tl_branch_result *branch);

/* That as a share of the rating; NaN without one. */
double tl_branch_loading(const tl_branch_result *branch);

/* The element of this row of the file, or NULL if the solution lacks it. */
const tl_bus_result *tl_find_bus(const tl_solution *solution, int row);
const tl_generator_result *tl_find_generator(const tl_solution *solution, int row);
const tl_branch_result *tl_find_branch(const tl_solution *solution, int row);

#endif
