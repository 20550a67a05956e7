/* MATPOWER case files. docs/cases.md says what is read and how. */
#ifndef TL_FORMATS_MATPOWER_MATPOWER_H
#define TL_FORMATS_MATPOWER_MATPOWER_H

#include "base/error.h"
#include "base/warnings.h"
#include "grid/grid.h"

typedef struct {
    tl_grid grid; /* what is in service */
    /* The file's own totals, with what is out of service. */
    int bus_rows, generator_rows, branch_rows;
    double load_mw;
    tl_warnings warnings;
    struct tl_scope *fields; /* the evaluated tables and names, for writing back */
} tl_case;

/* What the user chooses of a case, beyond its file. All zero changes nothing. */
typedef struct {
    double vm_min, vm_max;    /* the voltage band at every bus but a feeder's source, if not 0 */
    bool controls_capacitors; /* each phase of a feeder's capacitor becomes a generator */
} tl_case_choices;

typedef bool tl_case_opener(const char *path, tl_case_choices choices, tl_case *c, tl_error *error);

/* On success the caller clears the case. On failure it is left zeroed. */
bool tl_case_read(const char *path, tl_case *c, tl_error *error);

/* The same from UTF-8 text whose lines end in "\n". Messages call it `name`. */
bool tl_case_parse(const char *name, const char *text, tl_case *c, tl_error *error);

/* Appends the name of the bus in this row, if it has one, to a buffer of TL_TEXT_SIZE bytes. */
void tl_case_bus_name(const tl_case *c, int row, char *name);

/* Frees what the case holds and zeroes it. */
void tl_case_clear(tl_case *c);

/* An operating point. Each array has an entry per bus, generator or branch of the case's `grid`,
 * in its order. A NULL array or a NaN keeps the file's value; for a price or a flow it gives 0. */
typedef struct {
    const char *comment; /* one line for the head of the file, or NULL */
    const double *vm, *va_deg;
    const double *price_mw, *price_mvar; /* cost per MWh and MVArh */
    const double *p_mw, *q_mvar;
    const double *from_mw, *from_mvar, *to_mw, *to_mvar; /* into the branch at each end */
} tl_case_point;

/* Writes the case, with all its rows and names, at that operating point. The function takes its
 * name from `path`. A failure leaves any earlier file at `path` as it was. */
bool tl_case_write(const tl_case *c, const tl_case_point *point, const char *path, tl_error *error);

#endif
