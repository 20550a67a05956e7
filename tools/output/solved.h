/* The case again, with the solution in it. */
#ifndef TL_OUTPUT_SOLVED_H
#define TL_OUTPUT_SOLVED_H

#include "result/result.h"

/* Writes a MATPOWER case or an OpenDSS script, as the source was. With no source or no solution it
 * removes the file, since an earlier run's would pass for this one's. */
bool tl_solved_write(const tl_result *result, const char *path, tl_error *error);

#endif
