#include "dispatch/readings.h"

#include <math.h>

#include "base/memory.h"
#include "grid/horizon.h"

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
        free(place->values);
        *place = *reading;
        place->taken_ms = fmin(reading->taken_ms, now_ms);
        place->values = TL_CLONE(double, reading->values, reading->count);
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

static bool is_fresh(const tl_reading *reading, double now_ms) {
    double age_ms = now_ms - reading->taken_ms;
    return age_ms >= -FUTURE_MS && age_ms <= reading->max_age_ms;
}

tl_input_counts tl_readings_count(const tl_readings *readings, const tl_area *area, double now_ms) {
    tl_input_counts counts = {0};
    for (int i = 0; i < readings->count; i++) {
        const tl_reading *reading = &readings->items[i];
        bool is_known = tl_signal_find(&reading->signal, area) >= 0;
        counts.unknown += !is_known;
        counts.fresh += is_known && is_fresh(reading, now_ms);
        counts.stale += is_known && !is_fresh(reading, now_ms);
    }
    return counts;
}

/* The mean over the part of the span that the forecast covers; NaN if that is under half. */
static double mean_over(const tl_reading *forecast, double from_ms, double to_ms) {
    double sum = 0, covered_ms = 0;
    for (int i = 0; i < forecast->count; i++) {
        double begins_ms = forecast->start_ms + i * forecast->interval_ms;
        double shared_ms =
            fmin(to_ms, begins_ms + forecast->interval_ms) - fmax(from_ms, begins_ms);
        sum += fmax(0, shared_ms) * forecast->values[i];
        covered_ms += fmax(0, shared_ms);
    }
    return 2 * covered_ms >= to_ms - from_ms ? sum / covered_ms : NAN;
}

static void set(tl_grid *grid, tl_quantity quantity, int period, int at, double value) {
    if (quantity <= TL_QUANTITY_LOAD_MVAR) {
        tl_load *load = tl_load_in(grid, period, at);
        *(quantity == TL_QUANTITY_LOAD_MW ? &load->mw : &load->mvar) = value;
        return;
    }
    const tl_generator *generator = &grid->generators[at];
    tl_offer *offer = tl_offer_in(grid, period, at);
    if (quantity == TL_QUANTITY_PRICE) {
        offer->price = value;
    } else if (quantity == TL_QUANTITY_AVAILABLE_MW) {
        double least_mw = tl_storage_of(grid, at) ? 0 : generator->p_min_mw;
        offer->p_max_mw = fmax(least_mw, fmin(value, fmax(generator->p_max_mw, offer->p_max_mw)));
    } else {
        grid->horizon.devices[at].last_mw = value;
    }
}

static void overlay_forecast(const tl_reading *forecast, const tl_schedule *schedule, int64_t step,
                             int at, tl_grid *grid) {
    for (int t = 0; t < grid->horizon.period_count; t++) {
        double value = t < forecast->count ? forecast->values[t] : NAN;
        if (forecast->interval_ms > 0) {
            value = mean_over(forecast, tl_schedule_begins(schedule, step + t),
                              tl_schedule_begins(schedule, step + t + 1));
        }
        if (!isnan(value)) {
            set(grid, forecast->signal.quantity, t, at, value);
        }
    }
}

/* The battery goes on at its last output from the measurement until the step begins. */
static void overlay_soc(const tl_reading *reading, const tl_schedule *schedule, int64_t step, int g,
                        tl_grid *grid) {
    tl_device *device = &grid->horizon.devices[g];
    double steps = (tl_schedule_begins(schedule, step) - reading->taken_ms) / schedule->step_ms;
    device->storage.soc = reading->values[0];
    double soc = tl_storage_after(&device->storage, isnan(device->last_mw) ? 0 : device->last_mw,
                                  fmin(fmax(steps, 0), 1) * grid->horizon.period_h);
    device->storage.soc = fmin(fmax(soc, 0), 1);
}

void tl_readings_overlay(const tl_readings *readings, const tl_schedule *schedule, int64_t step,
                         double now_ms, tl_area *area) {
    enum {
        FORECASTS,
        MEASUREMENTS,
        CHARGES, /* last, since they need the measured output */
    };
    for (int pass = FORECASTS; pass <= CHARGES; pass++) {
        for (int i = 0; i < readings->count; i++) {
            const tl_reading *reading = &readings->items[i];
            const tl_signal *signal = &reading->signal;
            int kind = signal->quantity == TL_QUANTITY_SOC ? CHARGES : !signal->is_forecast;
            int at = kind == pass && is_fresh(reading, now_ms) ? tl_signal_find(signal, area) : -1;
            if (at >= 0 && pass == FORECASTS) {
                overlay_forecast(reading, schedule, step, at, &area->grid);
            } else if (at >= 0 && pass == MEASUREMENTS) {
                set(&area->grid, signal->quantity, 0, at, reading->values[0]);
            } else if (at >= 0) {
                overlay_soc(reading, schedule, step, at, &area->grid);
            }
        }
    }
}
