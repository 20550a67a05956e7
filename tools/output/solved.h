/* The case written back in its own format, with the solution in it. */
#ifndef TL_OUTPUT_SOLVED_H
#define TL_OUTPUT_SOLVED_H

#include "result/result.h"

/* Writes the format's `solved_file` in the folder. If there is no case, no solution or no writer,
 * it removes an earlier run's file, which would pass for this one's. */
bool tl_solved_write(const tl_result *result, const char *folder, tl_error *error);

#endif
