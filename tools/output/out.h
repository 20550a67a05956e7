/* The files of --out. */
#ifndef TL_OUTPUT_OUT_H
#define TL_OUTPUT_OUT_H

#include "result/result.h"

/* Whether both paths lead to one file that exists. `other` may be NULL. */
bool tl_is_same_file(const char *one, const char *other);

/* Makes the folder and its parents, and sees that the files can be written and that none of them
 * is one of `inputs`, which ends with NULL. Call it before the work whose result goes there. */
bool tl_out_prepare(const char *folder, const char *const *inputs, tl_error *error);

/* `document` is the result's JSON. Each file is replaced whole or not at all. */
bool tl_out_write(const char *folder, const tl_result *result, const json_t *document,
                  tl_error *error);

/* The same for the JSON of a scenario. */
bool tl_out_write_steps(const char *folder, const json_t *document, tl_error *error);

/* Only report.html and result.json. */
bool tl_out_write_result(const char *folder, const json_t *document, tl_error *error);

#endif
