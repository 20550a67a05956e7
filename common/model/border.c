#include "model/border.h"

#include "base/memory.h"
#include "grid/horizon.h"
#include "model/phase_border.h"

static const tl_branch *tie_at(const tl_border *border, int tie) {
    return &border->grid->branches[border->link->ties[tie]];
}

static void number_ends(tl_border *border) {
    int *buses = TL_NEW(int, 2 * border->link->tie_count);
    for (int end = 0; end < 2 * border->link->tie_count; end++) {
        int bus = end % 2 ? tie_at(border, end / 2)->to : tie_at(border, end / 2)->from;
        int at = 0;
        while (at < border->entry_count && buses[at] != bus) {
            at++;
        }
        buses[at] = bus;
        border->entry_count += at == border->entry_count;
        border->ends[end] = at;
    }
    free(buses);
}

/* The strongest tie with this many known ends, or -1. Strength is judged by the bare figures, so
 * that agents on different machines choose alike. */
static int strongest(const tl_border *border, const bool *known, int known_ends) {
    int best = -1;
    double least = INFINITY;
    for (int tie = 0, end = 0; tie < border->link->tie_count; tie++, end += 2) {
        double impedance = fabs(tie_at(border, tie)->r) + fabs(tie_at(border, tie)->x);
        if (known[border->ends[end]] + known[border->ends[end + 1]] == known_ends &&
            (best < 0 || impedance < least)) {
            best = tie;
            least = impedance;
        }
    }
    return best;
}

/* Prim's algorithm. With the strongest ties in the forest, an error in `s` is not magnified in
 * the flows of the others. */
static void grow_forest(tl_border *border) {
    bool *known = TL_NEW(bool, border->entry_count);
    for (int count = 0; count < border->entry_count;) {
        int tie = strongest(border, known, 1);
        if (tie < 0) {
            tie = strongest(border, known, 0);
            border->entries[count++] = (tl_border_entry){.tie = tie, .is_mean = true};
        }
        int end = 2 * tie;
        border->entries[count++] =
            (tl_border_entry){.tie = tie, .from_is_known = known[border->ends[end]]};
        known[border->ends[end]] = known[border->ends[end + 1]] = true;
    }
    free(known);
}

static void choose_entries(tl_border *border) {
    border->ends = TL_NEW(int, 2 * border->link->tie_count);
    number_ends(border);
    border->entries = TL_NEW(tl_border_entry, border->entry_count);
    grow_forest(border);
}

static tl_border_entry entry_at(const tl_border *border, int index) {
    return border->entries[index % border->period_size / border->model->parts];
}

static double complex flat_mean(const tl_border *border, tl_border_entry entry) {
    const tl_branch *tie = tie_at(border, entry.tie);
    return border->model->has_phases ? border->grid->buses[tie->to].phases->flat[entry.place]
                                     : border->model->flat_state(&border->grid->buses[tie->from]);
}

void tl_border_init(tl_border *border, const tl_model *model, const tl_area *area, int link) {
    *border = (tl_border){.model = model, .grid = &area->grid, .link = &area->links[link]};
    if (model->has_phases) {
        tl_phase_border_choose(border);
    } else if (!model->is_stateless) {
        choose_entries(border);
    }
    border->period_count = tl_period_count(&area->grid);
    border->period_size = model->is_stateless ? model->tie_size * border->link->tie_count
                                              : model->parts * border->entry_count;
    border->size = border->period_count * border->period_size;
    border->flat = TL_NEW(double, border->size);
    for (int i = 0; i < border->size; i++) {
        if (model->is_stateless) {
            border->flat[i] = !tl_border_is_flow(border, i);
            continue;
        }
        tl_border_entry entry = entry_at(border, i);
        double complex value = entry.is_mean ? flat_mean(border, entry) : 0;
        border->flat[i] = i % model->parts ? cimag(value) : creal(value);
    }
}

void tl_border_clear(tl_border *border) {
    TL_FREE(border->entries, border->flat, border->ends);
}

bool tl_border_is_flow(const tl_border *border, int index) {
    const tl_model *model = border->model;
    return model->is_stateless ? index % model->tie_size < model->tie_size - model->tie_voltages
                               : !entry_at(border, index).is_mean;
}

static double complex entry_value(const tl_border *border, const double *s, int entry) {
    int at = entry * border->model->parts;
    return border->model->parts == 2 ? CMPLX(s[at], s[at + 1]) : s[at];
}

/* The caller frees the result. */
static double complex *bus_states(const tl_border *border, const double *s) {
    double complex *states = TL_NEW(double complex, border->entry_count);
    for (int i = 0; !border->model->has_phases && i < border->entry_count; i++) {
        tl_border_entry entry = border->entries[i];
        tl_series series = border->model->series(tie_at(border, entry.tie));
        int end = 2 * entry.tie;
        double complex *from = &states[border->ends[end]], *to = &states[border->ends[end + 1]];
        double complex drop = entry_value(border, s, i + entry.is_mean) / series.admittance;
        if (entry.is_mean) {
            *to = entry_value(border, s, i) - drop / 2;
        } else if (entry.from_is_known) {
            *to = *from / series.ratio - drop;
        } else {
            *from = (*to + drop) * series.ratio;
        }
    }
    return states;
}

static tl_branch_flow tie_flow(const tl_border *border, const double *s,
                               const double complex *states, int tie) {
    if (border->model->has_phases) {
        return tl_phase_border_flow(border, s, tie);
    }
    if (border->model->is_stateless) {
        return border->model->tie_flow(tie_at(border, tie),
                                       s + (ptrdiff_t)tie * border->model->tie_size);
    }
    int end = 2 * tie;
    return border->model->flow(tie_at(border, tie), states[border->ends[end]],
                               states[border->ends[end + 1]]);
}

void tl_border_flows(const tl_border *border, const double *s, tl_branch_flow *flows) {
    for (int at = 0; at < border->size; at += border->period_size) {
        double complex *states = bus_states(border, s + at);
        for (int tie = 0; tie < border->link->tie_count; tie++) {
            *flows++ = tie_flow(border, s + at, states, tie);
        }
        free(states);
    }
}

void tl_border_tie_numbers(const tl_border *border, const double *s, double *numbers) {
    const tl_model *model = border->model;
    if (model->tie_products) {
        for (int tie = 0; tie < border->link->tie_count;
             tie++, s += model->tie_size, numbers += 4) {
            model->tie_products(tie_at(border, tie), s, numbers);
        }
        return;
    }
    double complex *states = bus_states(border, s);
    for (int end = 0; end < 2 * border->link->tie_count; end++) {
        *numbers++ = creal(states[border->ends[end]]);
        *numbers++ = cimag(states[border->ends[end]]);
    }
    free(states);
}

static double larger_part(double complex value) {
    return fmax(fabs(creal(value)), fabs(cimag(value)));
}

/* Raises `worst` to the mismatch of one period. */
static void compare_period(const tl_border *border, const double *s, const double *other,
                           double *worst, int *branch) {
    double complex *ours = bus_states(border, s), *theirs = bus_states(border, other);
    for (int tie = 0; tie < border->link->tie_count; tie++) {
        tl_branch_flow a = tie_flow(border, s, ours, tie), b = tie_flow(border, other, theirs, tie);
        double mismatch = fmax(larger_part(a.from - b.from), larger_part(a.to - b.to));
        for (int end = 2 * tie; border->ends && end < 2 * tie + 2; end++) {
            mismatch = fmax(mismatch, cabs(ours[border->ends[end]] - theirs[border->ends[end]]));
        }
        for (int i = 1; i <= border->model->tie_voltages; i++) {
            int at = (tie + 1) * border->model->tie_size - i;
            mismatch = fmax(mismatch, fabs(s[at] - other[at]) / 2);
        }
        for (int i = 0; border->model->has_phases && i < border->entry_count; i++) {
            double apart = cabs(entry_value(border, s, i) - entry_value(border, other, i));
            mismatch = border->entries[i].tie == tie ? fmax(mismatch, apart) : mismatch;
        }
        if (!(mismatch <= *worst)) {
            *worst = isnan(mismatch) ? INFINITY : mismatch;
            *branch = border->link->ties[tie];
        }
    }
    TL_FREE(ours, theirs);
}

double tl_border_mismatch(const tl_border *border, const double *s, const double *other,
                          int *branch) {
    double worst = -1;
    for (int at = 0; at < border->size; at += border->period_size) {
        compare_period(border, s + at, other + at, &worst, branch);
    }
    return worst;
}
