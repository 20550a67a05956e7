/* OpenDSS scripts. docs/feeders.md says what is read and how. */
#ifndef TL_FORMATS_OPENDSS_FEEDER_H
#define TL_FORMATS_OPENDSS_FEEDER_H

#include "formats/matpower/matpower.h"

/* Reads a feeder if the name ends in .dss, in either letter case, and else a MATPOWER case. A
 * feeder's regulators are at the taps where their controls settle.
 * On success the caller clears the case. On failure it is left zeroed. */
bool tl_case_open(const char *path, tl_case_choices choices, tl_case *c, tl_error *error);

#endif
