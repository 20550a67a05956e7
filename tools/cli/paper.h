/* How the iteration went: the figures that a method's paper reports, and the file of --trace. */
#ifndef TL_CLI_PAPER_H
#define TL_CLI_PAPER_H

#include "cli/result.h"

/* Both do nothing unless the method is a published one. */
void tl_paper_put_json(json_t *document, const tl_result *result);
void tl_paper_print(const tl_result *result);

/* Sees that the trace, if one is wanted, can be written and would replace no input. */
bool tl_trace_prepare(const tl_arguments *arguments, tl_error *error);

/* Reports its own failure. */
bool tl_trace_write(const tl_arguments *arguments, const tl_outcome *outcome);

#endif
