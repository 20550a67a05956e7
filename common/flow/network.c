#include "flow/network.h"

#include "base/memory.h"
#include "grid/graph.h"

#include <math.h>

tl_two_port tl_branch_two_port(const tl_branch *branch) {
    double complex series = 1 / (branch->r + I * branch->x);
    double complex tap = branch->tap * cexp(I * (branch->shift_deg * M_PI / 180));
    double complex own = series + I * (branch->b / 2);
    return (tl_two_port){.ff = own / (branch->tap * branch->tap),
                         .ft = -series / conj(tap),
                         .tf = -series / tap,
                         .tt = own};
}

/* KLU takes no repeated entries, so those of parallel branches are summed. */
static void merge_entries(tl_network *network) {
    int *place = TL_NEW(int, network->bus_count); /* of a row's latest entry, from 1 */
    int kept = 0;
    for (int k = 0; k < network->bus_count; k++) {
        int first = network->start[k];
        network->start[k] = kept;
        for (int e = first; e < network->start[k + 1]; e++) {
            tl_admittance entry = network->entries[e];
            if (place[entry.bus] > network->start[k]) {
                network->entries[place[entry.bus] - 1].y += entry.y;
            } else {
                network->entries[kept++] = entry;
                place[entry.bus] = kept;
            }
        }
    }
    network->start[network->bus_count] = kept;
    free(place);
}

static void make_admittances(const tl_grid *grid, tl_network *network) {
    int *start = network->start = TL_NEW(int, grid->bus_count + 1);
    for (int i = 0; i < grid->branch_count; i++) {
        if (!grid->branches[i].is_open) {
            start[grid->branches[i].from + 1]++;
            start[grid->branches[i].to + 1]++;
        }
    }
    tl_admittance *entries = TL_NEW(tl_admittance, grid->bus_count + 2 * grid->branch_count);
    int *next = TL_NEW(int, grid->bus_count);
    for (int k = 0; k < grid->bus_count; k++) {
        const tl_bus *bus = &grid->buses[k];
        start[k + 1] += start[k] + 1;
        entries[start[k]] =
            (tl_admittance){k, (bus->shunt_mw + I * bus->shunt_mvar) / grid->base_mva};
        next[k] = start[k] + 1;
    }
    for (int i = 0; i < grid->branch_count; i++) {
        const tl_branch *branch = &grid->branches[i];
        if (branch->is_open) {
            continue;
        }
        tl_two_port y = tl_branch_two_port(branch);
        entries[start[branch->from]].y += y.ff;
        entries[start[branch->to]].y += y.tt;
        entries[next[branch->from]++] = (tl_admittance){branch->to, y.tf};
        entries[next[branch->to]++] = (tl_admittance){branch->from, y.ft};
    }
    free(next);
    network->entries = entries;
    merge_entries(network);
}

/* An island whose reference has no generator takes its first PV bus, or else any that has one. */
static void choose_references(const tl_grid *grid, tl_bus_type *role) {
    int *island = TL_NEW(int, grid->bus_count);
    int island_count = tl_grid_islands(grid, island);
    int *choice = TL_NEW(int, island_count);
    int *best = TL_NEW(int, island_count);
    int *rank = TL_NEW(int, grid->bus_count);
    for (int g = 0; g < grid->generator_count; g++) {
        rank[grid->generators[g].bus] = (int)role[grid->generators[g].bus];
    }
    for (int k = grid->bus_count - 1; k >= 0; k--) {
        if (rank[k] >= best[island[k]]) {
            best[island[k]] = rank[k];
            choice[island[k]] = k;
        }
    }
    for (int i = 0; i < island_count; i++) {
        /* With no generator at all nothing can take up the slack, and the flow must fail. */
        if (best[i] > 0) {
            role[choice[i]] = TL_BUS_REFERENCE;
        }
    }
    free(island);
    free(choice);
    free(best);
    free(rank);
}

void tl_network_make(const tl_grid *grid, tl_network *network) {
    *network = (tl_network){.bus_count = grid->bus_count,
                            .role = TL_NEW(tl_bus_type, grid->bus_count),
                            .scheduled = TL_NEW(double complex, grid->bus_count),
                            .vm_set = TL_NEW(double, grid->bus_count)};
    for (int k = 0; k < grid->bus_count; k++) {
        const tl_bus *bus = &grid->buses[k];
        network->role[k] = TL_BUS_PQ;
        network->scheduled[k] = -(bus->load_mw + I * bus->load_mvar) / grid->base_mva;
    }
    for (int g = 0; g < grid->generator_count; g++) {
        const tl_generator *unit = &grid->generators[g];
        network->role[unit->bus] = grid->buses[unit->bus].type;
        network->scheduled[unit->bus] += (unit->p_mw + I * unit->q_mvar) / grid->base_mva;
        network->vm_set[unit->bus] = unit->vm_set > 0 ? unit->vm_set : 1;
    }
    choose_references(grid, network->role);
    make_admittances(grid, network);
}

void tl_network_clear(tl_network *network) {
    free(network->start);
    free(network->entries);
    free(network->role);
    free(network->scheduled);
    free(network->vm_set);
    *network = (tl_network){0};
}

void tl_network_injections(const tl_network *network, const double complex *voltage,
                           double complex *power) {
    TL_ZERO(power, network->bus_count);
    for (int k = 0; k < network->bus_count; k++) {
        for (int e = network->start[k]; e < network->start[k + 1]; e++) {
            const tl_admittance *entry = &network->entries[e];
            power[entry->bus] += voltage[entry->bus] * conj(entry->y * voltage[k]);
        }
    }
}
