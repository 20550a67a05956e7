#include "partition/partition.h"

#include "base/memory.h"
#include "partition/labels.h"
#include "partition/neighbours.h"
#include "text/table_file.h"
#include "text/text.h"

#include <math.h>
#include <strings.h>
#include <unistd.h>

enum {
    MOST_OWN_AREAS = 64,
    MOST_CHOSEN_AREAS = 16,
};

/* Takes `numbers`, which has one for each bus. */
static bool from_numbers(const tl_grid *grid, int *numbers, tl_partition *partition) {
    tl_area_label *labels = TL_NEW(tl_area_label, grid->bus_count);
    for (int i = 0; i < grid->bus_count; i++) {
        labels[i] = (tl_area_label){.bus = i, .number = numbers[i]};
    }
    tl_number_areas(labels, grid->bus_count, partition);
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

static bool make(const tl_grid *grid, const char *spec, bool may_overlap, tl_partition *partition,
                 tl_error *error) {
    *partition = (tl_partition){0};
    if (!spec) {
        return by_default(grid, partition);
    }
    if (strcasecmp(spec, "case") == 0 || strcasecmp(spec, "zone") == 0) {
        return from_column(grid, strcasecmp(spec, "zone") == 0, partition);
    }
    if (strcasecmp(spec, "bus") == 0) {
        return from_count(grid, grid->bus_count, partition);
    }
    if (strcasecmp(spec, "generator") == 0) {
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
    return tl_areas_file_read(grid, spec, may_overlap, partition, error);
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
