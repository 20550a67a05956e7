#include "grid/check.h"

#include <math.h>

enum {
    BISECTIONS = 100 /* more than a double has bits */
};

/* A second derivative may be this much below zero, relative to the quadratic coefficient. */
static const double CURVATURE_ROUNDING = 1e-12;

/* Published points are rounded, so slopes that are meant to be equal differ by about this share. */
static const double slope_rounding = 1e-3;

/* Stands in for an absent limit: no output in MW comes near it. */
static const double widest_output = 1e9;

static bool check_piecewise(const tl_cost *cost, tl_error *error) {
    double steepest = -INFINITY;
    const double *point = cost->values;
    for (int k = 1; k < cost->count; k++, point += 2) {
        double slope = (point[3] - point[1]) / (point[2] - point[0]);
        if (point[2] <= point[0] || !isfinite(slope)) {
            return tl_fail(error, "has a point at %g after one at %g; outputs must rise", point[2],
                           point[0]);
        }
        if (slope < steepest - slope_rounding * fabs(steepest)) {
            return tl_fail(error, "is not convex: its slope falls from %g to %g at output %g",
                           steepest, slope, point[0]);
        }
        steepest = fmax(steepest, slope);
    }
    return true;
}

static double derivative(const tl_cost *cost, int order, double output) {
    double value = 0;
    for (int k = cost->count - 1; k >= order; k--) {
        double coefficient = cost->values[k];
        for (int j = 0; j < order; j++) {
            coefficient *= k - j;
        }
        value = value * output + coefficient;
    }
    return value;
}

/* Where a derivative that is monotone from `low` to `high` changes sign, or else `high`. */
static double bisect(const tl_cost *cost, int order, double low, double high) {
    bool starts_negative = derivative(cost, order, low) < 0;
    for (int step = 0; step < BISECTIONS; step++) {
        double middle = (low + high) / 2;
        if ((derivative(cost, order, middle) < 0) == starts_negative) {
            low = middle;
        } else {
            high = middle;
        }
    }
    return high;
}

/* Each derivative is monotone between the zeros of the next. Working down from the highest finds
 * the zeros of the third, and the curvature is least at one of these or at an end. */
static bool check_polynomial(const tl_cost *cost, double low, double high, tl_error *error) {
    double points[TL_COEFFICIENT_LIMIT] = {low, high};
    int count = 2;
    for (int order = cost->count - 2; order >= 3; order--) {
        points[count] = high;
        for (int k = count - 1; k > 0; k--) {
            points[k] = bisect(cost, order, points[k - 1], points[k]);
        }
        count++;
    }
    for (int k = 0; k < count; k++) {
        double curvature = derivative(cost, 2, points[k]);
        double rounding = cost->count > 3 ? CURVATURE_ROUNDING * fmax(1, fabs(cost->values[2])) : 0;
        if (!(curvature >= -rounding)) {
            return tl_fail(error, "is not convex: its second derivative is %g at output %g",
                           curvature, points[k]);
        }
    }
    return true;
}

bool tl_cost_check(const tl_cost *cost, double low, double high, tl_error *error) {
    if (cost->kind == TL_COST_NONE) {
        return true;
    }
    bool piecewise = cost->kind == TL_COST_PIECEWISE;
    if (piecewise && cost->count < 2) {
        return tl_fail(error, "is piecewise linear, so it needs at least two points");
    }
    if (!piecewise && (cost->count < 1 || cost->count > TL_COEFFICIENT_LIMIT)) {
        return tl_fail(error, "has %d coefficients; it can have 1 to %d", cost->count,
                       TL_COEFFICIENT_LIMIT);
    }
    for (int k = 0; k < (piecewise ? 2 * cost->count : cost->count); k++) {
        if (!isfinite(cost->values[k])) {
            return tl_fail(error, "holds %s", isnan(cost->values[k]) ? "NaN" : "Inf");
        }
    }
    if (piecewise) {
        return check_piecewise(cost, error);
    }
    return low >= high ||
           check_polynomial(cost, fmax(low, -widest_output), fmin(high, widest_output), error);
}
