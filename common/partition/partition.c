#include "partition/partition.h"

#include "base/memory.h"
#include "grid/lookup.h"
#include "partition/graph.h"
#include "text/table_file.h"
#include "text/text.h"

#include <math.h>
#include <strings.h>
#include <unistd.h>

enum {
    MOST_OWN_AREAS = 64,
    MOST_CHOSEN_AREAS = 16,
};

/* What a bus's area is called: a number, or else a text. */
typedef struct {
    int bus, line;
    double number;
    const char *text;
} label;

/* Numbers by size, then texts in the order of the alphabet, with North2 before North10. */
static int compare_names(const label *a, const label *b) {
    if (!a->text && !b->text) {
        return (a->number > b->number) - (a->number < b->number);
    }
    return a->text && b->text ? strverscmp(a->text, b->text) : !b->text - !a->text;
}

static int compare_labels(const void *a, const void *b) {
    return compare_names(a, b);
}

static void number_areas(label *labels, int bus_count, tl_partition *partition) {
    qsort(labels, (size_t)bus_count, sizeof *labels, compare_labels);
    partition->area_of = TL_NEW(int, bus_count);
    for (int k = 0; k < bus_count; k++) {
        if (k == 0 || compare_names(&labels[k - 1], &labels[k]) != 0) {
            char digits[TL_NUMBER_SIZE];
            *TL_APPEND(partition->labels, partition->area_count) = tl_strdup(
                labels[k].text ? labels[k].text : tl_number_write(labels[k].number, digits));
        }
        partition->area_of[labels[k].bus] = partition->area_count;
    }
}

/* Takes `numbers`, which has one for each bus. */
static bool from_numbers(const tl_grid *grid, int *numbers, tl_partition *partition) {
    label *labels = TL_NEW(label, grid->bus_count);
    for (int i = 0; i < grid->bus_count; i++) {
        labels[i] = (label){.bus = i, .number = numbers[i]};
    }
    number_areas(labels, grid->bus_count, partition);
    free(labels);
    free(numbers);
    return true;
}

static bool from_column(const tl_grid *grid, bool zones, tl_partition *partition) {
    int *numbers = TL_NEW(int, grid->bus_count);
    for (int i = 0; i < grid->bus_count; i++) {
        numbers[i] = zones ? grid->buses[i].zone : grid->buses[i].area;
    }
    return from_numbers(grid, numbers, partition);
}

/* Takes `part_of`, whose parts are below the number of buses, and numbers them by first bus. */
static bool from_parts(const tl_grid *grid, int *part_of, tl_partition *partition) {
    int *number = TL_NEW(int, grid->bus_count);
    for (int i = 0, count = 0; i < grid->bus_count; i++) {
        if (number[part_of[i]] == 0) {
            number[part_of[i]] = ++count;
        }
        part_of[i] = number[part_of[i]];
    }
    free(number);
    return from_numbers(grid, part_of, partition);
}

static bool from_count(const tl_grid *grid, int count, tl_partition *partition) {
    int *part_of = TL_NEW(int, grid->bus_count);
    for (int i = 0; i < grid->bus_count; i++) {
        part_of[i] = i;
    }
    if (count < grid->bus_count) {
        tl_split_evenly(grid, count, part_of);
    }
    return from_parts(grid, part_of, partition);
}

static bool by_default(const tl_grid *grid, tl_partition *partition) {
    from_column(grid, false, partition);
    if (partition->area_count > 1 && partition->area_count <= MOST_OWN_AREAS) {
        return true;
    }
    tl_partition_clear(partition);
    int *island = TL_NEW(int, grid->bus_count);
    double least = fmax(2, fmin(tl_grid_islands(grid, island), MOST_OWN_AREAS));
    free(island);
    /* More areas make each solve cheaper but take more rounds. */
    double suited = fmin(round(sqrt(grid->bus_count) / 2), MOST_CHOSEN_AREAS);
    return from_count(grid, (int)fmin(fmax(suited, least), grid->bus_count), partition);
}

/* The rows that list a bus again. */
typedef struct {
    bool are_allowed;
    int count;
    label *labels;
} repeats;

static bool is_listed(const label *entry, const label *first, const repeats *again) {
    bool is_same = compare_names(entry, first) == 0;
    for (int i = 0; i < again->count; i++) {
        is_same |= again->labels[i].bus == entry->bus && !compare_names(entry, &again->labels[i]);
    }
    return is_same;
}

/* The error gives the cause alone. */
static bool take_row(const tl_csv_row *row, const int *columns, const tl_grid *grid,
                     const tl_lookup *lookup, label *labels, repeats *again, tl_error *error) {
    const char *name = tl_csv_field(row, columns[0]);
    const char *area = tl_csv_field(row, columns[1]);
    double id = 0;
    if (!tl_grid_is_feeder(grid) && !tl_csv_number(name, &id)) {
        return tl_fail(error, "'%s' is not a bus number; each row is bus,area", name);
    }
    int bus = tl_grid_is_feeder(grid) ? tl_bus_named(grid, name) : tl_lookup_find(lookup, id);
    if (bus < 0) {
        return bus == TL_BUS_ISOLATED || tl_fail(error, "bus %s is not in the case", name);
    }
    if (!*area || strcasecmp(area, "nan") == 0 || *area == '#') {
        return tl_fail(error, "bus %s has no area", name);
    }
    label entry = {.bus = bus, .line = row->line};
    entry.text = tl_csv_number(area, &entry.number) ? NULL : area;
    if (labels[bus].line == 0) {
        labels[bus] = entry;
        return true;
    }
    if (!again->are_allowed || is_listed(&entry, &labels[bus], again)) {
        return tl_fail(error, "bus %s is listed twice, first on line %d%s", name, labels[bus].line,
                       again->are_allowed ? "" : "; only method sharing takes areas that overlap");
    }
    *TL_APPEND(again->labels, again->count) = entry;
    return true;
}

/* `labels` has been through number_areas, which sorts it. */
static bool add_overlaps(const label *labels, int bus_count, const repeats *again, const char *path,
                         tl_partition *partition, tl_error *error) {
    for (int i = 0; i < again->count; i++) {
        const label *own =
            bsearch(&again->labels[i], labels, (size_t)bus_count, sizeof *labels, compare_labels);
        if (!own) {
            tl_partition_clear(partition);
            return tl_fail_at(error, path, again->labels[i].line,
                              "this area holds no bus; list one of its buses under it first");
        }
        *TL_APPEND(partition->overlaps, partition->overlap_count) =
            (tl_overlap){again->labels[i].bus, partition->area_of[own->bus]};
    }
    return true;
}

static bool covers_all(const tl_grid *grid, const label *labels, const char *path,
                       tl_error *error) {
    const int shown = 10;
    char ids[TL_TEXT_SIZE] = "";
    int missed = 0;
    for (int i = 0; i < grid->bus_count; i++) {
        if (labels[i].line == 0 && missed++ < shown) {
            tl_text_append(ids, "%sbus %s", missed > 1 ? ", " : "", tl_label_of(grid, i).text);
        }
    }
    if (missed > shown) {
        tl_text_append(ids, " and %d more", missed - shown);
    }
    return missed == 0 ||
           tl_fail_at(error, path, 0, "%s %s missing; every bus in service needs a row bus,area",
                      ids, missed > 1 ? "are" : "is");
}

static bool from_file(const tl_grid *grid, const char *path, bool may_overlap,
                      tl_partition *partition, tl_error *error) {
    static const char *const headings[] = {"bus|busi|busid|busno|busnumber|node",
                                           "area|areaid|busarea|zone|region|agent|partition"};
    tl_csv csv;
    if (!tl_csv_read(path, &csv, error)) {
        return false;
    }
    tl_lookup lookup = tl_lookup_make(grid);
    label *labels = TL_NEW(label, grid->bus_count);
    repeats again = {.are_allowed = may_overlap};
    int columns[2] = {0};
    bool valid = true;
    for (int r = tl_csv_find_columns(&csv, headings, 2, columns); r < csv.row_count && valid; r++) {
        valid = take_row(&csv.rows[r], columns, grid, &lookup, labels, &again, error) ||
                tl_fail_at(error, path, csv.rows[r].line, "%s", error->text);
    }
    valid = valid && covers_all(grid, labels, path, error);
    if (valid) {
        number_areas(labels, grid->bus_count, partition);
        valid = add_overlaps(labels, grid->bus_count, &again, path, partition, error);
    }
    free(again.labels);
    free(labels);
    free(lookup.entries);
    tl_csv_clear(&csv);
    return valid;
}

static bool make(const tl_grid *grid, const char *spec, bool may_overlap, tl_partition *partition,
                 tl_error *error) {
    *partition = (tl_partition){0};
    if (!spec) {
        return by_default(grid, partition);
    }
    if (strcmp(spec, "case") == 0 || strcmp(spec, "zone") == 0) {
        return from_column(grid, strcmp(spec, "zone") == 0, partition);
    }
    if (strcmp(spec, "bus") == 0) {
        return from_count(grid, grid->bus_count, partition);
    }
    if (strcmp(spec, "generator") == 0) {
        int *part_of = TL_NEW(int, grid->bus_count);
        tl_split_by_generator(grid, part_of);
        return from_parts(grid, part_of, partition);
    }
    double count = 0;
    if (tl_csv_number(spec, &count)) {
        return tl_number_is_whole(count) && count >= 1 && count <= grid->bus_count
                   ? from_count(grid, (int)count, partition)
                   : tl_fail(error, "cannot make %s areas: with %d buses in service, give 1 to %d",
                             spec, grid->bus_count, grid->bus_count);
    }
    if (!strpbrk(spec, "./") && access(spec, F_OK) != 0) {
        return tl_fail(
            error, "unknown areas '%s': give a number, case, zone, bus, generator or a CSV file",
            spec);
    }
    return from_file(grid, spec, may_overlap, partition, error);
}

bool tl_partition_make(const tl_grid *grid, const char *spec, tl_partition *partition,
                       tl_error *error) {
    return make(grid, spec, false, partition, error);
}

bool tl_partition_make_overlapping(const tl_grid *grid, const char *spec, tl_partition *partition,
                                   tl_error *error) {
    return make(grid, spec, true, partition, error);
}

void tl_partition_clear(tl_partition *partition) {
    for (int k = 0; k < partition->area_count; k++) {
        free(partition->labels[k]);
    }
    free(partition->labels);
    free(partition->area_of);
    free(partition->overlaps);
    *partition = (tl_partition){0};
}
