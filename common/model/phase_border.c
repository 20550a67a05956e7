#include "model/phase_border.h"

#include "base/memory.h"
#include "model/phase_ac.h"

static const tl_branch *tie_at(const tl_border *border, int tie) {
    return &border->grid->branches[border->link->ties[tie]];
}

static bool touches(const tl_branch *branch, int node) {
    const tl_branch_end *end = &branch->phases->ends[1];
    return end->turns[0][node] != 0 || end->turns[1][node] != 0 || end->turns[2][node] != 0;
}

/* Within an ungrounded section the sum of a tie's currents is tiny, yet it decides the neutral's
 * voltage. So that sum is shared as the voltage that it causes. This holds unless another tie to
 * the same bus can carry it back. */
static double sum_gain(const tl_border *border, int tie) {
    const tl_branch *branch = tie_at(border, tie);
    double floating = border->grid->buses[branch->to].phases->floating;
    int paths = 0;
    for (int other = 0; other < border->link->tie_count; other++) {
        const tl_branch *beside = tie_at(border, other);
        paths += beside->to == branch->to && tl_common_turns(&beside->phases->ends[1], 0) != 0;
    }
    bool is_only_path = paths == 1 && tl_common_turns(&branch->phases->ends[1], 0) != 0;
    return floating > 0 && is_only_path ? 1 / fmax(floating, TL_LEAST_GROUNDING) : 0;
}

void tl_phase_border_choose(tl_border *border) {
    for (int tie = 0; tie < border->link->tie_count; tie++) {
        const tl_branch *branch = tie_at(border, tie);
        for (int k = 0; k < branch->phases->count; k++) {
            *TL_APPEND(border->entries, border->entry_count) = (tl_border_entry){
                .tie = tie, .place = k, .sum_gain = k ? 0 : sum_gain(border, tie)};
        }
        for (int node = 0; node < TL_PHASES; node++) {
            bool is_new = touches(branch, node);
            for (int earlier = 0; earlier < tie; earlier++) {
                is_new &= tie_at(border, earlier)->to != branch->to ||
                          !touches(tie_at(border, earlier), node);
            }
            if (is_new) {
                *TL_APPEND(border->entries, border->entry_count) =
                    (tl_border_entry){.tie = tie, .is_mean = true, .place = node};
            }
        }
    }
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

tl_branch_flow tl_phase_border_flow(const tl_border *border, const double *s, int tie) {
    double complex voltages[TL_PHASES] = {0}, currents[TL_PHASES] = {0};
    double gain = 0;
    for (int i = 0; i < border->entry_count; i++, s += 2) {
        tl_border_entry entry = border->entries[i];
        if (entry.is_mean && tie_at(border, entry.tie)->to == tie_at(border, tie)->to) {
            voltages[entry.place] = CMPLX(s[0], s[1]);
        } else if (!entry.is_mean && entry.tie == tie) {
            currents[entry.place] = CMPLX(s[0], s[1]);
            gain += entry.sum_gain;
        }
    }
    if (gain > 0) {
        currents[0] = currents[0] / gain - currents[1] - currents[2];
    }
    return tl_phase_tie_flow(border->grid, tie_at(border, tie), voltages, currents);
}
