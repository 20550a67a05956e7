/* From what each bus's area is called to a partition. */
#ifndef TL_PARTITION_LABELS_H
#define TL_PARTITION_LABELS_H

#include "partition/partition.h"

/* A number, or else a text. */
typedef struct {
    int bus, line;
    double number;
    const char *text;
} tl_area_label;

/* For qsort: numbers by size, then texts by the alphabet, with North2 before North10. */
int tl_area_label_compare(const void *left, const void *right);

/* Sorts the labels, of which each bus has one, and numbers the areas in that order. */
void tl_number_areas(tl_area_label *labels, int bus_count, tl_partition *partition);

/* areas_file.c: the CSV file of bus,area. */
bool tl_areas_file_read(const tl_grid *grid, const char *path, bool may_overlap,
                        tl_partition *partition, tl_error *error);

#endif
