#include "flow/start.h"

#include <math.h>

#include "base/memory.h"

static const double RADIANS_PER_DEGREE = M_PI / 180;

/* Hands the references' angles on, branch by branch. */
static void spread_angles(const tl_grid *grid, const tl_network *network, bool turns,
                          double *va_rad) {
    /* The branch ends at each bus, as linked lists of 2 branch + end + 1. */
    int *first = TL_NEW(int, grid->bus_count), *next = TL_NEW(int, 2 * grid->branch_count + 1);
    for (int end = 1; end <= 2 * grid->branch_count; end++) {
        const tl_branch *branch = &grid->branches[(end - 1) / 2];
        int bus = end % 2 ? branch->from : branch->to;
        next[end] = first[bus];
        first[bus] = end;
    }
    int *queue = TL_NEW(int, grid->bus_count), queued = 0;
    bool *is_reached = TL_NEW(bool, grid->bus_count);
    for (int k = 0; k < grid->bus_count; k++) {
        if (network->role[k] == TL_BUS_REFERENCE) {
            is_reached[queue[queued++] = k] = true;
        }
    }
    for (int at = 0; at < queued; at++) {
        for (int end = first[queue[at]]; end; end = next[end]) {
            const tl_branch *branch = &grid->branches[(end - 1) / 2];
            int other = end % 2 ? branch->to : branch->from;
            double shift_rad = turns ? branch->shift_deg * RADIANS_PER_DEGREE : 0;
            if (!is_reached[other]) {
                is_reached[queue[queued++] = other] = true;
                va_rad[other] = va_rad[queue[at]] + (end % 2 ? -shift_rad : shift_rad);
            }
        }
    }
    TL_FREE(first, next, queue, is_reached);
}

void tl_flow_set_start(const tl_grid *grid, const tl_network *network, tl_flow_start start,
                       double *vm, double *va_rad) {
    for (int k = 0; k < grid->bus_count; k++) {
        const tl_bus *bus = &grid->buses[k];
        va_rad[k] = bus->va_deg * RADIANS_PER_DEGREE;
        vm[k] = start == TL_FLOW_FROM_FILE && bus->vm > 0 ? bus->vm : 1;
        if (network->role[k] != TL_BUS_PQ) {
            vm[k] = network->vm_set[k];
        }
    }
    if (start != TL_FLOW_FROM_FILE) {
        spread_angles(grid, network, start == TL_FLOW_TURNED, va_rad);
    }
}
