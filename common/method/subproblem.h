/* All of an agent's numerical work. Its owner fills in the input, calls tl_subproblem_solve on any
 * thread, and then reads the output; nothing in here is shared with the rest of the agent. */
#ifndef TL_METHOD_SUBPROBLEM_H
#define TL_METHOD_SUBPROBLEM_H

#include "method/method.h"
#include "model/formulation.h"

/* The price of leaving a held flow, in price scales: above any generator that could help. */
#define TL_DEVIATION_PRICE 100.0

typedef struct {
    /* Input. */
    bool is_frozen, has_news;
    tl_boundary_state theirs;
    tl_residual residual;
    /* Output; but for `solution`, which the owner names. */
    tl_boundary_state own;
    bool goes_first; /* the next step reads the neighbour's boundary of that very step */

    tl_penalty penalty;
} tl_subproblem_link;

struct tl_subproblem {
    tl_subproblem_link *links;
    tl_step step; /* of a method that goes in steps */
    void *state;  /* and its own */

    /* Input. */
    double complex *withdrawals; /* per period, then per branch, for the ties of held links */
    double price_scale;
    bool may_float;      /* the fleet has only one reference bus */
    double final_gap;    /* the duality gap that a last solve may leave */
    double disagreement; /* what the links' residuals are worth, in cost; infinite if unknown */

    /* Output. The status is optimal, infeasible, failed, or running if it should be tried again. */
    tl_status status;
    char reason[TL_TEXT_SIZE]; /* also names a held tie that had to leave its flow */
    tl_solution solution;      /* the owner may take it */
    double gap;

    const tl_model *model;
    const tl_method *method;
    const tl_area *area;
    const tl_options *options;
    const tl_boundary *boundaries;
    tl_formulation formulation;
    tl_solver *solver;
    uint32_t round;
    int failures;
    double aimed_gap;
    bool floats;   /* as it was formulated */
    double anchor; /* the angle of a floating reference bus at the last solve */
};

/* Every argument must outlive the subproblem. */
void tl_subproblem_init(tl_subproblem *subproblem, const tl_model *model, const tl_method *method,
                        const tl_area *area, const tl_options *options,
                        const tl_boundary *boundaries);
void tl_subproblem_clear(tl_subproblem *subproblem);

void tl_subproblem_solve(tl_subproblem *subproblem);

/* Makes the reason say that a held tie draws so much more than it should, p.u. */
void tl_subproblem_note_deviation(tl_subproblem *subproblem, int branch, double complex deviation);

#endif
