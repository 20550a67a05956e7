/* A grid in memory, in MATPOWER's units: MW, MVAr, degrees, and impedances in p.u.
 * It holds what is in service, and in a scenario the open branches too. An absent limit is
 * infinite. Every element keeps `row`, its place in the file's table counted from 1, and `line`,
 * for messages (0 if unknown). */
#ifndef TL_GRID_GRID_H
#define TL_GRID_GRID_H

#include <math.h>
#include <stdbool.h>
#include <stddef.h>

#include "grid/devices.h"
#include "grid/phases.h"

typedef enum {
    TL_BUS_PQ = 1,
    TL_BUS_PV = 2,
    TL_BUS_REFERENCE = 3, /* every island has at least one */
} tl_bus_type;

/* What feedback adds to a node's voltage limits in a live step, p.u. */
typedef struct {
    double vm_min, vm_max;
} tl_band_shift;

typedef struct {
    int id, row, line;
    tl_bus_type type;
    int area, zone; /* if the buses have several areas, each gets an agent by default */
    double load_mw, load_mvar;
    double shunt_mw, shunt_mvar; /* Gs drawn and Bs injected at 1 p.u. */
    double vm, va_deg;
    double vm_min, vm_max;
    double base_kv;
    bool is_dead; /* in one step: no source reaches it, and the step's grid has no branch at it */
    tl_band_shift shift[TL_PHASES]; /* a balanced bus has the first alone */
    tl_bus_phases *phases;          /* here and below: NULL in a balanced grid */
} tl_bus;

typedef enum {
    TL_COST_NONE,
    TL_COST_POLYNOMIAL, /* `count` coefficients, the constant first */
    TL_COST_PIECEWISE,  /* `count` >= 2 points as x0, y0, x1, y1, ..., with x rising */
} tl_cost_kind;

/* Cost per hour of an output in MW or MVAr, convex over the generator's range. A piecewise cost
 * is the greatest of its segments' lines, so it goes on beyond its end points. */
typedef struct {
    tl_cost_kind kind;
    int count;
    double *values;
} tl_cost;

typedef struct {
    int row, line;
    int bus; /* index into buses */
    double p_mw, q_mvar, vm_set;
    double p_min_mw, p_max_mw, q_min_mvar, q_max_mvar;
    tl_cost p_cost, q_cost;
    tl_generator_phases *phases;
} tl_generator;

typedef struct {
    int row, line;
    int from, to; /* indices into buses, never equal */
    double r, x, b;
    double rate_mva;
    double tap, shift_deg; /* at the from end; tap is 1 on a line */
    double angle_min_deg, angle_max_deg;
    /* Of a tie in an area: what enters it at the area's own end while the neighbour is silent
     * and no flow was ever agreed. */
    double schedule_mw, schedule_mvar;
    /* Only a scenario keeps open branches, since they may be closed later. No model sees one. */
    bool is_open;
    /* The rest but `phases` are set for one step, and are in no file or message. */
    double rating_shift_mva; /* what feedback adds to the rating */
    bool is_supply;          /* a tie that is the only way from the source to its own end */
    double supply_price_mw, supply_price_mvar; /* as last planned at that end; 0 if unknown */
    double supply_vm; /* the voltage at that end, should the tie be frozen; 0 if unknown */
    double agreed_vm; /* the same, as last agreed with the neighbour */
    tl_branch_phases *phases;
} tl_branch;

typedef struct {
    char *name; /* the file, for messages */
    double base_mva;
    bool has_costs; /* the generators' `p_cost` is given, so cost can be minimised */
    int bus_count, generator_count, branch_count;
    tl_bus *buses;
    tl_generator *generators;
    tl_branch *branches;
    int isolated_count;
    int *isolated_ids; /* of the file's buses that are out of service, which other files may name */
    tl_horizon horizon;
} tl_grid;

static inline bool tl_grid_is_feeder(const tl_grid *grid) {
    return grid->bus_count > 0 && grid->buses[0].phases;
}

static inline double tl_radians(double degrees) {
    return degrees * (M_PI / 180);
}

/* What messages call the bus: a feeder's by its name, any other by its id. */
typedef struct {
    char text[TL_LABEL_SIZE];
} tl_bus_label;

tl_bus_label tl_label_of(const tl_grid *grid, int bus);

int tl_closed_branch_count(const tl_grid *grid);

/* Frees what the grid holds and zeroes it. */
void tl_grid_clear(tl_grid *grid);

/* Copies the generator with its costs and phases, which the grid that takes the copy frees. */
tl_generator tl_generator_copy(const tl_generator *generator);

double tl_cost_at(const tl_cost *cost, double output);
double tl_cost_slope(const tl_cost *cost, double output);

/* Whether the generator is a dispatchable load at constant power factor; if so, gives Q / P. */
bool tl_generator_power_ratio(const tl_generator *generator, double *q_per_p);

#endif
