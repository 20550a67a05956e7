/* The CSV file that lists each bus with its area. */
#include "partition/labels.h"

#include "base/memory.h"
#include "grid/lookup.h"
#include "text/table_file.h"

#include <strings.h>

typedef struct {
    const tl_grid *grid;
    const char *path;
    bool may_overlap;
    tl_csv csv;
    int columns[2];
    tl_lookup ids;
    tl_names bus_names;
    tl_names first_rows;   /* of each area's name, whatever its letter case */
    tl_area_label *labels; /* per bus, from its first row */
    int repeat_count;
    tl_area_label *repeats; /* the rows that list a bus again */
} reader;

/* A name is spelt as in the first row that has it. */
static tl_area_label label_of(reader *r, int row, int bus) {
    tl_area_label label = {.bus = bus, .line = r->csv.rows[row].line};
    const char *area = tl_csv_field(&r->csv.rows[row], r->columns[1]);
    if (!tl_csv_number(area, &label.number)) {
        int *first = tl_names_at(&r->first_rows, area);
        *first = *first < 0 ? row : *first;
        label.text = tl_csv_field(&r->csv.rows[*first], r->columns[1]);
    }
    return label;
}

/* The error gives the cause alone. */
static bool take_row(reader *r, int row, tl_error *error) {
    const char *name = tl_csv_field(&r->csv.rows[row], r->columns[0]);
    const char *area = tl_csv_field(&r->csv.rows[row], r->columns[1]);
    bool is_feeder = tl_grid_is_feeder(r->grid);
    double id = 0;
    if (!is_feeder && !tl_csv_number(name, &id)) {
        return tl_fail(error, "'%s' is not a bus number; each row is bus,area", name);
    }
    int bus = is_feeder ? tl_names_find(&r->bus_names, name) : tl_lookup_find(&r->ids, id);
    if (bus < 0) {
        return bus == TL_BUS_ISOLATED || tl_fail(error, "bus %s is not in the case", name);
    }
    if (!*area || strcasecmp(area, "nan") == 0 || *area == '#') {
        return tl_fail(error, "bus %s has no area", name);
    }
    if (r->labels[bus].line == 0) {
        r->labels[bus] = label_of(r, row, bus);
    } else if (r->may_overlap) {
        *TL_APPEND(r->repeats, r->repeat_count) = label_of(r, row, bus);
    } else {
        return tl_fail(error,
                       "bus %s is listed twice, first on line %d; only method sharing takes areas "
                       "that overlap",
                       name, r->labels[bus].line);
    }
    return true;
}

static bool covers_all(const reader *r, tl_error *error) {
    const int shown = 10;
    char ids[TL_TEXT_SIZE] = "";
    int missed = 0;
    for (int i = 0; i < r->grid->bus_count; i++) {
        if (r->labels[i].line == 0 && missed++ < shown) {
            tl_text_append(ids, "%sbus %s", missed > 1 ? ", " : "", tl_label_of(r->grid, i).text);
        }
    }
    if (missed > shown) {
        tl_text_append(ids, " and %d more", missed - shown);
    }
    return missed == 0 ||
           tl_fail_at(error, r->path, 0, "%s %s missing; every bus in service needs a row bus,area",
                      ids, missed > 1 ? "are" : "is");
}

/* The bytes that the character at `text` takes, if it can be what became of a stray byte: a
 * control, one of Windows-1252 beyond ASCII, or the mark that an editor leaves for either. */
static size_t stray_length(const char *text) {
    if (*text == '?') {
        return 1;
    }
    if ((unsigned char)*text >= 0xc2 && (unsigned char)*text <= 0xcb) {
        return 2;
    }
    return *text == '\xe2' || strncmp(text, "\xef\xbf\xbd", 3) == 0 ? 3 : 0;
}

/* Whether the label is another area's but for one such character. Writes that area's name. */
static bool has_twin(const reader *r, const char *text, char twin[TL_TEXT_SIZE]) {
    for (const char *at = text; *at && at - text < TL_LABEL_SIZE; at++) {
        if (stray_length(at) == 0) {
            continue;
        }
        tl_area_label number = {0};
        twin[0] = '\0';
        tl_text_append(twin, "%.*s%s", (int)(at - text), text, at + strnlen(at, stray_length(at)));
        if (tl_csv_number(twin, &number.number)
                ? bsearch(&number, r->labels, (size_t)r->grid->bus_count, sizeof number,
                          tl_area_label_compare) != NULL
                : tl_names_find(&r->first_rows, twin) >= 0) {
            return true;
        }
    }
    return false;
}

/* One damaged byte would otherwise make an area of one bus. The labels are sorted. */
static bool has_no_strays(const reader *r, tl_error *error) {
    const tl_area_label *end = r->labels + r->grid->bus_count;
    for (const tl_area_label *at = r->labels; at < end; at++) {
        bool is_alone = (at == r->labels || tl_area_label_compare(at - 1, at) != 0) &&
                        (at + 1 == end || tl_area_label_compare(at, at + 1) != 0);
        char twin[TL_TEXT_SIZE];
        if (is_alone && at->text && has_twin(r, at->text, twin)) {
            return tl_fail_at(error, r->path, at->line,
                              "area '%s' is on this row alone, and looks like '%s' with a stray "
                              "character; correct it, or give it a name of its own",
                              at->text, twin);
        }
    }
    return true;
}

static bool add_overlaps(const reader *r, tl_partition *partition, tl_error *error) {
    tl_names lines = {0}; /* of each pair of a bus and a further area */
    bool valid = true;
    for (int i = 0; valid && i < r->repeat_count; i++) {
        const tl_area_label *again = &r->repeats[i];
        const tl_area_label *own = bsearch(again, r->labels, (size_t)r->grid->bus_count,
                                           sizeof *own, tl_area_label_compare);
        tl_overlap overlap = {again->bus, own ? partition->area_of[own->bus] : 0};
        char pair[TL_LABEL_SIZE];
        (void)snprintf(pair, sizeof pair, "%d %d", overlap.bus, overlap.area);
        int *line = tl_names_at(&lines, pair);
        for (int k = 0; overlap.area == partition->area_of[again->bus] && *line < 0; k++) {
            *line = r->labels[k].bus == again->bus ? r->labels[k].line : -1;
        }
        if (!own) {
            valid = tl_fail_at(error, r->path, again->line,
                               "this area holds no bus; list one of its buses under it first");
        } else if (*line >= 0) {
            valid =
                tl_fail_at(error, r->path, again->line, "bus %s is listed twice, first on line %d",
                           tl_label_of(r->grid, again->bus).text, *line);
        }
        *line = again->line;
        *TL_APPEND(partition->overlaps, partition->overlap_count) = overlap;
    }
    tl_names_clear(&lines);
    return valid;
}

static bool read_rows(reader *r, tl_partition *partition, tl_error *error) {
    static const char *const headings[] = {"bus|busi|busid|busno|busnumber|node",
                                           "area|areaid|busarea|zone|region|agent|partition"};
    for (int row = tl_csv_find_columns(&r->csv, headings, 2, r->columns); row < r->csv.row_count;
         row++) {
        if (!take_row(r, row, error)) {
            return tl_fail_at(error, r->path, r->csv.rows[row].line, "%s", error->text);
        }
    }
    if (!covers_all(r, error)) {
        return false;
    }
    tl_number_areas(r->labels, r->grid->bus_count, partition);
    return has_no_strays(r, error) && add_overlaps(r, partition, error);
}

bool tl_areas_file_read(const tl_grid *grid, const char *path, bool may_overlap,
                        tl_partition *partition, tl_error *error) {
    reader r = {
        .grid = grid, .path = path, .may_overlap = may_overlap, .first_rows.ignores_case = true};
    if (!tl_csv_read(path, &r.csv, error)) {
        return false;
    }
    r.ids = tl_lookup_make(grid);
    r.bus_names = tl_bus_names(grid);
    r.labels = TL_NEW(tl_area_label, grid->bus_count);
    bool valid = read_rows(&r, partition, error);
    if (!valid) {
        tl_partition_clear(partition);
    }
    TL_FREE(r.ids.entries, r.labels, r.repeats);
    tl_names_clear(&r.bus_names);
    tl_names_clear(&r.first_rows);
    tl_csv_clear(&r.csv);
    return valid;
}
