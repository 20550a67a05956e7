/* A case: the grid that a file describes, whatever the format of the file. */
#ifndef TL_FORMATS_CASE_H
#define TL_FORMATS_CASE_H

#include "base/error.h"
#include "base/warnings.h"
#include "grid/grid.h"

typedef struct tl_format tl_format; /* formats/format.h */

typedef struct {
    tl_grid grid; /* the elements that are in service, and open branches if asked for */
    /* The file's totals, which include the elements that are out of service. */
    int bus_rows, generator_rows, branch_rows;
    double load_mw;
    tl_warnings warnings;
    const tl_format *format;
    void *format_data; /* private to the format, such as what it needs to write the file back */
} tl_case;

/* The user's changes to a case. All zero changes nothing. */
typedef struct {
    double vm_min, vm_max;    /* p.u., at every bus but a feeder's source; 0 keeps the file's */
    bool controls_capacitors; /* each phase of a feeder's capacitor becomes a generator */
    bool keeps_open_branches; /* those that are valid, and join two buses in service */
} tl_case_choices;

/* Reads and checks the case, in the format that the ending of its name selects.
 * On success the caller clears the case. On failure it is left zeroed. */
bool tl_case_open(const char *path, tl_case_choices choices, tl_case *c, tl_error *error);

/* Appends the name of the bus in this row, if it has one, to a buffer of TL_TEXT_SIZE bytes. */
void tl_case_bus_name(const tl_case *c, int row, char *name);

/* Frees what the case holds and zeroes it. */
void tl_case_clear(tl_case *c);

#endif
