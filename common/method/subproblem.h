/* All of an agent's numerical work. Its owner fills in the input, calls tl_subproblem_solve on any
 * thread, and then reads the output; nothing in here is shared with the rest of the agent. */
#ifndef TL_METHOD_SUBPROBLEM_H
#define TL_METHOD_SUBPROBLEM_H

#include "method/method.h"
#include "model/penalties.h"

typedef struct {
    /* Input. */
    bool is_frozen, has_update;
    tl_boundary_state theirs;
    tl_residual residual;
    /* Output, except for `own.solution`, which the owner sets. */
    tl_boundary_state own;
    bool goes_first; /* under lockstep: iteration n reads the neighbour's n, and not its n - 1 */

    tl_penalty penalty;
} tl_subproblem_link;

struct tl_subproblem {
    tl_subproblem_link *links;
    tl_iteration iteration; /* under lockstep pacing */
    void *state;            /* the method's own, from its `create` */

    /* Input. */
    double complex *withdrawals; /* p.u., for frozen ties; by tl_branch_period_index */
    double price_scale;          /* the fleet's typical marginal cost per p.u. */
    bool may_free_reference;     /* the fleet has only one reference bus */
    tl_reference_reach reach;
    double final_gap;    /* the duality gap that a last solve may leave */
    double disagreement; /* what the links' residuals are worth, in cost; infinite if unknown */

    /* Output. The status is optimal, infeasible, failed, or running if it should be tried again. */
    tl_status status;
    char reason[TL_TEXT_SIZE]; /* also names a frozen tie that deviates from its flow */
    tl_solution solution;      /* the owner may take it */
    double gap;                /* the duality gap that the solve reached */

    const tl_model *model;
    const tl_method *method;
    const tl_area *area;
    const tl_options *options;
    const tl_boundary *boundaries;
    tl_formulation formulation;
    tl_solver *solver;
    uint32_t round;          /* as in tl_boundary_state */
    int failures;            /* in a row */
    double aimed_gap;        /* the duality gap that the last solve was asked for */
    bool has_free_reference; /* this and the next are as it was formulated */
    tl_reference_reach formulated_reach;
    double anchor; /* the angle of a free reference bus at the last solve */
};

/* Every argument must outlive the subproblem. */
void tl_subproblem_init(tl_subproblem *subproblem, const tl_model *model, const tl_method *method,
                        const tl_area *area, const tl_options *options,
                        const tl_boundary *boundaries);
void tl_subproblem_clear(tl_subproblem *subproblem);

void tl_subproblem_solve(tl_subproblem *subproblem);

/* Makes the reason say that a frozen tie withdraws `deviation` p.u. more than its frozen flow. */
void tl_subproblem_report_deviation(tl_subproblem *subproblem, int branch,
                                    double complex deviation);

#endif
