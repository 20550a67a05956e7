/* Runs the subset of MATLAB that case files use. It reads no other file and runs no program. */
#ifndef TL_FORMATS_MATPOWER_MATLAB_SCRIPT_H
#define TL_FORMATS_MATPOWER_MATLAB_SCRIPT_H

#include "base/error.h"
#include "formats/matpower/matlab/value.h"

enum {
    TL_SCRIPT_NAME_SIZE = 128,
    TL_SCRIPT_LIST_LIMIT = 32, /* of outputs or arguments */
};

/* The names in `[a, b] =` or before a function's name. */
typedef struct {
    int count;
    char names[TL_SCRIPT_LIST_LIMIT][TL_SCRIPT_NAME_SIZE];
} tl_script_outputs;

/* Leaves the variables in `scope`, which the caller clears even after a failure. `outputs` is
 * empty if the text has no function line. Messages call the text `file`. */
bool tl_script_run(const char *file, const char *text, tl_scope *scope, tl_script_outputs *outputs,
                   tl_error *error);

#endif
