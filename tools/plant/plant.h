/* An emulated grid with its devices and meters. It stands on the power flow and never on the
 * optimiser. It does no I/O and reads no clock: it is told the time, in the scenario's seconds
 * since step 0 began, and so may run in virtual time or by a clock at any pace. */
#ifndef TL_PLANT_PLANT_H
#define TL_PLANT_PLANT_H

#include "model/options.h"
#include "plant/plant_file.h"

/* Each quantity has a value per phase. A balanced grid has the first alone, and the rest are 0. */
typedef struct {
    bool is_dead;         /* no source reaches it, so it has no voltage and draws nothing */
    double vm[TL_PHASES]; /* 0 at a node that is not there */
    double complex mva;   /* what its load draws */
    double shed_mw, unserved_mw;
} tl_plant_bus;

typedef struct {
    bool is_open;
    double complex mva[2][TL_PHASES]; /* into it, at its from end and its to end */
} tl_plant_branch;

typedef struct {
    bool is_off;   /* it has tripped, or its bus is dead */
    bool is_slack; /* it holds its section's voltage, and takes the imbalance */
    double complex mva[TL_PHASES];
    double available_mw, soc;
} tl_plant_unit;

/* The worst of something over the grid, and the index of the bus or branch that has it. */
typedef struct {
    double value; /* NaN if there is none */
    int element;  /* -1 then */
} tl_plant_extreme;

/* The true state at one moment, with each list in the grid's order. If the power flow has failed
 * there is no state: only `failure` may be read. */
typedef struct {
    char *failure; /* NULL if it has converged */
    tl_plant_bus *buses;
    tl_plant_branch *branches;
    tl_plant_unit *units;
    tl_plant_extreme vm_min, vm_max; /* over the buses that are not dead */
    tl_plant_extreme loading;        /* as a share of the rating */
    double violation_pu;             /* the furthest that a voltage is outside its band */
    double overload;                 /* the worst loading beyond 1 */
    double slack_excess_mw;          /* the furthest that a slack is beyond its limits */
    double load_mw, shed_mw, unserved_mw, loss_mw; /* the load is what is served */
    double cost_per_h;                             /* by the options' objective */
} tl_plant_state;

void tl_plant_state_clear(tl_plant_state *state);

static inline double complex tl_phase_sum(const double complex *mva) {
    return mva[0] + mva[1] + mva[2];
}

/* A meter's latest report. */
typedef struct {
    double taken_s; /* -INFINITY before the first */
    int count;      /* 1, but for a forecast, which has a value per step from `start_s` on */
    double *values;
    double start_s;
    bool is_silent; /* its last report was due and did not come, so this one is older */
} tl_meter_report;

typedef struct tl_plant tl_plant;

/* Starts at `now_s`, with each device at its initial output. The file and the options, which say
 * how the profiles go on and what counts as cost, must outlive the plant. */
tl_plant *tl_plant_new(const tl_plant_file *file, const tl_options *options, double now_s);

/* Takes NULL. */
void tl_plant_free(tl_plant *plant);

/* Lets time pass, and the meters report. A time that is not later than the last does nothing. */
void tl_plant_advance(tl_plant *plant, double now_s);

/* Both take effect at the plant's present time. */
void tl_plant_set_output(tl_plant *plant, int generator, double complex mva, double expires_s);
void tl_plant_shed(tl_plant *plant, int bus, double complex mva, double expires_s);

/* `meter` is an index into the file's. The report is the plant's, and changes as time passes. */
const tl_meter_report *tl_plant_report(const tl_plant *plant, int meter);

/* The present state, which the caller clears. */
tl_plant_state tl_plant_observe(tl_plant *plant);

#endif
