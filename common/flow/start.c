#include "flow/start.h"

#include "grid/graph.h"

/* Each bus takes its parent's angle in a spanning forest from the reference buses. */
static void spread_angles(const tl_grid *grid, const tl_network *network, bool with_shifts,
                          double *va_rad) {
    tl_graph graph = tl_grid_graph(grid, NULL);
    tl_walk walk = tl_walk_make(&graph);
    for (int k = 0; k < grid->bus_count; k++) {
        if (network->role[k] == TL_BUS_REFERENCE) {
            tl_walk_add_root(&walk, k);
        }
    }
    int root_count = walk.count;
    tl_walk_spread(&walk);
    for (int at = root_count; at < walk.count; at++) {
        tl_arc up = walk.up[walk.order[at]];
        double shift_rad = with_shifts ? tl_radians(grid->branches[up.edge].shift_deg) : 0;
        va_rad[walk.order[at]] = va_rad[up.neighbour] + (up.is_forward ? shift_rad : -shift_rad);
    }
    tl_walk_clear(&walk);
    tl_graph_clear(&graph);
}

int tl_flow_start_count(const tl_grid *grid) {
    for (int k = 0; k < grid->branch_count; k++) {
        if (!grid->branches[k].is_open && grid->branches[k].shift_deg != 0) {
            return TL_FLOW_SHIFTED + 1;
        }
    }
    return TL_FLOW_FLAT + 1;
}

void tl_flow_set_start(const tl_grid *grid, const tl_network *network, tl_flow_start start,
                       double *vm, double *va_rad) {
    for (int k = 0; k < grid->bus_count; k++) {
        const tl_bus *bus = &grid->buses[k];
        va_rad[k] = tl_radians(bus->va_deg);
        vm[k] = start == TL_FLOW_FROM_FILE && bus->vm > 0 ? bus->vm : 1;
        if (network->role[k] != TL_BUS_PQ) {
            vm[k] = network->vm_set[k];
        }
    }
    if (start != TL_FLOW_FROM_FILE) {
        spread_angles(grid, network, start == TL_FLOW_SHIFTED, va_rad);
    }
}
