/* The metrics that the paper of a published method reports. */
#ifndef TL_RESULT_PAPER_H
#define TL_RESULT_PAPER_H

#include "result/result.h"

enum {
    TL_MOST_PAPER_METRICS = TL_PAPER_METRICS + 2 /* two more need the central optimum */
};

/* Writes up to TL_MOST_PAPER_METRICS, and returns how many. */
int tl_paper_metrics(const tl_result *result, tl_paper_metric *metrics);

/* Adds `paper`, if the method is a published one. */
void tl_paper_put_json(json_t *document, const tl_result *result);

#endif
