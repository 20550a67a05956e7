/* The plant on the wall clock. It takes events as they come, and keeps a journal of the last. */
#ifndef TL_PLANT_LIVE_CLOCKED_H
#define TL_PLANT_LIVE_CLOCKED_H

#include <jansson.h>

#include "base/clock.h"
#include "dispatch/schedule.h"
#include "plant/live/folder.h"
#include "plant/plant.h"

typedef struct {
    tl_plant_folder *folder;
    tl_plant *plant;
    double start_ms, step_ms; /* on the clock */
    double pace;              /* the scenario's seconds in one second on the clock */
    double now_s;             /* the plant's time, as of the last scan */
    tl_time next_scan;
    int scripted_count; /* the file's own events, which come first in its list */
    bool *is_announced; /* per scripted event: the journal has its beginning, and not its end */
    json_t *journal;    /* the last entries, each with `id`, `step`, `time` and `text` */
    int64_t entry_count;
    FILE *log; /* gets a line for each entry */
} tl_clocked_plant;

/* Starts at the present time, whichever step that is in. `folder` must outlive the plant, whose
 * events go into its file. */
void tl_clocked_plant_start(tl_clocked_plant *clocked, tl_plant_folder *folder,
                            const tl_schedule *schedule, FILE *log);
void tl_clocked_plant_clear(tl_clocked_plant *clocked);

/* Brings the plant up to the clock, unless that was done a moment ago. The power flows thus come at
 * a bounded rate, however many requests there are. */
void tl_clocked_plant_scan(tl_clocked_plant *clocked);

/* The scenario's time at this time on the clock. */
double tl_clocked_plant_time_s(const tl_clocked_plant *clocked, double unix_ms);

/* The step that is under way; 0 before the first. */
int64_t tl_clocked_plant_step(const tl_clocked_plant *clocked);

void tl_clocked_plant_note(tl_clocked_plant *clocked, const char *text);

/* Carries out a request of the control socket at once, and notes it in the journal. A faulty one
 * changes nothing. */
bool tl_clocked_plant_apply(tl_clocked_plant *clocked, json_t *request, tl_error *error);

#endif
