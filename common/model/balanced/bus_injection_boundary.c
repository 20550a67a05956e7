/* The consensus variables of a bus-injection model: see tl_bus_injection_boundary. */
#include "base/memory.h"
#include "model/formulation.h"

/* Numbers the distinct buses at the ends of the ties. */
static void number_ends(tl_boundary *boundary) {
    int *buses = TL_NEW(int, 2 * boundary->link->tie_count);
    for (int end = 0; end < 2 * boundary->link->tie_count; end++) {
        const tl_branch *tie = tl_boundary_tie(boundary, end / 2);
        int bus = end % 2 ? tie->to : tie->from;
        int at = 0;
        while (at < boundary->entry_count && buses[at] != bus) {
            at++;
        }
        buses[at] = bus;
        boundary->entry_count += at == boundary->entry_count;
        boundary->ends[end] = at;
    }
    free(buses);
}

/* The tie of least impedance that has this many known ends, or -1. It compares |r| + |x|, which
 * needs no library function, so that agents on different machines choose alike. */
static int strongest(const tl_boundary *boundary, const bool *known, int known_ends) {
    int best = -1;
    double least = INFINITY;
    for (int tie = 0, end = 0; tie < boundary->link->tie_count; tie++, end += 2) {
        const tl_branch *branch = tl_boundary_tie(boundary, tie);
        double impedance = fabs(branch->r) + fabs(branch->x);
        if (known[boundary->ends[end]] + known[boundary->ends[end + 1]] == known_ends &&
            (best < 0 || impedance < least)) {
            best = tie;
            least = impedance;
        }
    }
    return best;
}

/* Prim's algorithm. With the strongest ties in the forest, an error in `s` is not magnified in
 * the flows of the others. A tree's mean voltage is followed by the flow of its first tie. */
static void grow_forest(tl_boundary *boundary) {
    bool *known = TL_NEW(bool, boundary->entry_count);
    for (int count = 0; count < boundary->entry_count;) {
        int tie = strongest(boundary, known, 1);
        if (tie < 0) {
            tie = strongest(boundary, known, 0);
            boundary->entries[count++] = (tl_boundary_entry){.tie = tie, .is_voltage = true};
        }
        int end = 2 * tie;
        boundary->entries[count++] =
            (tl_boundary_entry){.tie = tie, .from_is_known = known[boundary->ends[end]]};
        known[boundary->ends[end]] = known[boundary->ends[end + 1]] = true;
    }
    free(known);
}

static int choose(tl_boundary *boundary) {
    boundary->ends = TL_NEW(int, 2 * boundary->link->tie_count);
    number_ends(boundary);
    boundary->entries = TL_NEW(tl_boundary_entry, boundary->entry_count);
    grow_forest(boundary);
    return boundary->model->parts * boundary->entry_count;
}

static tl_boundary_entry entry_at(const tl_boundary *boundary, int index) {
    return boundary->entries[index / boundary->model->parts];
}

static bool is_flow(const tl_boundary *boundary, int index) {
    return !entry_at(boundary, index).is_voltage;
}

static double flat(const tl_boundary *boundary, int index) {
    tl_boundary_entry entry = entry_at(boundary, index);
    const tl_bus *from = &boundary->grid->buses[tl_boundary_tie(boundary, entry.tie)->from];
    double complex value = entry.is_voltage ? boundary->model->bus_injection->flat_state(from) : 0;
    return index % boundary->model->parts ? cimag(value) : creal(value);
}

/* The mean state is (state_from / ratio + state_to) / 2. */
static tl_linear expression(const tl_formulation *f, const tl_boundary *boundary, int index) {
    tl_boundary_entry entry = entry_at(boundary, index);
    const tl_branch *tie = tl_boundary_tie(boundary, entry.tie);
    tl_phasor value = tl_branch_place_of(f, boundary->link->ties[entry.tie])->series;
    if (entry.is_voltage) {
        value = tl_phasor_sum(0.5 / f->model->bus_injection->series(tie).ratio,
                              tl_formulation_state(f, tie->from), 0.5,
                              tl_formulation_state(f, tie->to));
    }
    return index % f->model->parts ? value.im : value.re;
}

static double complex entry_value(const tl_boundary *boundary, const double *s, int entry) {
    int at = entry * boundary->model->parts;
    return boundary->model->parts == 2 ? CMPLX(s[at], s[at + 1]) : s[at];
}

/* Walks the forest with state_from / ratio - state_to = flow / admittance. The caller frees the
 * result. */
static double complex *bus_states(const tl_boundary *boundary, const double *s) {
    double complex *states = TL_NEW(double complex, boundary->entry_count);
    for (int i = 0; i < boundary->entry_count; i++) {
        tl_boundary_entry entry = boundary->entries[i];
        tl_series series =
            boundary->model->bus_injection->series(tl_boundary_tie(boundary, entry.tie));
        int end = 2 * entry.tie;
        double complex *from = &states[boundary->ends[end]], *to = &states[boundary->ends[end + 1]];
        double complex drop = entry_value(boundary, s, i + entry.is_voltage) / series.admittance;
        if (entry.is_voltage) {
            *to = entry_value(boundary, s, i) - drop / 2;
        } else if (entry.from_is_known) {
            *to = *from / series.ratio - drop;
        } else {
            *from = (*to + drop) * series.ratio;
        }
    }
    return states;
}

static void flows(const tl_boundary *boundary, const double *s, tl_branch_flow *flows) {
    double complex *states = bus_states(boundary, s);
    for (int tie = 0, end = 0; tie < boundary->link->tie_count; tie++, end += 2) {
        flows[tie] = boundary->model->bus_injection->flow(tl_boundary_tie(boundary, tie),
                                                          states[boundary->ends[end]],
                                                          states[boundary->ends[end + 1]]);
    }
    free(states);
}

static void distances(const tl_boundary *boundary, const double *s, const double *other,
                      double *distances) {
    double complex *ours = bus_states(boundary, s), *theirs = bus_states(boundary, other);
    for (int tie = 0, end = 0; tie < boundary->link->tie_count; tie++, end += 2) {
        int from = boundary->ends[end], to = boundary->ends[end + 1];
        distances[tie] = fmax(cabs(ours[from] - theirs[from]), cabs(ours[to] - theirs[to]));
    }
    TL_FREE(ours, theirs);
}

static void tie_numbers(const tl_boundary *boundary, const double *s, double *numbers) {
    double complex *states = bus_states(boundary, s);
    for (int end = 0; end < 2 * boundary->link->tie_count; end++) {
        *numbers++ = creal(states[boundary->ends[end]]);
        *numbers++ = cimag(states[boundary->ends[end]]);
    }
    free(states);
}

const tl_boundary_form tl_bus_injection_boundary = {.choose = choose,
                                                    .flat = flat,
                                                    .is_flow = is_flow,
                                                    .expression = expression,
                                                    .flows = flows,
                                                    .distances = distances,
                                                    .tie_numbers = tie_numbers};
