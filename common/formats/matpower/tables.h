/* The steps from an evaluated case file to a grid, for matpower.c. Each fills in more of the case,
 * which its caller clears after a failure. */
#ifndef TL_FORMATS_MATPOWER_TABLES_H
#define TL_FORMATS_MATPOWER_TABLES_H

#include "formats/matpower/matlab/value.h"
#include "formats/matpower/matpower.h"

/* The fields of `mpc` as the file left them. They are the case's `format_data`. */
tl_scope *tl_matpower_fields(const tl_case *c);

/* One of those fields; empty if there is none. */
tl_value tl_matpower_table(const tl_case *c, const char *field);

/* Buses, generators and branches, from tables that are known to be wide enough. */
bool tl_matpower_take_elements(tl_case *c, tl_case_choices choices, tl_error *error);

bool tl_matpower_take_costs(tl_case *c, tl_error *error);

/* Warns of what is valid but probably not meant, or has no effect. */
void tl_matpower_warn(tl_case *c);

#endif
