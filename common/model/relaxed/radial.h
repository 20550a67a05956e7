/* A grid or an area as the branch-flow model sees it: buses of one to three phases, joined by lines
 * into trees, in p.u. A balanced grid has one phase. A bus's phases are its nodes, in order. */
#ifndef TL_MODEL_RELAXED_RADIAL_H
#define TL_MODEL_RELAXED_RADIAL_H

#include "base/error.h"
#include "grid/grid.h"

typedef struct {
    int count;
    int nodes[TL_PHASES];
    double complex flat[TL_PHASES];
    /* It draws `demand`, and the currents `admittance` V. */
    double complex demand[TL_PHASES], admittance[TL_PHASES][TL_PHASES];
    bool is_root; /* it has a source, or is a reference bus */
    int line_count;
    int *lines;
} tl_radial_bus;

/* All the branches between two buses. With I for the currents that reach the to bus,
 *     V_to = ratio V_from - z I. */
typedef struct {
    int count; /* of conductors */
    int buses[2];
    int phases[2][TL_PHASES]; /* of each conductor, at the from bus and the to bus */
    double complex ratio[TL_PHASES], z[TL_PHASES][TL_PHASES];
    double complex shunt[2][TL_PHASES][TL_PHASES];
    bool is_short;       /* z is zero */
    bool is_approximate; /* it stands for windings between phases */
    int member_count, members[TL_PHASES];
    int owner[TL_PHASES]; /* the branch that each conductor's power is counted to */
} tl_radial_line;

typedef struct {
    int bus_count, line_count;
    tl_radial_bus *buses; /* as in the grid */
    tl_radial_line *lines;
    int *line_of; /* per branch */
} tl_radial;

/* Fails, naming it, on a loop or anything else that the model cannot take. The caller clears
 * `radial` either way. */
bool tl_radial_make(const tl_grid *grid, tl_radial *radial, tl_error *error);
void tl_radial_clear(tl_radial *radial);

/* Adds to each phase's entry its part of `power` across the phase connection, as at the no-load
 * voltages. */
void tl_radial_share(const tl_radial_bus *bus, tl_phase_connection connection, double complex power,
                     double complex *phases);

/* Each phase's factor in the phase connection's voltage: 1, -1 or 0. */
void tl_radial_connection_factors(const tl_radial_bus *bus, tl_phase_connection connection,
                                  double complex *factors);

/* radial_lines.c. Once the buses and a line's members are known, fills in the rest of it. */
bool tl_radial_wire(const tl_grid *grid, const tl_radial *radial, tl_radial_line *line,
                    tl_error *error);

#endif
