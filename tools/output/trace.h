/* The file of --trace. */
#ifndef TL_OUTPUT_TRACE_H
#define TL_OUTPUT_TRACE_H

#include "model/outcome.h"
#include "options/arguments.h"

/* Sees that the trace, if one is wanted, can be written and would replace no input. */
bool tl_trace_prepare(const tl_arguments *arguments, tl_error *error);

/* Reports its own failure. */
bool tl_trace_write(const tl_arguments *arguments, const tl_outcome *outcome);

#endif
