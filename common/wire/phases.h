/* A feeder's phases in a job. Each function gives NULL for NULL, and its result belongs to the
 * message or the grid that takes it. A list of the wrong length is read as NaN, for the grid's
 * check to refuse. */
#ifndef TL_WIRE_PHASES_H
#define TL_WIRE_PHASES_H

#include "grid/phases.h"
#include "job.pb-c.h"

Tieline__BusPhases *tl_bus_phases_to_wire(const tl_bus_phases *phases);
Tieline__GeneratorPhases *tl_generator_phases_to_wire(const tl_generator_phases *phases);
Tieline__BranchPhases *tl_branch_phases_to_wire(const tl_branch_phases *phases);

tl_bus_phases *tl_bus_phases_from_wire(const Tieline__BusPhases *wire);
tl_generator_phases *tl_generator_phases_from_wire(const Tieline__GeneratorPhases *wire);
tl_branch_phases *tl_branch_phases_from_wire(const Tieline__BranchPhases *wire);

#endif
