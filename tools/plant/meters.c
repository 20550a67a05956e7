/* What the meters report: the truth, with their noise, their resolution and their faults. */
#include "base/random.h"
#include "plant/internal.h"

/* The time of the meter's last report up to `until_s`. */
static double last_report_s(const tl_meter *meter, double until_s) {
    return meter->interval_s > 0
               ? fmin(until_s, floor(until_s / meter->interval_s) * meter->interval_s)
               : until_s;
}

double tl_plant_next_report(const tl_plant *plant, double until_s) {
    double next_s = INFINITY;
    for (int m = 0; m < plant->file->meter_count; m++) {
        double time_s = last_report_s(&plant->file->meters[m], until_s);
        next_s = time_s > plant->now_s ? fmin(next_s, time_s) : next_s;
    }
    return next_s;
}

static double part_of_power(const tl_signal *signal, double complex mva) {
    bool is_active =
        signal->quantity == TL_QUANTITY_P_MW || signal->quantity == TL_QUANTITY_LOAD_MW;
    return is_active ? creal(mva) : cimag(mva);
}

static double mean_vm(const tl_bus *bus, const double *vm) {
    int nodes = 0;
    for (int node = 0; bus->phases && node < TL_PHASES; node++) {
        nodes += bus->phases->has[node];
    }
    return (vm[0] + vm[1] + vm[2]) / (nodes ? nodes : 1);
}

/* NaN if the power flow has failed. */
static double electrical_value(tl_plant *plant, const tl_meter *meter) {
    const tl_plant_state *state = tl_plant_solve(plant);
    const tl_signal *signal = &meter->signal;
    int at = meter->element;
    if (state->failure) {
        return NAN;
    }
    if (signal->quantity == TL_QUANTITY_VM_PU) {
        return signal->phase ? state->buses[at].vm[signal->phase - 1]
                             : mean_vm(&plant->grid->buses[at], state->buses[at].vm);
    }
    if (signal->bus_id) {
        return part_of_power(signal, state->buses[at].mva);
    }
    const double complex *mva =
        signal->branch_row ? state->branches[at].mva[meter->end] : state->units[at].mva;
    return part_of_power(signal, signal->phase ? mva[signal->phase - 1] : tl_phase_sum(mva));
}

/* `step` is the one under way, or for a forecast any later one. */
static double true_value(tl_plant *plant, const tl_meter *meter, double step) {
    switch (meter->signal.quantity) {
    case TL_QUANTITY_AVAILABLE_MW:
        return tl_plant_offer(plant, step, meter->element).p_max_mw;
    case TL_QUANTITY_PRICE:
        return tl_plant_offer(plant, step, meter->element).price;
    case TL_QUANTITY_SOC:
        return plant->devices[meter->element].soc;
    case TL_QUANTITY_CLOSED:
        return tl_plant_status(plant, TL_PLANT_SWITCH, meter->element, true);
    case TL_QUANTITY_IN_SERVICE:
        return tl_plant_status(plant, TL_PLANT_SERVICE, meter->element, true);
    default:
        return meter->signal.is_forecast
                   ? part_of_power(&meter->signal, tl_plant_demand(plant, step, meter->element))
                   : electrical_value(plant, meter);
    }
}

/* A standard normal number, by the Box-Muller transform. */
static double draw_normal(tl_random *random) {
    double radius = sqrt(-2 * log(1 - tl_random_unit(random)));
    return radius * cos(2 * M_PI * tl_random_unit(random));
}

static double with_noise(const tl_meter *meter, double value, tl_random *random) {
    if (tl_signal_is_status(&meter->signal)) {
        return value;
    }
    value += hypot(meter->noise, meter->relative_noise * value) * draw_normal(random);
    if (meter->resolution > 0) {
        value = round(value / meter->resolution) * meter->resolution;
    }
    return meter->signal.quantity == TL_QUANTITY_SOC ? fmax(0, fmin(1, value)) : value;
}

static bool is_fault_of(const tl_plant *plant, const tl_plant_event *event, int m) {
    return event->kind == TL_PLANT_METER && event->element == m &&
           tl_event_holds(event, plant->now_s);
}

/* `previous` is NaN if the meter has not reported before. Returns NaN if it is silent. */
static double with_faults(const tl_plant *plant, int m, double value, double previous) {
    bool is_frozen = false;
    for (int e = 0; e < plant->file->event_count; e++) {
        const tl_plant_event *event = &plant->file->events[e];
        if (!is_fault_of(plant, event, m)) {
            continue;
        }
        switch (event->fault) {
        case TL_METER_SILENT:
            return NAN;
        case TL_METER_FROZEN:
            is_frozen = !isnan(previous);
            break;
        case TL_METER_VALUE:
            value = event->value;
            break;
        case TL_METER_FACTOR:
            value *= event->value;
            break;
        case TL_METER_BIAS:
            value += event->value;
            break;
        case TL_METER_SOUND:
            break;
        }
    }
    return is_frozen ? previous : value;
}

/* The noise follows from the seed, the meter and the time alone, so two runs that differ in their
 * control see the same noise. */
static void make_report(tl_plant *plant, int m) {
    const tl_meter *meter = &plant->file->meters[m];
    tl_meter_report *report = &plant->reports[m];
    uint64_t stream = tl_digest(plant->file->seed, (uint64_t)m);
    tl_random random = {tl_digest(stream, (uint64_t)llround(1e3 * plant->now_s))};
    double step = tl_plant_step(plant);
    report->is_silent = true;
    for (int t = 0; t < report->count; t++) {
        double previous = isfinite(report->taken_s) ? report->values[t] : NAN;
        double value = with_noise(meter, true_value(plant, meter, step + t), &random);
        value = with_faults(plant, m, value, previous);
        if (!isfinite(value)) {
            return;
        }
        report->values[t] = value;
    }
    report->is_silent = false;
    report->taken_s = plant->now_s;
    report->start_s = step * plant->step_s;
}

void tl_plant_make_reports(tl_plant *plant, double until_s) {
    for (int m = 0; m < plant->file->meter_count; m++) {
        bool is_first = !isfinite(plant->reports[m].taken_s);
        if (is_first || last_report_s(&plant->file->meters[m], until_s) == plant->now_s) {
            make_report(plant, m);
        }
    }
}
