/* A result as one HTML page, which holds all that it needs. docs/report.md describes it. */
#ifndef TL_REPORT_REPORT_H
#define TL_REPORT_REPORT_H

#include <jansson.h>

#include "base/error.h"

/* `result` is the JSON of a solve, a flow, a run or a comparison. The file is replaced whole or
 * not at all. */
bool tl_report_write(const json_t *result, const char *path, tl_error *error);

#endif
