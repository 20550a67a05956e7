/* What a method provides in order to run in lockstep, as the published ones do.
 *
 * An agent's iteration n reads each neighbour's boundary state of iteration n - 1, and writes its
 * own. The peer numbers and resends these link by link, so an agent waits for its neighbours alone,
 * and a lost message costs time but changes no number. When an agent restarts, or a link falls
 * silent or returns, the fleet begins a new epoch: it keeps its values, and counts from TL_OPENING
 * again.
 *
 * An iteration here is one exchange of messages. A "paper iteration" is one as the method's paper
 * counts them, and may take two.
 *
 * What a method keeps of a link belongs in the payload of its own boundary state. That is sent with
 * each iteration and stored in checkpoints, so either side can bring the other back. */
#ifndef TL_METHOD_LOCKSTEP_H
#define TL_METHOD_LOCKSTEP_H

#include "method/boundary_state.h"
#include "model/boundary.h"
#include "model/outcome.h"

typedef struct tl_subproblem tl_subproblem;

enum {
    TL_OPENING = 1 /* an epoch's first iteration, which reads nothing and sends the agent's state */
};

/* How the agents' values of a metric combine into the fleet's. The numbers are those of
 * result.proto. */
typedef enum {
    TL_GATHER_LARGEST,
    TL_GATHER_NORM, /* each gives a sum of squares */
} tl_gather;

typedef struct {
    const char *name;
    tl_gather gather;
} tl_paper_metric_kind;

typedef struct {
    /* Input. */
    uint64_t job, epoch;
    uint32_t number;
    int fleet_size; /* the areas that are connected to this one by live links */

    /* Output, which is reset before each iteration. */
    bool has_solved; /* the subproblem has a new status and solution */
    bool ends_paper_iteration;
    bool has_optimised; /* it ran the solver, and not just closed forms */

    /* Output, which stays from one iteration to the next. */
    double metrics[TL_PAPER_METRICS];
    double mismatch, price_mismatch; /* within the area; 0 after the solver */
    bool breaks_limit;               /* a limit that the method does not model; `reason` names it */
    bool wants_more;                 /* the method wants smaller residuals than the peer does */
} tl_iteration;

typedef struct {
    /* What the paper reports. If the method has the parameters `stop` and `threshold`, its stopping
     * test compares the first of these with that threshold. */
    tl_paper_metric_kind metrics[TL_PAPER_METRICS];

    /* Makes iteration `subproblem->iteration.number`. For the fleet to be able to stop, some
     * iterations must solve, and set `ends_paper_iteration`. */
    void (*iterate)(tl_subproblem *subproblem);

    /* Optional. Adds a link's part to the agent's metrics, from both sides' states of one
     * iteration. */
    void (*assess)(const tl_boundary *boundary, const tl_boundary_state *own,
                   const tl_boundary_state *theirs, double *metrics);
} tl_lockstep;

/* Makes the iteration that `subproblem->iteration` describes. */
void tl_subproblem_iterate(tl_subproblem *subproblem);

/* Whether the residuals within the area meet the tolerance, and the method asks for no more. */
bool tl_iteration_has_converged(const tl_iteration *iteration, double tolerance);

/* Whether the options ask for the paper's stopping test, in place of the certificate. */
bool tl_stops_by_paper_test(const tl_subproblem *subproblem);

/* For the methods. */

/* The value of one of the method's numerical parameters. */
double tl_method_parameter(const tl_subproblem *subproblem, const char *name);

/* A random number, uniform on [0, 1). It is the same at every agent that gives these arguments in
 * this epoch, so agents can agree on a random event without a message. */
double tl_shared_random(const tl_iteration *iteration, uint32_t paper_iteration, int topic, int a,
                        int b);

/* Of a link's two opening states, the one with the later round, or else that of the lower area.
 * Both sides go on from it. */
const tl_boundary_state *tl_leading_state(const tl_subproblem *subproblem, int link);

/* Visits the links that are not frozen. */
void tl_each_live_link(tl_subproblem *subproblem, void (*visit)(tl_subproblem *, int link));

/* Solves the area's program under the penalties that the method has set. */
void tl_iteration_optimise(tl_subproblem *subproblem);

#endif
