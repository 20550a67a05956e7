/* The end of a subcommand that has a result: its files, its printing and its exit code.
 * A failure to write is reported here, and the result is printed all the same. */
#ifndef TL_CLI_DELIVER_H
#define TL_CLI_DELIVER_H

#include "cli/command.h"
#include "result/time_series.h"

tl_exit tl_result_deliver(const tl_result *result, const tl_arguments *arguments);
tl_exit tl_time_series_deliver(const tl_time_series *series, const tl_arguments *arguments);

/* A comparison has already printed its table, and has its own `code`. This releases `document`. */
tl_exit tl_comparison_deliver(json_t *document, tl_exit code, const tl_arguments *arguments);

#endif
