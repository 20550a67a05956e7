#include "dispatch/overlay.h"

#include "base/memory.h"
#include "dispatch/planned.h"
#include "grid/horizon.h"

tl_input tl_measured_output(const tl_inputs *inputs, const tl_area *area, int generator,
                            tl_quantity quantity) {
    tl_signal signal = {.quantity = quantity};
    TL_COPY(signal.device, area->grid.horizon.devices[generator].name, TL_DEVICE_NAME_SIZE);
    const tl_generator_phases *unit = area->grid.generators[generator].phases;
    return tl_input_total(inputs, signal, unit ? unit->count : 1);
}

tl_input tl_measured_flow(const tl_inputs *inputs, const tl_area *area, int branch,
                          tl_quantity quantity) {
    const tl_branch *b = &area->grid.branches[branch];
    return tl_input_total(inputs, (tl_signal){.quantity = quantity, .branch_row = b->row},
                          b->phases ? b->phases->count : 1);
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

/* Of the quantities that have forecasts. */
static void set(tl_grid *grid, tl_quantity quantity, int period, int at, double value) {
    if (quantity == TL_QUANTITY_LOAD_MW || quantity == TL_QUANTITY_LOAD_MVAR) {
        tl_load *load = tl_load_in(grid, period, at);
        *(quantity == TL_QUANTITY_LOAD_MW ? &load->mw : &load->mvar) = value;
    } else if (quantity == TL_QUANTITY_PRICE) {
        tl_offer_in(grid, period, at)->price = value;
    } else if (quantity == TL_QUANTITY_AVAILABLE_MW) {
        const tl_generator *generator = &grid->generators[at];
        tl_offer *offer = tl_offer_in(grid, period, at);
        double least_mw = tl_storage_of(grid, at) ? 0 : generator->p_min_mw;
        offer->p_max_mw = fmax(least_mw, fmin(value, fmax(generator->p_max_mw, offer->p_max_mw)));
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

/* A meter does not see the load that is being shed. It is added back, but only up to the load that
 * was planned for: the shedding may not have been carried out. */
static double with_shed_load(const tl_input *input, const Tieline__StepRecord *last,
                             const tl_area *area) {
    bool is_active = input->reading->signal.quantity == TL_QUANTITY_LOAD_MW;
    const Tieline__BusResult *bus = tl_planned_bus(last, area, input->at);
    for (size_t i = 0; bus && i < last->n_shedding; i++) {
        const Tieline__LostLoad *shed = last->shedding[i];
        double part = is_active ? shed->mw : shed->mvar;
        if (shed->bus_id == bus->id && shed->mw > 0 && part > 0) {
            double planned = bus->load_mw * part / shed->mw;
            return fmax(input->measured, fmin(input->measured + part, planned));
        }
    }
    return input->measured;
}

static void overlay_outputs(const tl_inputs *inputs, tl_area *area) {
    for (int g = 0; g < area->grid.generator_count; g++) {
        tl_device *device = &area->grid.horizon.devices[g];
        double p_mw = tl_measured_output(inputs, area, g, TL_QUANTITY_P_MW).measured;
        double q_mvar = tl_measured_output(inputs, area, g, TL_QUANTITY_Q_MVAR).measured;
        device->last_mw = isnan(p_mw) ? device->last_mw : p_mw;
        device->last_mvar = isnan(q_mvar) ? device->last_mvar : q_mvar;
    }
}

/* A tie that must be frozen before any flow is agreed keeps the flow that it has: as measured, else
 * as last planned. */
static void overlay_schedules(const tl_inputs *inputs, const Tieline__StepRecord *last,
                              tl_area *area) {
    for (int k = 0; k < area->link_count; k++) {
        for (int t = 0; t < area->links[k].tie_count; t++) {
            int index = area->links[k].ties[t];
            tl_branch *tie = &area->grid.branches[index];
            double complex planned = tl_planned_flow(last, area, index, 0);
            double p_mw = tl_measured_flow(inputs, area, index, TL_QUANTITY_P_MW).measured;
            double q_mvar = tl_measured_flow(inputs, area, index, TL_QUANTITY_Q_MVAR).measured;
            p_mw = isnan(p_mw) ? creal(planned) : p_mw;
            q_mvar = isnan(q_mvar) ? cimag(planned) : q_mvar;
            tie->schedule_mw = isfinite(p_mw) ? p_mw : tie->schedule_mw;
            tie->schedule_mvar = isfinite(q_mvar) ? q_mvar : tie->schedule_mvar;
        }
    }
}

void tl_inputs_overlay(const tl_inputs *inputs, const tl_schedule *schedule, int64_t step,
                       const Tieline__StepRecord *last, tl_area *area) {
    const tl_input *end = inputs->items + inputs->count;
    for (const tl_input *input = inputs->items; input < end; input++) {
        if (input->verdict == TL_INPUT_USED && input->reading->signal.is_forecast) {
            overlay_forecast(input->reading, schedule, step, input->at, &area->grid);
        }
    }
    overlay_outputs(inputs, area); /* before the states of charge, which need them */
    overlay_schedules(inputs, last, area);
    for (const tl_input *input = inputs->items; input < end; input++) {
        const tl_signal *signal = &input->reading->signal;
        if (input->verdict != TL_INPUT_USED || signal->is_forecast) {
            continue;
        }
        if (signal->quantity == TL_QUANTITY_SOC) {
            overlay_soc(input->reading, schedule, step, input->at, &area->grid);
        } else {
            set(&area->grid, signal->quantity, 0, input->at,
                signal->bus_id ? with_shed_load(input, last, area) : input->measured);
        }
    }
}
