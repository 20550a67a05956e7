/* Where an AC solve starts. At one flat voltage, a phase shifter or a tap on a short branch would
 * drive hundreds of p.u. through it, and Newton's steps from there lead anywhere. */
#ifndef TL_MODEL_BALANCED_NO_LOAD_START_H
#define TL_MODEL_BALANCED_NO_LOAD_START_H

#include "model/formulation.h"

/* Sets each bus's `start` near the middle of its band, where little flows through the branches. */
void tl_start_at_no_load(tl_formulation *formulation);

#endif
