/* The file formats of a case. A new format is one file that defines `tl_format_NAME`, one row in
 * format.c and one line in meson.build. Callers ask a format what it can do, and never which it
 * is. */
#ifndef TL_FORMATS_FORMAT_H
#define TL_FORMATS_FORMAT_H

#include "formats/case.h"

/* A solution, as a writer takes it. Each array has an entry per bus, generator or branch of the
 * case's grid, in its order. An array is NULL, or an entry NaN, where the solution has no value. */
typedef struct {
    const char *comment; /* one line for the head of the file, or NULL */
    bool is_dispatch;    /* the outputs are new set-points, and not those of a power flow */
    const double *vm, *va_deg;
    const double *price_mw, *price_mvar; /* cost per MWh and MVArh */
    const double *p_mw, *q_mvar;
    const double *from_mw, *from_mvar, *to_mw, *to_mvar; /* into the branch at each end */
} tl_operating_point;

enum {
    TL_MOST_ENDINGS = 4
};

/* Only `description`, `endings` and `read` are required. */
struct tl_format {
    const char *description;              /* for help, as in "a MATPOWER file (.m or .mat)" */
    const char *endings[TL_MOST_ENDINGS]; /* of file names, with the dot; any letter case matches */
    bool is_three_phase;                  /* its grids are unbalanced feeders */
    bool can_control_capacitors;          /* `read` acts on that choice */

    /* Fills in the grid of `c`, which has only `format` and `grid.name` so far. It may leave the
     * file's totals at zero if every element is in service. The caller then applies the voltage
     * limits of `choices` and checks the grid, or clears the case after a failure. */
    bool (*read)(const char *path, tl_case_choices choices, tl_case *c, tl_error *error);
    /* Frees a case's `format_data`, which is not NULL. */
    void (*free_data)(void *format_data);
    /* As tl_case_bus_name. */
    void (*bus_name)(const tl_case *c, int row, char *name);

    /* Writes the case at an operating point. A failure leaves an earlier file as it was. */
    bool (*write)(const tl_case *c, const tl_operating_point *point, const char *path,
                  tl_error *error);
    const char *solved_file; /* what --out calls that file; given if and only if `write` is */
};

/* The formats in turn, from 0; NULL past the last. */
const tl_format *tl_format_at(int index);

/* The format that has the path's ending, or NULL. */
const tl_format *tl_format_by_ending(const char *path);

/* For readers of balanced grids. Gives every island a reference bus with a generator, and makes a
 * PQ bus of each bus without one. Fails if an island has no generator. */
bool tl_case_settle_references(tl_case *c, tl_error *error);

#endif
