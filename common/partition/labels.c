#include "partition/labels.h"

#include "base/memory.h"
#include "text/text.h"

int tl_area_label_compare(const void *left, const void *right) {
    const tl_area_label *a = left, *b = right;
    if (!a->text && !b->text) {
        return (a->number > b->number) - (a->number < b->number);
    }
    return a->text && b->text ? strverscmp(a->text, b->text) : !b->text - !a->text;
}

void tl_number_areas(tl_area_label *labels, int bus_count, tl_partition *partition) {
    qsort(labels, (size_t)bus_count, sizeof *labels, tl_area_label_compare);
    partition->area_of = TL_NEW(int, bus_count);
    for (int k = 0; k < bus_count; k++) {
        if (k == 0 || tl_area_label_compare(&labels[k - 1], &labels[k]) != 0) {
            char digits[TL_NUMBER_SIZE];
            *TL_APPEND(partition->labels, partition->area_count) = tl_strdup(
                labels[k].text ? labels[k].text : tl_number_write(labels[k].number, digits));
        }
        partition->area_of[labels[k].bus] = partition->area_count;
    }
}
