#include "grid/area.h"

#include "base/memory.h"
#include "grid/graph.h"
#include "grid/horizon.h"

#include <math.h>

/* Per bus, the angle of its island's first reference bus. The caller frees it. */
static double *flat_angles(const tl_grid *grid) {
    int *island = TL_NEW(int, grid->bus_count);
    double *of_island = TL_NEW(double, tl_grid_islands(grid, island));
    for (int i = grid->bus_count - 1; i >= 0; i--) {
        if (grid->buses[i].type == TL_BUS_REFERENCE) {
            of_island[island[i]] = grid->buses[i].va_deg;
        }
    }
    double *angles = TL_NEW(double, grid->bus_count);
    for (int i = 0; i < grid->bus_count; i++) {
        angles[i] = of_island[island[i]];
    }
    free(of_island);
    free(island);
    return angles;
}

tl_bus tl_boundary_bus_copy(int id, int area, double va_deg) {
    return (tl_bus){.id = id,
                    .type = TL_BUS_PQ,
                    .area = area,
                    .vm = 1,
                    .va_deg = va_deg,
                    .vm_min = -INFINITY,
                    .vm_max = INFINITY};
}

typedef struct {
    const tl_grid *whole;
    const int *area_of;
    double *flat_deg;
    int *place; /* per bus of the whole grid, its index in the area or -1 */
    tl_area *area;
} cutter;

static bool owns(const cutter *cut, int bus) {
    return !cut->area_of || cut->area_of[bus] == cut->area->id;
}

/* The bus's index in the area, where it is added if need be. */
static int take_bus(cutter *cut, int bus) {
    if (cut->place[bus] >= 0) {
        return cut->place[bus];
    }
    tl_bus copy = cut->whole->buses[bus];
    if (owns(cut, bus)) {
        copy.area = cut->area->id;
    } else {
        copy = tl_boundary_bus_copy(copy.id, cut->area_of[bus], 0);
    }
    copy.phases = tl_bus_phases_copy(cut->whole->buses[bus].phases, owns(cut, bus));
    copy.vm = 1;
    if (copy.type != TL_BUS_REFERENCE) {
        copy.va_deg = cut->flat_deg[bus];
    }
    tl_grid *part = &cut->area->grid;
    cut->place[bus] = part->bus_count;
    *TL_APPEND(part->buses, part->bus_count) = copy;
    return cut->place[bus];
}

static bool touches(const cutter *cut, const tl_branch *branch) {
    return owns(cut, branch->from) || owns(cut, branch->to);
}

/* The boundary-bus copies of closed ties come first, so that open ties do not move them. */
static void cut_branches(cutter *cut) {
    const tl_grid *whole = cut->whole;
    for (int k = 0; k < whole->branch_count; k++) {
        const tl_branch *branch = &whole->branches[k];
        if (!branch->is_open && touches(cut, branch)) {
            take_bus(cut, branch->from);
            take_bus(cut, branch->to);
        }
    }
    tl_grid *part = &cut->area->grid;
    for (int k = 0; k < whole->branch_count; k++) {
        tl_branch copy = whole->branches[k];
        if (touches(cut, &copy)) {
            copy.from = take_bus(cut, copy.from);
            copy.to = take_bus(cut, copy.to);
            copy.phases = tl_branch_phases_copy(copy.phases);
            *TL_APPEND(part->branches, part->branch_count) = copy;
        }
    }
}

static void cut_horizon(cutter *cut) {
    const tl_grid *whole = cut->whole;
    int *generator_place = TL_NEW(int, whole->generator_count);
    for (int g = 0, count = 0; g < whole->generator_count; g++) {
        generator_place[g] = owns(cut, whole->generators[g].bus) ? count++ : -1;
    }
    for (int i = 0; i < whole->bus_count; i++) {
        cut->place[i] = owns(cut, i) ? cut->place[i] : -1;
    }
    tl_horizon_cut(whole, cut->place, generator_place, &cut->area->grid);
    free(generator_place);
}

void tl_area_cut(const tl_grid *grid, const int *area_of, int id, tl_area *area) {
    *area = (tl_area){.id = id, .grid = {.base_mva = grid->base_mva, .has_costs = grid->has_costs}};
    tl_grid *part = &area->grid;
    part->name = tl_strdup(grid->name ? grid->name : "grid");
    cutter cut = {grid, area_of, flat_angles(grid), TL_NEW(int, grid->bus_count), area};
    for (int i = 0; i < grid->bus_count; i++) {
        cut.place[i] = -1;
        if (owns(&cut, i)) {
            take_bus(&cut, i);
        }
    }
    area->own_bus_count = part->bus_count;
    for (int g = 0; g < grid->generator_count; g++) {
        if (owns(&cut, grid->generators[g].bus)) {
            tl_generator copy = tl_generator_copy(&grid->generators[g]);
            copy.bus = cut.place[copy.bus];
            *TL_APPEND(part->generators, part->generator_count) = copy;
        }
    }
    cut_branches(&cut);
    if (grid->horizon.period_count) {
        cut_horizon(&cut);
    }
    free(cut.flat_deg);
    free(cut.place);
    tl_area_build_links(area);
}

enum {
    TIE_KEYS = 4
};

typedef struct {
    int key[TIE_KEYS]; /* neighbour, from id, to id, row */
    int branch;
} sorted_tie;

static int compare_ties(const void *left, const void *right) {
    const sorted_tie *a = left;
    const sorted_tie *b = right;
    for (int k = 0; k < TIE_KEYS; k++) {
        if (a->key[k] != b->key[k]) {
            return a->key[k] < b->key[k] ? -1 : 1;
        }
    }
    return a->branch - b->branch;
}

static void clear_links(tl_area *area) {
    for (int l = 0; l < area->link_count; l++) {
        free(area->links[l].ties);
    }
    free(area->links);
    area->links = NULL;
    area->link_count = 0;
}

void tl_area_build_links(tl_area *area) {
    clear_links(area);
    const tl_bus *buses = area->grid.buses;
    sorted_tie *ties = TL_NEW(sorted_tie, area->grid.branch_count);
    int count = 0;
    for (int k = 0; k < area->grid.branch_count; k++) {
        const tl_branch *branch = &area->grid.branches[k];
        int last = branch->from > branch->to ? branch->from : branch->to;
        if (last >= area->own_bus_count) {
            ties[count++] = (sorted_tie){
                {buses[last].area, buses[branch->from].id, buses[branch->to].id, branch->row}, k};
        }
    }
    qsort(ties, (size_t)count, sizeof *ties, compare_ties);
    tl_area_link *link = NULL;
    for (int t = 0; t < count; t++) {
        if (!link || link->neighbour != ties[t].key[0]) {
            link = TL_APPEND(area->links, area->link_count);
            link->neighbour = ties[t].key[0];
        }
        *TL_APPEND(link->ties, link->tie_count) = ties[t].branch;
    }
    free(ties);
}

void tl_area_clear(tl_area *area) {
    clear_links(area);
    tl_grid_clear(&area->grid);
    *area = (tl_area){0};
}
