/* Binary MAT-files, as MATLAB, Octave and pandapower save a case. */
#ifndef TL_FORMATS_MATPOWER_MAT_FILE_H
#define TL_FORMATS_MATPOWER_MAT_FILE_H

#include "base/error.h"

/* By the name's ending, in either letter case. */
bool tl_is_mat_file(const char *path);

/* The case as statements that set the fields of `mpc`, or NULL. The caller frees the text.
 * It forks, so call it before the process has threads. */
char *tl_mat_file_read(const char *path, tl_error *error);

#endif
