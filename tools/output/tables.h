/* A result's CSV files. */
#ifndef TL_OUTPUT_TABLES_H
#define TL_OUTPUT_TABLES_H

#include "base/error.h"
#include "result/json.h"

/* The files that the two functions below may write, from 0; NULL past the last. */
const char *tl_table_file(int index);

bool tl_tables_write(const char *folder, const json_t *document, bool is_feeder, tl_error *error);

/* The same for the JSON of a time series. */
bool tl_step_tables_write(const char *folder, const json_t *document, tl_error *error);

#endif
