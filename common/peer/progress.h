/* How an agent's iterations went, and the fleet's from those of its agents. */
#ifndef TL_PEER_PROGRESS_H
#define TL_PEER_PROGRESS_H

#include "method/lockstep.h"
#include "result.pb-c.h"

/* Start from {0}. */
typedef struct {
    double metrics[TL_PAPER_METRICS];
    uint32_t iterations;
    int change_count;
    uint32_t *changes; /* the iterations at which it began, and ceased, to pass its paper's test */
    int round_count;
    tl_round *rounds;
} tl_progress_log;

void tl_progress_clear(tl_progress_log *log);

/* Counts iterations from zero again. The rounds stay. */
void tl_progress_start_over(tl_progress_log *log);

/* Counts one of the paper's iterations. */
void tl_progress_count_iteration(tl_progress_log *log, bool passes_test);

/* Adds a row to the trace. */
void tl_progress_add_round(tl_progress_log *log, tl_round round);

/* `kinds` names the metrics, or is NULL. Free the result with tieline__progress__free_unpacked. */
Tieline__Progress *tl_progress_to_wire(const tl_progress_log *log,
                                       const tl_paper_metric_kind *kinds);

/* Fills in the outcome's paper metrics and trace. Results may be NULL. */
void tl_progress_merge(Tieline__AreaResult *const *results, int count, tl_outcome *outcome);

#endif
