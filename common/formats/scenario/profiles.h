/* A scenario's time series, from CSV files with a column of steps or times and one per profile. */
#ifndef TL_FORMATS_SCENARIO_PROFILES_H
#define TL_FORMATS_SCENARIO_PROFILES_H

#include "base/names.h"
#include "text/table_file.h"

typedef struct {
    char *path;
    tl_csv csv;
    int first_row; /* of data; the header is the row before */
    int time_column;
    tl_names columns; /* the others */
    double rows_per_step;
    double start_s; /* within its day; NaN if the file counts steps */
} tl_profile_file;

/* Start with the first three members set, and the rest zero. */
typedef struct {
    double step_s;
    int step_count;   /* that every file must cover */
    int period_count; /* of each series; beyond its file's end it keeps the last value */
    int file_count;
    tl_profile_file *files;
} tl_profiles;

/* Reads the file, and checks that its times have no gap and reach far enough. */
bool tl_profiles_add(tl_profiles *profiles, const char *path, tl_error *error);

/* Writes the column's mean over each period. Its values may not be below `least`. */
bool tl_profiles_get(const tl_profiles *profiles, const char *column, double least, double *values,
                     tl_error *error);

void tl_profiles_clear(tl_profiles *profiles);

#endif
