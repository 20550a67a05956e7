/* MATPOWER case files, as MATLAB text or MAT-files. docs/cases.md says what is read and how. */
#ifndef TL_FORMATS_MATPOWER_MATPOWER_H
#define TL_FORMATS_MATPOWER_MATPOWER_H

#include "formats/format.h"

extern const tl_format tl_format_matpower;

/* Reads a MATPOWER case, whatever its name ends in.
 * On success the caller clears the case. On failure it is left zeroed. */
bool tl_matpower_read(const char *path, tl_case *c, tl_error *error);

/* The same from UTF-8 text whose lines end in "\n". Messages call it `name`. */
bool tl_matpower_parse(const char *name, const char *text, tl_case *c, tl_error *error);

/* Writes the case, with all its rows and names, at the operating point. Where the point has no
 * value the file's stays, except that a price or a flow is 0. The MATLAB function is named after
 * `path`. */
bool tl_matpower_write(const tl_case *c, const tl_operating_point *point, const char *path,
                       tl_error *error);

#endif
