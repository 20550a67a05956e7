#include "dispatch/sections.h"

#include "base/random.h"
#include "grid/graph.h"
#include "solver/program.h"

#define SOURCE(name) TIELINE__TIE_SUPPLY__SOURCE__##name

uint64_t tl_tie_name(const tl_grid *grid, int branch) {
    const tl_branch *tie = &grid->branches[branch];
    return tl_digest(tl_digest(0, (uint64_t)grid->buses[tie->from].id),
                     (uint64_t)grid->buses[tie->to].id);
}

static bool is_tie(const tl_area *area, int branch) {
    const tl_branch *b = &area->grid.branches[branch];
    return b->from >= area->own_bus_count || b->to >= area->own_bus_count;
}

/* A tie is open if either side says so. */
static bool is_open(const tl_switch_state *state, int branch) {
    tl_position own = state->positions[branch];
    tl_position theirs = state->offers[branch] ? (tl_position)state->offers[branch]->position
                                               : TL_POSITION_UNREPORTED;
    if (own == TL_POSITION_OPEN || theirs == TL_POSITION_OPEN) {
        return true;
    }
    return own != TL_POSITION_CLOSED && theirs != TL_POSITION_CLOSED &&
           state->area->grid.branches[branch].is_open;
}

/* The better source wins, then the lesser unit, then the shorter path. */
static void offer(tl_section *section, tl_section candidate) {
    bool is_better = candidate.source != section->source ? candidate.source > section->source
                     : candidate.unit != section->unit
                         ? candidate.unit < section->unit
                         : candidate.path_length < section->path_length;
    if (is_better) {
        TL_COPY(candidate.offers, section->offers, TL_SOURCE_KINDS);
        *section = candidate;
    }
}

static tl_section own_source(Tieline__TieSupply__Source source) {
    return (tl_section){.source = source, .generator = TL_NONE, .tie = TL_NONE};
}

/* A reference bus stays a source when one of its units trips, as on a transmission grid. It is none
 * once it has lost its imports, which stand for the grid behind it. */
static bool has_lost_its_imports(const tl_switch_state *state, int bus) {
    const tl_grid *grid = &state->area->grid;
    int imports = 0, lost = 0;
    for (int g = 0; g < grid->generator_count; g++) {
        if (grid->generators[g].bus == bus && grid->horizon.devices[g].kind == TL_DEVICE_IMPORT) {
            imports++;
            lost += state->is_out_of_service[g];
        }
    }
    return imports > 0 && lost == imports;
}

static void offer_own_sources(const tl_switch_state *state, tl_sections *found) {
    const tl_grid *grid = &state->area->grid;
    for (int i = 0; i < state->area->own_bus_count; i++) {
        if (grid->buses[i].type == TL_BUS_REFERENCE) {
            offer(&found->sections[found->section_of[i]],
                  own_source(has_lost_its_imports(state, i) ? SOURCE(NONE) : SOURCE(REFERENCE)));
        }
    }
    for (int g = 0; g < grid->generator_count; g++) {
        if (grid->horizon.devices[g].is_grid_forming && !state->is_out_of_service[g]) {
            tl_section island = own_source(SOURCE(GRID_FORMING));
            /* By row, and by area where hand-written files repeat a row. */
            island.unit = (uint64_t)grid->generators[g].row << 32 | (uint32_t)state->area->id;
            island.generator = g;
            offer(&found->sections[found->section_of[grid->generators[g].bus]], island);
        }
    }
    for (int k = 0; k < grid->branch_count; k++) {
        if (found->is_open[k]) {
            offer(&found->sections[found->section_of[grid->branches[k].from]],
                  own_source(SOURCE(NONE)));
            offer(&found->sections[found->section_of[grid->branches[k].to]],
                  own_source(SOURCE(NONE)));
        }
    }
}

static bool passes_through(const tl_area *area, const tl_sections *found,
                           const Tieline__TieSupply *theirs, int section) {
    for (int link = 0; link < area->link_count; link++) {
        for (int t = 0; t < area->links[link].tie_count; t++) {
            int tie = area->links[link].ties[t];
            bool is_at_section = found->section_of[tl_own_end(area, tie)] == section;
            for (size_t i = 0; is_at_section && i < theirs->n_path; i++) {
                if (theirs->path[i] == tl_tie_name(&area->grid, tie)) {
                    return true;
                }
            }
        }
    }
    return false;
}

static void offer_by_tie(const tl_switch_state *state, tl_sections *found, int tie) {
    int section = found->section_of[tl_own_end(state->area, tie)];
    const Tieline__TieSupply *theirs = state->offers[tie];
    if (theirs && passes_through(state->area, found, theirs, section)) {
        return;
    }
    tl_section candidate = {.source = theirs ? theirs->source : SOURCE(ASSUMED),
                            .unit = theirs ? theirs->unit : 0,
                            .generator = TL_NONE,
                            .tie = tie,
                            .path_length = 1 + (theirs ? (int)theirs->n_path : 0)};
    offer(&found->sections[section], candidate);
    found->sections[section].offers[candidate.source]++;
}

tl_sections tl_sections_find(const tl_switch_state *state) {
    const tl_grid *grid = &state->area->grid;
    tl_sections found = {.is_open = TL_NEW(bool, grid->branch_count),
                         .section_of = TL_NEW(int, grid->bus_count)};
    tl_edge *edges = TL_NEW(tl_edge, grid->branch_count);
    int edge_count = 0;
    for (int k = 0; k < grid->branch_count; k++) {
        found.is_open[k] = is_open(state, k);
        if (!found.is_open[k] && !is_tie(state->area, k)) {
            edges[edge_count++] = (tl_edge){grid->branches[k].from, grid->branches[k].to, k};
        }
    }
    tl_graph graph = tl_graph_make(grid->bus_count, edges, edge_count);
    int count = tl_graph_components(&graph, found.section_of);
    tl_graph_clear(&graph);
    free(edges);

    found.sections = TL_NEW(tl_section, count);
    for (int s = 0; s < count; s++) {
        found.sections[s] = own_source(SOURCE(UNKNOWN));
    }
    offer_own_sources(state, &found);
    for (int k = 0; k < grid->branch_count; k++) {
        if (!found.is_open[k] && is_tie(state->area, k)) {
            offer_by_tie(state, &found, k);
        }
    }
    return found;
}

void tl_sections_clear(tl_sections *sections) {
    TL_FREE(sections->is_open, sections->section_of, sections->sections);
    *sections = (tl_sections){0};
}
