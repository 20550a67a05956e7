#include "grid/phases.h"

#include "base/memory.h"

#include <math.h>

static const double ROUNDING = 0.002;

void tl_label_set(char *name, const char *text) {
    memcpy(name, text, strnlen(text, TL_LABEL_SIZE - 1));
}

tl_bus_phases *tl_bus_phases_copy(const tl_bus_phases *phases, bool with_loads) {
    if (!phases) {
        return NULL;
    }
    tl_bus_phases *copy = TL_CLONE(tl_bus_phases, phases, 1);
    copy->loads = NULL;
    copy->load_count = 0;
    for (int i = 0; with_loads && i < phases->load_count; i++) {
        *TL_APPEND(copy->loads, copy->load_count) = phases->loads[i];
    }
    return copy;
}

tl_branch_phases *tl_branch_phases_copy(const tl_branch_phases *phases) {
    return phases ? TL_CLONE(tl_branch_phases, phases, 1) : NULL;
}

tl_generator_phases *tl_generator_phases_copy(const tl_generator_phases *phases) {
    return phases ? TL_CLONE(tl_generator_phases, phases, 1) : NULL;
}

void tl_bus_phases_free(tl_bus_phases *phases) {
    if (phases) {
        TL_FREE(phases->loads, phases);
    }
}

tl_load_law tl_plain_law(double rated_vm, double exponent) {
    return (tl_load_law){rated_vm, {exponent, exponent}, exponent, 0, 0, INFINITY};
}

/* The share and its derivatives at `vm`, by the formula that holds at `where`. */
static void piece(const tl_load_law *law, int part, double where, double vm, double share[3]) {
    double rated = law->rated_vm, v = vm / rated, at = where / rated;
    double linear = 0, factor = 1, exponent = 2; /* the share is linear v + factor v^exponent */
    if (at > law->v_low && at <= law->v_min) {
        factor = (pow(law->v_min, law->edge_exponent - 1) - law->v_low) / (law->v_min - law->v_low);
        linear = law->v_low * (1 - factor);
    } else if (at > law->v_low && at > law->v_max) {
        factor = pow(law->v_max, law->edge_exponent - 2);
    } else if (at > law->v_low) {
        exponent = law->exponents[part];
    }
    double power = factor * pow(v, exponent);
    share[0] = linear * v + power;
    share[1] = (linear + exponent * power / v) / rated;
    share[2] = exponent * (exponent - 1) * power / (vm * vm);
}

double tl_law_share(const tl_load_law *law, int part, double vm) {
    double share[3];
    piece(law, part, vm, vm, share);
    return share[0];
}

void tl_law_smooth_share(const tl_load_law *law, int part, double vm, double share[3]) {
    double v = vm / law->rated_vm, width = 2 * ROUNDING * law->rated_vm;
    double edge = fabs(v - law->v_min) < fabs(v - law->v_max) ? law->v_min : law->v_max;
    double start = edge * law->rated_vm - width / 2, t = (vm - start) / width;
    if (!(t > 0 && t < 1)) {
        piece(law, part, vm, vm, share);
        return;
    }
    double rise[3];
    piece(law, part, start, vm, share);
    piece(law, part, start + width, vm, rise);
    for (int k = 0; k < 3; k++) {
        rise[k] -= share[k];
    }
    /* The weight of the upper piece has no slope at either end. */
    double weight = t * t * (3 - 2 * t), slope = 6 * t * (1 - t) / width;
    share[0] += weight * rise[0];
    share[1] += weight * rise[1] + slope * rise[0];
    share[2] += weight * rise[2] + 2 * slope * rise[1] + (6 - 12 * t) / (width * width) * rise[0];
}

int tl_bus_legs(const tl_bus_phases *bus, tl_leg *legs) {
    bool is_delta = bus->floating > 0 && bus->has[0] + bus->has[1] + bus->has[2] > 1;
    int count = 0;
    for (int node = 0; node < TL_PHASES; node++) {
        int other = is_delta ? (node + 1) % TL_PHASES : TL_GROUND;
        if (bus->has[node] && (!is_delta || bus->has[other])) {
            legs[count++] = (tl_leg){node, other};
        }
    }
    return count;
}

double complex tl_leg_voltage(tl_leg leg, const double complex *voltages) {
    return voltages[leg.from] - (leg.to == TL_GROUND ? 0 : voltages[leg.to]);
}

double tl_common_turns(const tl_branch_end *end, int conductor) {
    return end->turns[conductor][0] + end->turns[conductor][1] + end->turns[conductor][2];
}

double complex tl_end_voltage(const tl_branch_end *end, int conductor,
                              const double complex *voltages) {
    double complex sum = 0;
    for (int node = 0; node < TL_PHASES; node++) {
        sum += end->turns[conductor][node] * voltages[node];
    }
    return sum;
}

double complex tl_end_current(const tl_branch_phases *branch, int end, int node,
                              const double complex *voltages, const double complex *currents) {
    double complex sum = 0;
    for (int k = 0; k < branch->count; k++) {
        sum += (end ? -1 : 1) * branch->ends[end].turns[k][node] * currents[k];
    }
    for (int other = 0; other < TL_PHASES; other++) {
        sum += branch->ends[end].shunt[node][other] * voltages[other];
    }
    return sum;
}

double complex tl_end_power(const tl_branch_phases *branch, int end, const double complex *voltages,
                            const double complex *currents) {
    double complex sum = 0;
    for (int node = 0; node < TL_PHASES; node++) {
        sum += voltages[node] * conj(tl_end_current(branch, end, node, voltages, currents));
    }
    return sum;
}
