#include "formats/scenario/profiles.h"

#include <math.h>
#include <strings.h>

#include "base/memory.h"
#include "text/moment.h"

enum {
    NO_COLUMN = -1,
    SEVERAL_COLUMNS = -2,
};

static const double DAY_S = 86400;
/* Larger numbers are dates: a spreadsheet's count of days, or Unix time. */
static const double LEAST_SERIAL_DAY = 2e4, LEAST_UNIX_S = 1e8;
/* A time written as a fraction of an hour is rounded, so it may be off by this share of a row. */
static const double SLACK = 0.01;
/* Allows for floating-point rounding where a period begins or ends exactly on a row. */
static const double ROW_EPSILON = 1e-9;

static const tl_csv_row *header_of(const tl_profile_file *file) {
    return &file->csv.rows[file->first_row - 1];
}

static const tl_csv_row *row_of(const tl_profile_file *file, int index) {
    return &file->csv.rows[file->first_row + index];
}

static int row_count(const tl_profile_file *file) {
    return file->csv.row_count - file->first_row;
}

static const char *time_text(const tl_profile_file *file, int index) {
    return tl_csv_field(row_of(file, index), file->time_column);
}

/* The seconds that a plain number in the time column stands for; 0 if it counts steps. */
static double unit_of(const tl_profile_file *file) {
    const char *heading = tl_csv_field(header_of(file), file->time_column);
    double first = 0;
    bool is_stamp = strcasestr(heading, "time") || strcasestr(heading, "date");
    if (is_stamp && tl_csv_number(time_text(file, 0), &first) && first > LEAST_SERIAL_DAY) {
        return first > LEAST_UNIX_S ? 1 : DAY_S;
    }
    return strncasecmp(heading, "hour", 4) == 0  ? 3600
           : strncasecmp(heading, "min", 3) == 0 ? 60
                                                 : 0;
}

/* The time from the first row to the last; infinite if a row cannot be read. */
static double span_of(const tl_profile_file *file, bool is_month_first) {
    double span = 0;
    tl_moment last = {0};
    for (int i = 0; i < row_count(file); i++) {
        tl_moment next;
        if (!tl_moment_read(time_text(file, i), is_month_first, &next)) {
            return INFINITY;
        }
        span += i > 0 ? fabs(next.seconds - last.seconds) : 0;
        last = next;
    }
    return span;
}

static bool read_times(tl_profile_file *file, double step_s, double *times, tl_error *error) {
    double unit = unit_of(file), days = 0;
    bool is_clock = false;
    /* Reading day and month in the wrong order turns a step of a day into one of a month, so the
     * order that gives the shorter span is the right one. */
    bool is_month_first = span_of(file, true) < span_of(file, false);
    for (int i = 0; i < row_count(file); i++) {
        const tl_csv_row *row = row_of(file, i);
        tl_moment moment = {0};
        bool is_number = tl_csv_number(time_text(file, i), &times[i]);
        is_clock = i == 0 ? !is_number : is_clock;
        if (is_clock ? !tl_moment_read(time_text(file, i), is_month_first, &moment) : !is_number) {
            return tl_fail_at(error, file->path, row->line, "`%s` is not a %s", time_text(file, i),
                              is_clock ? "step, nor a time such as 06:15 or 2026-06-21 06:15"
                                       : "number like those above it");
        }
        times[i] = is_clock ? moment.seconds : times[i] * (unit > 0 ? unit : step_s);
        /* Times of day start again at midnight. */
        days += is_clock && !moment.has_date && i > 0 &&
                times[i] + (days + 0.5) * DAY_S <= times[i - 1];
        times[i] += days * DAY_S;
        for (int c = header_of(file)->count; c < row->count; c++) {
            if (*row->fields[c]) {
                return tl_fail_at(error, file->path, row->line,
                                  "this row has more values than the header has columns");
            }
        }
    }
    file->start_s = is_clock || unit > 0 ? fmod(times[0], DAY_S) : NAN;
    return is_clock || unit > 0 || times[0] == 0 || times[0] == step_s ||
           tl_fail_at(error, file->path, row_of(file, 0)->line,
                      "there is a gap at the start: steps count from 0 or 1, not from %s",
                      time_text(file, 0));
}

static bool check_spacing(tl_profile_file *file, double step_s, const double *times,
                          tl_error *error) {
    double spacing = isnan(file->start_s) || row_count(file) == 1 ? step_s : INFINITY;
    for (int i = 1; i < row_count(file); i++) {
        if (!(times[i] > times[i - 1])) {
            return tl_fail_at(error, file->path, row_of(file, i)->line,
                              "%s follows %s: the rows must be in order, with none twice",
                              time_text(file, i), time_text(file, i - 1));
        }
        spacing = isnan(file->start_s) ? spacing : fmin(spacing, times[i] - times[i - 1]);
    }
    for (int i = 1; i < row_count(file); i++) {
        double rows = (times[i] - times[i - 1]) / spacing;
        if (fabs(rows - 1) > SLACK) {
            return tl_fail_at(error, file->path, row_of(file, i)->line,
                              "there is a gap between %s and %s: the rows must be %g minutes apart",
                              time_text(file, i - 1), time_text(file, i), spacing / 60);
        }
    }
    file->rows_per_step = step_s / spacing;
    if (fabs(file->rows_per_step - round(file->rows_per_step)) < SLACK * file->rows_per_step) {
        file->rows_per_step = round(file->rows_per_step);
    }
    return true;
}

static bool check_coverage(const tl_profiles *profiles, const tl_profile_file *file,
                           tl_error *error) {
    double steps = floor((row_count(file) + SLACK) / file->rows_per_step);
    int last = row_count(file) - 1;
    if (steps < profiles->step_count) {
        return tl_fail_at(error, file->path, row_of(file, last)->line,
                          "the profile is too short: it runs from %s to %s, which is %.0f of the "
                          "%d steps",
                          time_text(file, 0), time_text(file, last), steps, profiles->step_count);
    }
    for (const tl_profile_file *other = profiles->files; other < file; other++) {
        if (fabs(other->start_s - file->start_s) > 1) {
            return tl_fail_at(error, file->path, row_of(file, 0)->line,
                              "it starts at %s, but %s starts at %s", time_text(file, 0),
                              other->path, time_text(other, 0));
        }
    }
    return true;
}

static void index_columns(tl_profile_file *file) {
    file->columns.ignores_case = true;
    for (int c = 0; c < header_of(file)->count; c++) {
        if (c != file->time_column) {
            int *column = tl_names_at(&file->columns, header_of(file)->fields[c]);
            *column = *column == NO_COLUMN ? c : SEVERAL_COLUMNS;
        }
    }
}

bool tl_profiles_add(tl_profiles *profiles, const char *path, tl_error *error) {
    static const char *const headings[] = {
        "step|time|timestamp|datetime|hour|hours|minute|minutes|period", "date"};
    tl_profile_file *file = TL_APPEND(profiles->files, profiles->file_count);
    file->path = tl_strdup(path);
    if (!tl_csv_read(path, &file->csv, error)) {
        return false;
    }
    if (!tl_csv_find_header(&file->csv, headings, 1, &file->time_column, &file->first_row) &&
        !tl_csv_find_header(&file->csv, headings + 1, 1, &file->time_column, &file->first_row)) {
        return tl_fail_at(error, path, 0, "no header names a `time` or `step` column");
    }
    if (row_count(file) == 0) {
        return tl_fail_at(error, path, header_of(file)->line,
                          "the profile is too short: no rows follow the header");
    }
    index_columns(file);
    double *times = TL_NEW(double, row_count(file));
    bool ok = read_times(file, profiles->step_s, times, error) &&
              check_spacing(file, profiles->step_s, times, error) &&
              check_coverage(profiles, file, error);
    free(times);
    return ok;
}

static bool read_cell(const tl_profile_file *file, int index, int column, double least,
                      double *value, tl_error *error) {
    const char *text = tl_csv_field(row_of(file, index), column);
    if (tl_csv_amount(&file->csv, text, value) && *value >= least) {
        return true;
    }
    tl_fail_at(error, file->path, row_of(file, index)->line, "column `%s` ",
               header_of(file)->fields[column]);
    if (!*text) {
        tl_text_append(error->text, "has a gap: there is no value at %s", time_text(file, index));
    } else if (tl_csv_amount(&file->csv, text, value)) {
        tl_text_append(error->text, "has %s, but must be at least %g here", text, least);
    } else {
        tl_text_append(error->text, "has `%s`, which is not a number", text);
        if (!text[strspn(text, "0123456789+-.,")]) {
            tl_text_append(error->text, " beyond doubt; write it without a mark for thousands");
        }
    }
    return false;
}

/* Gives each period the time-weighted mean of its rows. A row's value holds until the next row. */
static bool read_column(const tl_profiles *profiles, const tl_profile_file *file, int column,
                        double least, double *values, tl_error *error) {
    for (int t = 0; t < profiles->period_count; t++) {
        double from = t * file->rows_per_step, to = (t + 1) * file->rows_per_step;
        values[t] = 0;
        double at = from;
        while (at < to - ROW_EPSILON) {
            int row = (int)fmin(floor(at + ROW_EPSILON), row_count(file) - 1);
            double end = row == row_count(file) - 1 ? to : fmin(to, row + 1), value = 0;
            if (!read_cell(file, row, column, least, &value, error)) {
                return false;
            }
            values[t] += value * ((end - at) / (to - from));
            at = end;
        }
    }
    return true;
}

static bool fail_unknown(const tl_profiles *profiles, const char *name, tl_error *error) {
    tl_fail(error, "unknown column `%s`%s", name,
            profiles->file_count ? "" : "; the scenario has no `profiles`");
    for (int f = 0; f < profiles->file_count; f++) {
        const tl_csv_row *header = header_of(&profiles->files[f]);
        tl_text_append(error->text, "; %s has:", profiles->files[f].path);
        for (int c = 0; c < header->count; c++) {
            tl_text_append(error->text, " %s", header->fields[c]);
        }
    }
    return false;
}

bool tl_profiles_get(const tl_profiles *profiles, const char *name, double least, double *values,
                     tl_error *error) {
    int found = -1, column = NO_COLUMN;
    for (int f = 0; f < profiles->file_count; f++) {
        const tl_profile_file *file = &profiles->files[f];
        int own = tl_names_find(&file->columns, name);
        if (own == SEVERAL_COLUMNS || (own >= 0 && found >= 0)) {
            return tl_fail_at(error, file->path, header_of(file)->line,
                              "column `%s` is given twice; the first is in %s", name,
                              profiles->files[found >= 0 ? found : f].path);
        }
        found = own >= 0 ? f : found;
        column = own >= 0 ? own : column;
    }
    return found >= 0 ? read_column(profiles, &profiles->files[found], column, least, values, error)
                      : fail_unknown(profiles, name, error);
}

void tl_profiles_clear(tl_profiles *profiles) {
    for (int f = 0; f < profiles->file_count; f++) {
        tl_csv_clear(&profiles->files[f].csv);
        tl_names_clear(&profiles->files[f].columns);
        free(profiles->files[f].path);
    }
    free(profiles->files);
    *profiles = (tl_profiles){0};
}
