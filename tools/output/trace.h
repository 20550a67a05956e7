/* The CSV file of --trace. */
#ifndef TL_OUTPUT_TRACE_H
#define TL_OUTPUT_TRACE_H

#include "model/outcome.h"

/* Checks that the file can be written, and is none of `inputs`, which ends with NULL. */
bool tl_trace_prepare(const char *path, const char *const *inputs, tl_error *error);

/* Writes a row per round. A central solve counts as one round. */
bool tl_trace_write(const char *path, const tl_outcome *outcome, bool is_central, tl_error *error);

#endif
