/* Dates and times of day, as people, loggers and spreadsheets write them. */
#ifndef TL_TEXT_MOMENT_H
#define TL_TEXT_MOMENT_H

#include <stdbool.h>

typedef struct {
    double seconds; /* from 1970 in UTC, or from midnight without a date */
    bool has_date;
} tl_moment;

/* A date, a time of day, or one after the other, with an optional zone. `is_month_first` says how
 * to take a date such as 01/02/2026. Months are numbers or English names, in every locale. */
bool tl_moment_read(const char *text, bool is_month_first, tl_moment *moment);

#endif
