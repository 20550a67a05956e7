/* The consensus variables of a feeder: for each tie, the currents in its conductors, and the
 * voltages at those nodes of its to bus that no earlier tie has shared. No impedance enters, so a
 * switch is as good a tie as a long line. */
#include "base/memory.h"
#include "model/three_phase/ac.h"

static bool touches(const tl_branch *branch, int node) {
    const tl_branch_end *end = &branch->phases->ends[1];
    return end->turns[0][node] != 0 || end->turns[1][node] != 0 || end->turns[2][node] != 0;
}

/* Within an ungrounded section the sum of a tie's currents is tiny, yet it decides the neutral's
 * voltage. So that sum is shared as the voltage that it causes. This holds unless another tie to
 * the same bus can carry it back. */
static double sum_gain(const tl_boundary *boundary, int tie) {
    const tl_branch *branch = tl_boundary_tie(boundary, tie);
    double floating = boundary->grid->buses[branch->to].phases->floating;
    int paths = 0;
    for (int other = 0; other < boundary->link->tie_count; other++) {
        const tl_branch *beside = tl_boundary_tie(boundary, other);
        paths += beside->to == branch->to && tl_common_turns(&beside->phases->ends[1], 0) != 0;
    }
    bool is_only_path = paths == 1 && tl_common_turns(&branch->phases->ends[1], 0) != 0;
    return floating > 0 && is_only_path ? 1 / fmax(floating, TL_LEAST_GROUNDING) : 0;
}

static int choose(tl_boundary *boundary) {
    for (int tie = 0; tie < boundary->link->tie_count; tie++) {
        const tl_branch *branch = tl_boundary_tie(boundary, tie);
        for (int k = 0; k < branch->phases->count; k++) {
            *TL_APPEND(boundary->entries, boundary->entry_count) = (tl_boundary_entry){
                .tie = tie, .place = k, .sum_gain = k ? 0 : sum_gain(boundary, tie)};
        }
        for (int node = 0; node < TL_PHASES; node++) {
            bool is_new = touches(branch, node);
            for (int earlier = 0; earlier < tie; earlier++) {
                is_new &= tl_boundary_tie(boundary, earlier)->to != branch->to ||
                          !touches(tl_boundary_tie(boundary, earlier), node);
            }
            if (is_new) {
                *TL_APPEND(boundary->entries, boundary->entry_count) =
                    (tl_boundary_entry){.tie = tie, .is_voltage = true, .place = node};
            }
        }
    }
    return 2 * boundary->entry_count;
}

static bool is_flow(const tl_boundary *boundary, int index) {
    return !boundary->entries[index / 2].is_voltage;
}

static double flat(const tl_boundary *boundary, int index) {
    tl_boundary_entry entry = boundary->entries[index / 2];
    const tl_bus *to = &boundary->grid->buses[tl_boundary_tie(boundary, entry.tie)->to];
    double complex value = entry.is_voltage ? to->phases->flat[entry.place] : 0;
    return index % 2 ? cimag(value) : creal(value);
}

static tl_phasor entry_expression(const tl_formulation *f, int tie, tl_boundary_entry entry) {
    const tl_branch *branch = &f->area->grid.branches[tie];
    if (entry.is_voltage) {
        return tl_phase_voltage(f, branch->to, entry.place);
    }
    tl_phasor sum = {0};
    for (int k = 0; entry.sum_gain > 0 && k < branch->phases->count; k++) {
        sum = tl_phasor_sum(1, sum, entry.sum_gain,
                            tl_phase_at(tl_branch_place_of(f, tie)->first, k));
    }
    return entry.sum_gain > 0 ? sum : tl_phase_at(tl_branch_place_of(f, tie)->first, entry.place);
}

static tl_linear expression(const tl_formulation *f, const tl_boundary *boundary, int index) {
    tl_boundary_entry entry = boundary->entries[index / 2];
    tl_phasor value = entry_expression(f, boundary->link->ties[entry.tie], entry);
    return index % 2 ? value.im : value.re;
}

tl_branch_flow tl_phase_tie_flow(const tl_grid *grid, const tl_branch *tie,
                                 const double complex *to_voltages,
                                 const double complex *currents) {
    const tl_branch_phases *p = tie->phases;
    const double complex none[TL_PHASES] = {0};
    tl_branch_flow flow = {tl_end_power(p, 0, grid->buses[tie->from].phases->flat, none),
                           tl_end_power(p, 1, to_voltages, currents)};
    for (int k = 0; k < p->count; k++) {
        double complex voltage = tl_end_voltage(&p->ends[1], k, to_voltages);
        for (int j = 0; j < p->count; j++) {
            voltage += p->z[k][j] * currents[j];
        }
        flow.from += voltage * conj(currents[k]);
    }
    return flow;
}

static tl_branch_flow tie_flow(const tl_boundary *boundary, const double *s, int tie) {
    double complex voltages[TL_PHASES] = {0}, currents[TL_PHASES] = {0};
    double gain = 0;
    for (int i = 0; i < boundary->entry_count; i++, s += 2) {
        tl_boundary_entry entry = boundary->entries[i];
        if (entry.is_voltage &&
            tl_boundary_tie(boundary, entry.tie)->to == tl_boundary_tie(boundary, tie)->to) {
            voltages[entry.place] = CMPLX(s[0], s[1]);
        } else if (!entry.is_voltage && entry.tie == tie) {
            currents[entry.place] = CMPLX(s[0], s[1]);
            gain += entry.sum_gain;
        }
    }
    if (gain > 0) {
        currents[0] = currents[0] / gain - currents[1] - currents[2];
    }
    return tl_phase_tie_flow(boundary->grid, tl_boundary_tie(boundary, tie), voltages, currents);
}

static void flows(const tl_boundary *boundary, const double *s, tl_branch_flow *flows) {
    for (int tie = 0; tie < boundary->link->tie_count; tie++) {
        flows[tie] = tie_flow(boundary, s, tie);
    }
}

static void distances(const tl_boundary *boundary, const double *s, const double *other,
                      double *distances) {
    for (int tie = 0; tie < boundary->link->tie_count; tie++) {
        distances[tie] = NAN; /* fmax passes over it */
    }
    for (int i = 0; i < boundary->entry_count; i++, s += 2, other += 2) {
        double *distance = &distances[boundary->entries[i].tie];
        *distance = fmax(*distance, cabs(CMPLX(s[0], s[1]) - CMPLX(other[0], other[1])));
    }
}

const tl_boundary_form tl_three_phase_boundary = {.choose = choose,
                                                  .flat = flat,
                                                  .is_flow = is_flow,
                                                  .expression = expression,
                                                  .flows = flows,
                                                  .distances = distances};
