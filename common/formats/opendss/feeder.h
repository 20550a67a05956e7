/* OpenDSS scripts. docs/feeders.md says what is read and how. A feeder is read with its
 * regulators at the taps where their controls settle. */
#ifndef TL_FORMATS_OPENDSS_FEEDER_H
#define TL_FORMATS_OPENDSS_FEEDER_H

#include "formats/format.h"

/* Writes a script that reads the feeder's own and fixes its regulators' taps. For a dispatch, it
 * then gives every generator its output as constant power. */
bool tl_feeder_write(const tl_case *c, const tl_operating_point *point, const char *path,
                     tl_error *error);

#endif
