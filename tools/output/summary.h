/* Results for people to read, on standard output. */
#ifndef TL_OUTPUT_SUMMARY_H
#define TL_OUTPUT_SUMMARY_H

#include "result/result.h"

void tl_result_print_summary(const tl_result *result);
void tl_result_print_feeder(const tl_solution *solution);

/* `series` is what tl_time_series_json gives. */
void tl_time_series_print_summary(const json_t *series);

#endif
