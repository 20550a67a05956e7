/* What the parts of the plant share. */
#ifndef TL_PLANT_INTERNAL_H
#define TL_PLANT_INTERNAL_H

#include "plant/plant.h"

typedef struct {
    double complex mva;
    double expires_s;
} tl_plant_order;

typedef struct {
    tl_plant_order set_point;
    double complex mva; /* its output, which lags the set-point */
    double soc;
} tl_plant_device;

struct tl_plant {
    const tl_plant_file *file;
    const tl_grid *grid;
    const tl_options *options;
    double step_s, now_s;
    tl_plant_device *devices; /* per generator */
    tl_plant_order *shedding; /* per bus */
    tl_meter_report *reports; /* per meter */
    tl_plant_state state;     /* the last power flow's */
    bool is_state_current;
};

/* plant.c: the truth at a given time. */

static inline bool tl_event_holds(const tl_plant_event *event, double time_s) {
    return event->start_s <= time_s && time_s < event->end_s;
}

/* The step that is under way; 0 before the first. */
double tl_plant_step(const tl_plant *plant);

/* Whether a generator is in service, or a branch closed: in truth, or as its meter has it. */
bool tl_plant_status(const tl_plant *plant, tl_plant_event_kind kind, int element,
                     bool as_reported);

/* The load that the bus asks for in a step, with the load steps that hold now. */
double complex tl_plant_demand(const tl_plant *plant, double step, int bus);

/* The generator's price in a step, and the most that it can give then. */
tl_offer tl_plant_offer(const tl_plant *plant, double step, int generator);

/* The present state, from a new power flow if need be. It has no figures. */
const tl_plant_state *tl_plant_solve(tl_plant *plant);

/* devices.c */

void tl_plant_start_devices(tl_plant *plant);

/* Moves the devices on by `seconds`, within which no set-point, limit or status changes. With 0 it
 * only holds them to their present limits. */
void tl_plant_move_devices(tl_plant *plant, double seconds);

/* network.c. Runs the power flow at the devices' present outputs. The caller clears the state. */
tl_plant_state tl_plant_flow(const tl_plant *plant);

/* figures.c. Fills in the extremes and the totals of a state that has converged. */
void tl_plant_add_figures(const tl_plant *plant, tl_plant_state *state);

/* meters.c */

/* The next time after the present at which a meter makes its last report up to `until_s`; infinite
 * if none does. Earlier reports are skipped, since nobody would see them. */
double tl_plant_next_report(const tl_plant *plant, double until_s);

/* Lets those meters report whose time that is now, and those that have not reported yet. */
void tl_plant_make_reports(tl_plant *plant, double until_s);

#endif
