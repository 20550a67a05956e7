/* A result's CSV files. */
#ifndef TL_OUTPUT_TABLES_H
#define TL_OUTPUT_TABLES_H

#include "base/error.h"
#include "result/json.h"

/* The name of each file that either of the two below may write, and NULL past the last. */
const char *tl_table_file(int index);

bool tl_tables_write(const char *folder, const json_t *document, bool is_feeder, tl_error *error);

/* Those of a scenario. */
bool tl_step_tables_write(const char *folder, const json_t *document, tl_error *error);

#endif
