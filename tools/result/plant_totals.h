/* What the plant went through in a run. */
#ifndef TL_RESULT_PLANT_TOTALS_H
#define TL_RESULT_PLANT_TOTALS_H

#include "base/warnings.h"
#include "plant/plant.h"

typedef struct {
    const char *name; /* of the file; NULL if the run had no plant */
    bool is_open_loop;
    int state_count;
    tl_plant_state *states; /* one per step */
} tl_plant_history;

/* Over the steps whose power flow has converged. An extreme is NaN if there is none. */
typedef struct {
    double vm_min, vm_max, loading, violation_pu, overload; /* the worst of any step */
    double violation_pu_h, overload_h;                      /* each step's, times its hours */
    double shed_mwh, unserved_mwh;
    double cost; /* NaN if a step has failed, since the sum would look low */
    int steps_out_of_band, steps_overloaded, steps_failed;
} tl_plant_totals;

tl_plant_totals tl_plant_totals_of(const tl_plant_history *history, double period_h);

/* Adds a warning for each kind of trouble. */
void tl_plant_warn(const tl_plant_history *history, double period_h, tl_warnings *warnings);

void tl_plant_history_clear(tl_plant_history *history);

#endif
