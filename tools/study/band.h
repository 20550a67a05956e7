/* Whether any dispatch keeps a feeder within its voltage limits. Agents are slow to find that
 * none does, and can only name a limit that conflicts with others. One central AC solve of the
 * whole feeder is quick, and names the node that is out of its band. Other grids are not
 * checked. */
#ifndef TL_STUDY_BAND_H
#define TL_STUDY_BAND_H

#include "grid/grid.h"
#include "model/options.h"
#include "model/outcome.h"

/* Start with `grid` and `options` set and the rest zero. The central solve is made at most once. */
typedef struct {
    const tl_grid *grid;
    const tl_options *options;
    bool is_solved;
    tl_outcome central;
} tl_band_check;

/* Whether no dispatch meets the limits. If so, `central` says why. */
bool tl_band_is_infeasible(tl_band_check *check);

/* Turns the agents' `infeasible` into `failed` if the central solve finds a dispatch. */
void tl_band_review(tl_band_check *check, tl_outcome *outcome);

void tl_band_check_clear(tl_band_check *check);

/* Whether no dispatch meets the limits. If so, it appends a warning to `text`, which has
 * TL_TEXT_SIZE bytes. The options must name a model that exists. */
bool tl_band_warning(const tl_grid *grid, const tl_options *options, char *text);

#endif
