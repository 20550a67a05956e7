/* Branches as the lines of the branch-flow model. */
#include "model/model.h"
#include "model/relaxed/radial.h"

/* Only its loss keeps a line's current as small as its flow allows. Below this impedance, p.u., a
 * feeder's line loses too little for that, and would spoil the rank. */
static const double SHORT_PU = 1e-4;

static void wire_balanced(const tl_branch *branch, tl_radial_line *line) {
    line->ratio[0] = cexp(-I * tl_radians(branch->shift_deg)) / branch->tap;
    line->z[0][0] = CMPLX(branch->r, branch->x);
    line->shunt[0][0][0] = I * branch->b / (2 * branch->tap * branch->tap);
    line->shunt[1][0][0] = I * branch->b / 2;
    line->is_short = line->z[0][0] == 0;
    line->owner[0] = line->members[0];
}

/* The conductors or windings of all of a line's members, with their turns by the buses' phases. */
typedef struct {
    int count;
    int member[TL_PHASES];
    double turns[2][TL_PHASES][TL_PHASES];
    int touched[2][TL_PHASES]; /* how many phases each is on */
    double complex z[TL_PHASES][TL_PHASES];
} windings;

static windings windings_of(const tl_grid *grid, const tl_radial *radial,
                            const tl_radial_line *line) {
    windings w = {0};
    for (int m = 0; m < line->member_count; m++) {
        const tl_branch_phases *branch = grid->branches[line->members[m]].phases;
        for (int k = 0, first = w.count; k < branch->count; k++, w.count++) {
            w.member[w.count] = line->members[m];
            for (int j = 0; j < branch->count; j++) {
                w.z[w.count][first + j] = branch->z[k][j];
            }
            for (int end = 0; end < 2; end++) {
                const tl_radial_bus *bus = &radial->buses[line->buses[end]];
                for (int i = 0; i < bus->count; i++) {
                    w.turns[end][w.count][i] = branch->ends[end].turns[k][bus->nodes[i]];
                    w.touched[end][w.count] += w.turns[end][w.count][i] != 0;
                }
            }
        }
    }
    return w;
}

/* Lists the phases that the windings are on at one end, and returns how many there are. */
static int phases_at(const windings *w, int end, int *phases, int *owners) {
    int count = 0;
    for (int i = 0; i < TL_PHASES; i++) {
        int k = 0;
        while (k < w->count && w->turns[end][k][i] == 0) {
            k++;
        }
        if (k < w->count) {
            owners[count] = w->member[k];
            phases[count++] = i;
        }
    }
    return count;
}

static int phase_of(const windings *w, int end, int k) {
    int i = 0;
    while (i < TL_PHASES - 1 && w->turns[end][k][i] == 0) {
        i++;
    }
    return i;
}

static double turns_of(const windings *w, int end, int k) {
    return w->turns[end][k][phase_of(w, end, k)];
}

static void wire_exactly(const windings *w, tl_radial_line *line) {
    for (int k = 0; k < w->count; k++) {
        line->phases[0][k] = phase_of(w, 0, k);
        line->phases[1][k] = phase_of(w, 1, k);
        line->owner[k] = w->member[k];
        line->ratio[k] = turns_of(w, 0, k) / turns_of(w, 1, k);
        for (int j = 0; j < w->count; j++) {
            line->z[k][j] = w->z[k][j] / (turns_of(w, 1, k) * turns_of(w, 1, j));
        }
    }
}

/* The line that loses as much as the windings do under a balanced load. */
static void wire_as_line(const windings *w, const tl_radial *radial, tl_radial_line *line) {
    bool is_closed_delta = w->count == TL_PHASES;
    double complex z = 0;
    for (int k = 0; k < w->count; k++) {
        is_closed_delta &= w->touched[1][k] == 2;
        z += w->z[k][k] / pow(turns_of(w, 1, k), 2) / line->count;
    }
    for (int k = 0; k < line->count; k++) {
        line->z[k][k] = is_closed_delta ? z / 3 : z;
        line->ratio[k] = radial->buses[line->buses[1]].flat[line->phases[1][k]] /
                         radial->buses[line->buses[0]].flat[line->phases[0][k]];
    }
}

static void add_shunts(const tl_branch_end *end, const tl_radial_bus *bus, const int *phases,
                       int count, double complex shunt[TL_PHASES][TL_PHASES]) {
    for (int k = 0; k < count; k++) {
        for (int j = 0; j < count; j++) {
            shunt[k][j] += end->shunt[bus->nodes[phases[k]]][bus->nodes[phases[j]]];
        }
    }
}

static void short_if_slight(tl_radial_line *line) {
    line->is_short = true;
    for (int k = 0; k < line->count; k++) {
        line->is_short &= cabs(line->z[k][k]) < SHORT_PU;
    }
    for (int at = 0; line->is_short && at < TL_PHASES * TL_PHASES; at++) {
        line->z[at / TL_PHASES][at % TL_PHASES] = 0;
    }
}

bool tl_radial_wire(const tl_grid *grid, const tl_radial *radial, tl_radial_line *line,
                    tl_error *error) {
    const tl_branch *first = &grid->branches[line->members[0]];
    if (!first->phases) {
        wire_balanced(first, line);
        return true;
    }
    windings w = windings_of(grid, radial, line);
    int from_count = phases_at(&w, 0, line->phases[0], line->owner);
    line->count = phases_at(&w, 1, line->phases[1], line->owner);
    for (int k = 0; k < w.count; k++) {
        line->is_approximate |= w.touched[0][k] != 1 || w.touched[1][k] != 1;
    }
    if (from_count < line->count || line->count < w.count ||
        line->count < radial->buses[line->buses[1]].count) {
        return tl_fail_at(error, grid->name ? grid->name : "the area", first->line,
                          "model sdp cannot take %s: each phase of bus %s must be fed by a phase "
                          "of its own at bus %s; use --model ac",
                          first->phases->name, tl_label_of(grid, first->to).text,
                          tl_label_of(grid, first->from).text);
    }
    if (line->is_approximate) {
        wire_as_line(&w, radial, line);
    } else {
        wire_exactly(&w, line);
    }
    for (int at = 0; at < 2 * line->member_count; at++) {
        int end = at % 2;
        add_shunts(&grid->branches[line->members[at / 2]].phases->ends[end],
                   &radial->buses[line->buses[end]], line->phases[end], line->count,
                   line->shunt[end]);
    }
    short_if_slight(line);
    return true;
}
