#include "dispatch/readings.h"

#include <math.h>

#include "base/memory.h"

static const double FUTURE_MS = 5000; /* a meter's clock may be this far ahead */
static const double LARGEST = 1e9;

static bool check(const tl_reading *reading, double now_ms, tl_error *error) {
    if (!(reading->taken_ms <= now_ms + FUTURE_MS)) {
        return tl_fail(error, "its time is %g s in the future", (reading->taken_ms - now_ms) / 1e3);
    }
    for (int i = 0; i < reading->count; i++) {
        double value = reading->values[i];
        if (reading->signal.quantity == TL_QUANTITY_SOC && !(value >= 0 && value <= 1)) {
            return tl_fail(error, "a state of charge is from 0 to 1, not %g", value);
        }
        if (tl_signal_is_status(&reading->signal) && value != 0 && value != 1) {
            return tl_fail(error, "a position is 0 or 1, not %g", value);
        }
        if (!(fabs(value) <= LARGEST)) {
            return tl_fail(error, "the value %g is out of range", value);
        }
    }
    return true;
}

/* That of the signal, else a new one, else the oldest. */
static tl_reading *place_for(tl_readings *readings, const tl_signal *signal) {
    int oldest = 0;
    for (int i = 0; i < readings->count; i++) {
        if (tl_signal_equals(&readings->items[i].signal, signal)) {
            return &readings->items[i];
        }
        oldest = readings->items[i].taken_ms < readings->items[oldest].taken_ms ? i : oldest;
    }
    return readings->count < TL_READING_LIMIT ? TL_APPEND(readings->items, readings->count)
                                              : &readings->items[oldest];
}

bool tl_readings_put(tl_readings *readings, const tl_reading *reading, double now_ms,
                     tl_error *error) {
    if (!check(reading, now_ms, error)) {
        return false;
    }
    tl_reading *place = place_for(readings, &reading->signal);
    /* One from the future is left over from before the clock was set back. */
    if (!place->values || reading->taken_ms >= place->taken_ms || place->taken_ms > now_ms) {
        tl_reading next = *reading;
        next.taken_ms = fmin(reading->taken_ms, now_ms);
        next.values = TL_CLONE(double, reading->values, reading->count);
        next.samples[0] = (tl_sample){next.taken_ms, next.values[0]};
        next.sample_count = 1;
        bool has_history = place->values && tl_signal_equals(&place->signal, &next.signal);
        for (int i = 0;
             has_history && i < place->sample_count && next.sample_count < TL_SAMPLES_KEPT; i++) {
            if (place->samples[i].taken_ms < next.taken_ms) {
                next.samples[next.sample_count++] = place->samples[i];
            }
        }
        free(place->values);
        *place = next;
    }
    return true;
}

void tl_readings_clear(tl_readings *readings) {
    for (int i = 0; i < readings->count; i++) {
        free(readings->items[i].values);
    }
    free(readings->items);
    *readings = (tl_readings){0};
}

bool tl_reading_is_fresh(const tl_reading *reading, double now_ms) {
    double age_ms = now_ms - reading->taken_ms;
    return tl_signal_is_status(&reading->signal) ||
           (age_ms >= -FUTURE_MS && age_ms <= reading->max_age_ms);
}

tl_input_counts tl_readings_count(const tl_readings *readings, const tl_area *area, double now_ms) {
    tl_input_counts counts = {0};
    for (int i = 0; i < readings->count; i++) {
        const tl_reading *reading = &readings->items[i];
        bool is_known = tl_signal_find(&reading->signal, area) >= 0;
        counts.unknown += !is_known;
        counts.fresh += is_known && tl_reading_is_fresh(reading, now_ms);
        counts.stale += is_known && !tl_reading_is_fresh(reading, now_ms);
    }
    return counts;
}
