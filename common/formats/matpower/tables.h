/* The steps from an evaluated case file to a grid, for matpower.c. Each fills in more of the case,
 * which its caller clears after a failure. */
#ifndef TL_FORMATS_MATPOWER_TABLES_H
#define TL_FORMATS_MATPOWER_TABLES_H

#include "formats/matpower/matlab/value.h"
#include "formats/matpower/matpower.h"

/* One of the case's fields; empty if there is none. */
tl_value tl_case_table(const tl_case *c, const char *field);

/* Buses, generators and branches, from tables that are known to be wide enough. */
bool tl_case_take_elements(tl_case *c, tl_error *error);

bool tl_case_take_costs(tl_case *c, tl_error *error);

/* Gives every island a reference bus with a generator, and makes PQ the buses that have none. */
bool tl_case_settle_references(tl_case *c, tl_error *error);

/* Warns of what is valid but probably not meant, or has no effect. */
void tl_case_warn(tl_case *c);

#endif
