/* Summaries of each area's latest steps. They are numbered as they come, so that a page can ask
 * for those that it lacks. Any thread may use it. */
#ifndef TL_CONSOLE_HISTORY_H
#define TL_CONSOLE_HISTORY_H

#include <jansson.h>

#include "roll.pb-c.h"

enum {
    TL_STEPS_KEPT = 288 /* of each area: a day of five-minute steps */
};

typedef struct tl_history tl_history;

tl_history *tl_history_new(int area_count);
void tl_history_free(tl_history *history);

/* Once the record's area has TL_STEPS_KEPT summaries, this one takes the place of its oldest. */
void tl_history_add(tl_history *history, const Tieline__StepRecord *record);

/* JSON with the `records` whose numbers are above `after`, the `last` of those numbers, and whether
 * there are `more` than fit. The caller frees it. */
char *tl_history_read(tl_history *history, uint64_t after);

/* step_summary.c. What the charts and the events need of a record that has its `result` and
 * `flows`. The caller releases it. */
json_t *tl_step_summary(const Tieline__StepRecord *record);

#endif
