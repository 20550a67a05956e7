/* A grid over time. Each call but tl_horizon_cut also takes a grid without a horizon, as a single
 * period. */
#ifndef TL_GRID_HORIZON_H
#define TL_GRID_HORIZON_H

#include "base/error.h"
#include "grid/grid.h"

enum {
    TL_HORIZON_CELL_LIMIT = 20000000 /* of periods times buses and generators */
};

int tl_period_count(const tl_grid *grid);
tl_load tl_load_at(const tl_grid *grid, int period, int bus);
tl_offer tl_offer_at(const tl_grid *grid, int period, int generator);

/* Whether the bus has a load in any period. */
bool tl_has_load(const tl_grid *grid, int bus);

/* A load and an offer for writing, in a grid that has a horizon. */
tl_load *tl_load_in(tl_grid *grid, int period, int bus);
tl_offer *tl_offer_in(tl_grid *grid, int period, int generator);

/* The branch's place in an array that has an entry per period and branch. */
int tl_branch_period_index(const tl_grid *grid, int period, int branch);

/* NULL unless the generator is a battery. */
const tl_storage *tl_storage_of(const tl_grid *grid, int generator);

/* The share of its energy that an idle battery keeps for so long. */
double tl_storage_retention(const tl_storage *storage, double hours);

/* The state of charge after giving `p_mw` for so long, from the present one. */
double tl_storage_after(const tl_storage *storage, double p_mw, double hours);

const char *tl_device_kind_name(tl_device_kind kind);

/* Whether the name can stand in a file, a topic or a message as it is. */
bool tl_device_name_is_valid(const char *name);

/* Whether the unit could hold an island's voltages. On a feeder it must be in wye on all three
 * phases, to give each its voltage to ground. */
bool tl_can_form_grid(const tl_generator *generator);

/* Gives a grid without a horizon one of plain generators, in which every period is like the grid.
 */
void tl_horizon_init(tl_grid *grid, int period_count, double period_h);

/* Gives `part`, which holds some of the buses and generators of `whole`, their horizon. Both maps
 * give an element's index in `part`, or -1. */
void tl_horizon_cut(const tl_grid *whole, const int *bus_place, const int *generator_place,
                    tl_grid *part);

/* Checks every value, since it may come from the network or from a meter. */
bool tl_horizon_check(const tl_grid *grid, tl_error *error);

#endif
