#include "grid/phases.h"

#include "base/memory.h"

#include <math.h>

/* Half the width, in p.u. of voltage, over which a load model's corners are smoothed. */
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

tl_load_model tl_plain_load_model(double rated_vm, double exponent) {
    return (tl_load_model){rated_vm, {exponent, exponent}, exponent, 0, 0, INFINITY};
}

/* The share and its derivatives at `vm`, by the formula that holds at `where`. */
static void piece(const tl_load_model *load_model, int part, double where, double vm,
                  double share[3]) {
    double rated = load_model->rated_vm, v = vm / rated, at = where / rated;
    double linear = 0, factor = 1, exponent = 2; /* the share is linear v + factor v^exponent */
    if (at > load_model->v_low && at <= load_model->v_min) {
        factor = (pow(load_model->v_min, load_model->edge_exponent - 1) - load_model->v_low) /
                 (load_model->v_min - load_model->v_low);
        linear = load_model->v_low * (1 - factor);
    } else if (at > load_model->v_low && at > load_model->v_max) {
        factor = pow(load_model->v_max, load_model->edge_exponent - 2);
    } else if (at > load_model->v_low) {
        exponent = load_model->exponents[part];
    }
    double power = factor * pow(v, exponent);
    share[0] = linear * v + power;
    share[1] = (linear + exponent * power / v) / rated;
    share[2] = exponent * (exponent - 1) * power / (vm * vm);
}

double tl_load_model_factor(const tl_load_model *load_model, int part, double vm) {
    double share[3];
    piece(load_model, part, vm, vm, share);
    return share[0];
}

void tl_load_model_smooth_factor(const tl_load_model *load_model, int part, double vm,
                                 double share[3]) {
    double v = vm / load_model->rated_vm, width = 2 * ROUNDING * load_model->rated_vm;
    double edge = fabs(v - load_model->v_min) < fabs(v - load_model->v_max) ? load_model->v_min
                                                                            : load_model->v_max;
    double start = edge * load_model->rated_vm - width / 2, t = (vm - start) / width;
    if (!(t > 0 && t < 1)) {
        piece(load_model, part, vm, vm, share);
        return;
    }
    double rise[3];
    piece(load_model, part, start, vm, share);
    piece(load_model, part, start + width, vm, rise);
    for (int k = 0; k < 3; k++) {
        rise[k] -= share[k];
    }
    /* The weight of the upper piece has no slope at either end. */
    double weight = t * t * (3 - 2 * t), slope = 6 * t * (1 - t) / width;
    share[0] += weight * rise[0];
    share[1] += weight * rise[1] + slope * rise[0];
    share[2] += weight * rise[2] + 2 * slope * rise[1] + (6 - 12 * t) / (width * width) * rise[0];
}

int tl_bus_connections(const tl_bus_phases *bus, tl_phase_connection *connections) {
    bool is_delta = bus->floating > 0 && bus->has[0] + bus->has[1] + bus->has[2] > 1;
    int count = 0;
    for (int node = 0; node < TL_PHASES; node++) {
        int other = is_delta ? (node + 1) % TL_PHASES : TL_GROUND;
        if (bus->has[node] && (!is_delta || bus->has[other])) {
            connections[count++] = (tl_phase_connection){node, other};
        }
    }
    return count;
}

double complex tl_connection_voltage(tl_phase_connection connection,
                                     const double complex *voltages) {
    return voltages[connection.from] - (connection.to == TL_GROUND ? 0 : voltages[connection.to]);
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
