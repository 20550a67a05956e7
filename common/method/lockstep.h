/* A method that goes in numbered steps, as the published ones do.
 *
 * An agent's step n reads each neighbour's boundary of step n - 1, and writes its own. The peer
 * numbers and resends boundaries link by link, so an agent waits for its neighbours alone, and
 * loss costs time but changes no number. When an agent restarts, or a link falls silent or
 * returns, the fleet begins a new epoch and counts from TL_OPENING again, from where it stands.
 *
 * What a method keeps of a link belongs in the `note` of its own boundary. That is sent with each
 * step and stored in checkpoints, so either side can bring the other back. */
#ifndef TL_METHOD_LOCKSTEP_H
#define TL_METHOD_LOCKSTEP_H

#include "method/boundary_state.h"
#include "model/boundary.h"
#include "model/outcome.h"

typedef struct tl_subproblem tl_subproblem;

enum {
    TL_OPENING = 1 /* the first step of an epoch: it reads nothing, and says where the agent is */
};

/* How the agents' values of a figure make the fleet's. The values are those of result.proto. */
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
    int fleet_size; /* the areas within reach */

    /* Output, which starts as zero. */
    bool has_solved;     /* the subproblem has a new status and solution */
    bool ends_iteration; /* as the paper counts them */
    bool has_optimised;  /* it took the solver, and not closed forms */

    /* Output, which stays from step to step. */
    double figures[TL_PAPER_METRICS];
    double mismatch, price_mismatch; /* within the area, if the solution is not the solver's */
    bool breaks_limit;               /* one that the method cannot see; `reason` names it */
    bool goes_on;                    /* the method wants smaller residuals than the peer does */
} tl_step;

typedef struct {
    /* What the paper reports. If the method has the parameters `stop` and `threshold`, the first
     * is what its stopping test holds against that threshold. */
    tl_paper_metric_kind figures[TL_PAPER_METRICS];

    void (*step)(tl_subproblem *subproblem);

    /* Optional. Adds what a link's two boundaries of one step say to the agent's figures. */
    void (*assess)(const tl_boundary *boundary, const tl_boundary_state *own,
                   const tl_boundary_state *theirs, double *figures);
} tl_lockstep;

/* Takes the step that `subproblem->step` describes. */
void tl_subproblem_step(tl_subproblem *subproblem);

/* Whether the residuals within the area meet the tolerance, and the method asks for no more. */
bool tl_iteration_has_converged(const tl_step *step, double tolerance);

/* Whether the options ask for the paper's stopping test, in place of the certificate. */
bool tl_stops_by_paper_test(const tl_subproblem *subproblem);
/* For the methods. */

double tl_step_parameter(const tl_subproblem *subproblem, const char *name);

/* Uniform on [0, 1), and the same at every agent that gives these arguments in this epoch. */
double tl_step_draw(const tl_step *step, uint32_t iteration, int topic, int a, int b);

/* Of a link's two openings, the one that has come further, or else that of the lower area. Both
 * sides go on from its state. */
const tl_boundary_state *tl_step_senior(const tl_subproblem *subproblem, int link);

/* Visits the links that are not held. */
void tl_step_each_link(tl_subproblem *subproblem, void (*visit)(tl_subproblem *, int link));

/* Solves the area's program under the penalties that the method has set. */
void tl_step_optimise(tl_subproblem *subproblem);

#endif
