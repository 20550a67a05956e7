#include "flow/newton.h"

#include "base/memory.h"

#include <float.h>
#include <math.h>
#include <suitesparse/klu.h>

enum {
    MAX_ITERATIONS = 30
};

/* Of the largest power imbalance at a bus, p.u. The second is the most that rounding may excuse. */
static const double TOLERANCE = 1e-10, LOOSEST_TOLERANCE = 1e-6;
/* The rounding error of a bus's injection, in units of the last place of the largest admittance. */
static const double ROUNDING_ULPS = 16;

/* Bus k has unknowns 2k (angle) and 2k + 1 (magnitude), and rows 2k (P) and 2k + 1 (Q). An unknown
 * that is fixed has a row and column of the identity. */
typedef struct {
    const tl_network *network;
    double complex *voltage, *power;
    double *step;
    int *start, *rows;
    double *values;
} linearisation;

static bool is_free(const tl_network *network, int unknown) {
    tl_bus_type role = network->role[unknown / 2];
    return unknown % 2 == 0 ? role != TL_BUS_REFERENCE : role == TL_BUS_PQ;
}

/* Rounding in Y V puts a floor under the imbalance, which shows next to very short branches. */
static double reachable_tolerance(const tl_network *network) {
    double largest = 0;
    for (int e = 0; e < network->start[network->bus_count]; e++) {
        largest = fmax(largest, cabs(network->entries[e].y));
    }
    return fmin(fmax(TOLERANCE, ROUNDING_ULPS * DBL_EPSILON * largest), LOOSEST_TOLERANCE);
}

/* Puts the imbalances into `step`, and returns the largest. */
static double measure(linearisation *at, const double *vm, const double *va_rad, int *worst_bus) {
    const tl_network *network = at->network;
    for (int k = 0; k < network->bus_count; k++) {
        at->voltage[k] = vm[k] * cexp(I * va_rad[k]);
    }
    tl_network_injections(network, at->voltage, at->power);
    double largest = 0;
    for (int u = 0; u < 2 * network->bus_count; u++) {
        double complex lack = network->scheduled[u / 2] - at->power[u / 2];
        double part = u % 2 == 0 ? creal(lack) : cimag(lack);
        at->step[u] = is_free(network, u) ? part : 0;
        double size = isnan(at->step[u]) ? INFINITY : fabs(at->step[u]);
        if (size > largest) {
            largest = size;
            *worst_bus = u / 2;
        }
    }
    return largest;
}

/* With T = Vi conj(Yik Vk), and Si its sum over k:
 * dSi/dVa_k = j (Si [i = k] - T) and dSi/dVm_k = (Si [i = k] + T) / Vm_k. */
static void differentiate(linearisation *at, const double *vm) {
    const tl_network *network = at->network;
    int used = 0;
    for (int u = 0; u < 2 * network->bus_count; u++) {
        int k = u / 2;
        at->start[u] = used;
        if (!is_free(network, u)) {
            at->rows[used] = u;
            at->values[used++] = 1;
            continue;
        }
        for (int e = network->start[k]; e < network->start[k + 1]; e++) {
            int i = network->entries[e].bus;
            double complex term = at->voltage[i] * conj(network->entries[e].y * at->voltage[k]);
            double complex own = i == k ? at->power[i] : 0;
            double complex slope = u % 2 == 0 ? I * (own - term) : (own + term) / vm[k];
            for (int row = 2 * i; row < 2 * i + 2; row++) {
                if (is_free(network, row)) {
                    at->rows[used] = row;
                    at->values[used++] = row % 2 == 0 ? creal(slope) : cimag(slope);
                }
            }
        }
    }
    at->start[2 * network->bus_count] = used;
}

/* Turns the imbalances in `step` into the Newton step. Fails on a singular Jacobian. */
static bool solve_step(linearisation *at) {
    int size = 2 * at->network->bus_count;
    klu_common common;
    klu_defaults(&common);
    klu_symbolic *pattern = klu_analyze(size, at->start, at->rows, &common);
    klu_numeric *factors = klu_factor(at->start, at->rows, at->values, pattern, &common);
    bool solved = factors && klu_solve(pattern, factors, size, 1, at->step, &common);
    klu_free_numeric(&factors, &common);
    klu_free_symbolic(&pattern, &common);
    return solved;
}

static tl_newton_report iterate(linearisation *at, double *vm, double *va_rad) {
    double tolerance = reachable_tolerance(at->network);
    tl_newton_report report = {.imbalance = INFINITY};
    for (;; report.iterations++) {
        int worst_bus = 0;
        double imbalance = measure(at, vm, va_rad, &worst_bus);
        if (imbalance < report.imbalance) {
            report.imbalance = imbalance;
            report.worst_bus = worst_bus;
        }
        report.converged = imbalance <= tolerance;
        if (report.converged || isinf(imbalance) || report.iterations == MAX_ITERATIONS) {
            return report;
        }
        differentiate(at, vm);
        if (!solve_step(at)) {
            return report;
        }
        for (int k = 0; k < at->network->bus_count; k++) {
            va_rad[k] += at->step[2 * k];
            vm[k] += at->step[2 * k + 1];
            if (vm[k] < 0) {
                vm[k] = -vm[k];
                va_rad[k] = remainder(va_rad[k] + M_PI, 2 * M_PI);
            }
        }
    }
}

tl_newton_report tl_newton_flow(const tl_network *network, double *vm, double *va_rad) {
    int count = network->bus_count;
    linearisation at = {.network = network,
                        .voltage = TL_NEW(double complex, count),
                        .power = TL_NEW(double complex, count),
                        .step = TL_NEW(double, 2 * count),
                        .start = TL_NEW(int, 2 * count + 1),
                        .rows = TL_NEW(int, 4 * network->start[count]),
                        .values = TL_NEW(double, 4 * network->start[count])};
    tl_newton_report report = iterate(&at, vm, va_rad);
    free(at.voltage);
    free(at.power);
    free(at.step);
    free(at.start);
    free(at.rows);
    free(at.values);
    return report;
}
