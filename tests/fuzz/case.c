/* MATPOWER text, in any encoding. What is read must split, and be written so that it reads back. */
#include "support.h"

#include <stdio.h>

#include "partition/partition.h"

int LLVMFuzzerTestOneInput(const uint8_t *data, size_t size) {
    tl_case first = {0};
    tl_case second = {0};
    tl_partition partition;
    tl_error error;
    offer_file("input.m", data, size);
    if (!tl_matpower_read("input.m", &first, &error)) {
        return 0;
    }
    if (tl_partition_make(&first.grid, "generator", &partition, &error)) {
        tl_partition_clear(&partition);
    }
    /* Some file systems flush a file that replaces another. */
    (void)remove("again.m");
    require(tl_matpower_write(&first, &(tl_operating_point){0}, "again.m", &error) &&
                tl_matpower_read("again.m", &second, &error),
            &error);
    require(first.grid.bus_count == second.grid.bus_count &&
                first.grid.generator_count == second.grid.generator_count &&
                first.grid.branch_count == second.grid.branch_count,
            &(tl_error){"the case that was written is another"});
    tl_case_clear(&first);
    tl_case_clear(&second);
    return 0;
}
