/* A CSV file as people and spreadsheets save it: with commas, semicolons, tabs, bars or spaces,
 * quotes, title lines, blank rows and "#" comments, in any encoding that text/text.h reads. */
#ifndef TL_TEXT_TABLE_FILE_H
#define TL_TEXT_TABLE_FILE_H

#include <stdio.h>

#include "base/error.h"

typedef struct {
    int line;
    int count;
    char **fields; /* trimmed */
} tl_csv_row;

typedef struct {
    char separator;
    bool has_decimal_commas; /* some field is a number whose comma can be nothing else */
    int row_count;
    tl_csv_row *rows; /* none is blank */
} tl_csv;

/* On success the caller clears `csv`. */
bool tl_csv_read(const char *path, tl_csv *csv, tl_error *error);
void tl_csv_clear(tl_csv *csv);

/* Finds `count` columns and gives the first row of data. Each of `names` lists a column's
 * headings, as in "bus|busid"; only letters and digits count, in either case. With no such header
 * the columns are taken in order, from the first row that starts with a number. */
int tl_csv_find_columns(const tl_csv *csv, const char *const *names, int count, int *columns);

/* The same for a file that must have a header. Returns whether there is one. */
bool tl_csv_find_header(const tl_csv *csv, const char *const *names, int count, int *columns,
                        int *first_row);

/* "" beyond the end of the row. */
const char *tl_csv_field(const tl_csv_row *row, int column);

/* Whether the field is one finite number. A decimal comma is taken, except before exactly three
 * digits, where it could as well mark thousands. */
bool tl_csv_number(const char *field, double *number);

/* The same for a measured amount, which may have both marks, as in 1,250.5 or 1 250,5. In a file
 * with decimal commas 1,250 is taken as one too, and it is 1.250 that is in doubt. */
bool tl_csv_amount(const tl_csv *csv, const char *text, double *number);

/* Writes a field that a spreadsheet shows as text: quoted where it must be, and with an apostrophe
 * before what would start a formula. */
void tl_csv_write_text(FILE *out, const char *text);

#endif
