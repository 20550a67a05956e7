#include "model/forest.h"

void tl_pair_flows(tl_formulation *f) {
    const tl_grid *grid = &f->area->grid;
    tl_graph graph = tl_formulation_graph(f);
    tl_walk walk = tl_walk_make(&graph);
    for (int bus = f->area->own_bus_count; bus < grid->bus_count; bus++) {
        tl_walk_add_root(&walk, bus);
    }
    tl_walk_spread(&walk);
    for (int g = 0; g < grid->generator_count; g++) {
        tl_walk_add_root(&walk, grid->generators[g].bus);
        tl_walk_spread(&walk);
    }
    for (int bus = 0; bus < grid->bus_count; bus++) {
        tl_walk_add_root(&walk, bus);
        tl_walk_spread(&walk);
    }
    for (int i = 0; i < grid->branch_count; i++) {
        tl_branch_place_of(f, i)->feeds = TL_NONE;
    }
    for (int bus = 0; bus < grid->bus_count; bus++) {
        if (walk.depth[bus] > 0) {
            tl_branch_place_of(f, walk.up[bus].edge)->feeds = bus;
        }
    }
    tl_walk_clear(&walk);
    tl_graph_clear(&graph);
}
