/* The reference bus of each island of a balanced grid. */
#include "formats/format.h"

#include "base/memory.h"
#include "grid/graph.h"

typedef struct {
    int size, first_bus;
    int references;
    int candidate; /* the first PV bus with a generator, else the first bus with one, else -1 */
} island_summary;

static void add_bus(tl_case *c, int i, bool generates, island_summary *island) {
    tl_bus *bus = &c->grid.buses[i];
    if (island->size++ == 0) {
        island->first_bus = i;
        island->candidate = -1;
    }
    if (!generates) {
        if (bus->type == TL_BUS_REFERENCE) {
            tl_warn_at(&c->warnings, c->grid.name, bus->line,
                       "reference bus %d has no generator in service, so it is taken as a PQ bus",
                       bus->id);
        }
        bus->type = TL_BUS_PQ;
    } else if (bus->type == TL_BUS_REFERENCE) {
        if (island->references++ > 0) {
            tl_warn_at(&c->warnings, c->grid.name, bus->line,
                       "bus %d is a further reference in its island; the angle of each is fixed",
                       bus->id);
        }
    } else if (island->candidate < 0 || bus->type > c->grid.buses[island->candidate].type) {
        island->candidate = i;
    }
}

static bool settle_island(tl_case *c, const island_summary *island, tl_error *error) {
    if (island->references > 0) {
        return true;
    }
    if (island->candidate < 0) {
        const tl_bus *first = &c->grid.buses[island->first_bus];
        return tl_fail_at(error, c->grid.name, first->line,
                          "bus %d is in an island of %d bus%s with no generator in service; "
                          "connect the island, or give its buses type 4",
                          first->id, island->size, island->size == 1 ? "" : "es");
    }
    tl_bus *bus = &c->grid.buses[island->candidate];
    bus->type = TL_BUS_REFERENCE;
    tl_warn_at(&c->warnings, c->grid.name, bus->line,
               "bus %d becomes the reference, since its island has none", bus->id);
    return true;
}

bool tl_case_settle_references(tl_case *c, tl_error *error) {
    const tl_grid *grid = &c->grid;
    bool *generates = TL_NEW(bool, grid->bus_count);
    for (int g = 0; g < grid->generator_count; g++) {
        generates[grid->generators[g].bus] = true;
    }
    int *island_of = TL_NEW(int, grid->bus_count);
    int count = tl_grid_islands(grid, island_of);
    island_summary *islands = TL_NEW(island_summary, count);
    for (int i = 0; i < grid->bus_count; i++) {
        add_bus(c, i, generates[i], &islands[island_of[i]]);
    }
    bool settled = true;
    for (int k = 0; k < count && settled; k++) {
        settled = settle_island(c, &islands[k], error);
    }
    if (count > 1) {
        tl_warn_at(&c->warnings, grid->name, 0, "the grid is in %d islands", count);
    }
    free(islands);
    free(island_of);
    free(generates);
    return settled;
}
