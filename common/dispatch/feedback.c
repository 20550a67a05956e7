/* For each meter, with the error e and the innovation n = e - offset,
 *
 *     offset += GAIN n,    trend += TREND_GAIN (n - trend).
 *
 * While the error drifts, as it does with the load, the next one is near offset + trend. The band
 * from `low` to `high` covers both. It widens at once and narrows slowly, so noise leaves a margin
 * of its own size, and one good reading relaxes nothing much. A lower limit rises by -low and an
 * upper one falls by `high`. */
#include "dispatch/feedback.h"

#include "base/clamp.h"
#include "dispatch/planned.h"

/* With one step of delay, the loop is stable while the grid responds less than 2 / GAIN times as
 * much as the model does. */
static const double GAIN = 0.7;
/* Faster ones would follow a turn of the load sooner, but would follow noise too. */
static const double TREND_GAIN = 0.4, NARROWING = 0.5;
/* The gain's share for a reading that may be from before the devices had moved, or when frozen ties
 * hid a part of the grid's response from the model. */
static const double CAUTIOUS_SHARE = 0.5;
/* Most of a model's error grows with the load, so an offset is raised ahead of it, by at most this.
 */
static const double MOST_GROWTH = 1.5;
/* What is left each step of an offset without a meter. Its half-life is 34 steps. */
static const double FADING = 0.98;

/* The bound on the change of a voltage's offset in a step, p.u. */
static const double MOST_VM_CHANGE = 0.03;
/* A jump that nothing confirms is followed only this far, p.u. That is enough to see whether the
 * meter answers, and costs little if it is stuck. */
static const double PROBE_VM_PU = 0.005;
/* A device has moved once it is this share of the way to its new set-point. Moves of less than this
 * share of its size do not count. */
static const double MOVED_SHARE = 0.5, LEAST_MOVE_SHARE = 0.05;

static void follow(tl_offset *offset) {
    double low = offset->value + fmin(0, offset->trend),
           high = offset->value + fmax(0, offset->trend);
    offset->low = fmin(low, offset->low + NARROWING * (low - offset->low));
    offset->high = fmax(high, offset->high + NARROWING * (high - offset->high));
}

/* A jump is confirmed by another meter that has moved the same way, or by the meter's own last
 * value, if that was another one and showed the jump too. */
static bool is_confirmed(const tl_inputs *inputs, const tl_input *jump, const tl_meters *meters) {
    const tl_meter_memory *own = tl_meter_find(meters, &jump->reading->signal);
    double way = copysign(1, jump->measured - jump->planned - own->offset.value);
    bool is_confirmed = jump->reading->values[0] != own->value &&
                        way * (own->value - own->first_planned - own->offset.value) > PROBE_VM_PU;
    for (const tl_input *other = inputs->items; other < inputs->items + inputs->count; other++) {
        const tl_signal *signal = &other->reading->signal;
        if (other != jump && other->verdict == TL_INPUT_USED && tl_is_voltage(signal)) {
            const tl_meter_memory *meter = tl_meter_find(meters, signal);
            double offset = meter ? meter->previous_offset.value : 0;
            is_confirmed |= way * (other->measured - other->planned - offset) > PROBE_VM_PU;
        }
    }
    return is_confirmed;
}

static double most_change(const tl_inputs *inputs, const tl_input *input, const tl_meters *meters) {
    if (!tl_is_voltage(&input->reading->signal)) {
        return INFINITY;
    }
    return input->has_jumped && !is_confirmed(inputs, input, meters) ? PROBE_VM_PU : MOST_VM_CHANGE;
}

/* The first error is no innovation, but all that is known. */
static void take_error(tl_offset *offset, const tl_input *input, double most, double share,
                       double growth) {
    bool is_voltage = tl_is_voltage(&input->reading->signal);
    double innovation = tl_clamp_magnitude(input->measured - input->planned - offset->value, most);
    if (offset->updates == 0) {
        offset->value = (share < 1 ? GAIN : 1) * innovation;
    } else {
        offset->value += share * GAIN * innovation;
        offset->trend += share * TREND_GAIN * (innovation - offset->trend);
    }
    offset->value *= fmax(1, fmin(MOST_GROWTH, growth));
    offset->value = tl_clamp_magnitude(offset->value, is_voltage ? TL_MOST_VM_OFFSET : INFINITY);
    offset->updates += offset->updates < UINT32_MAX;
    follow(offset);
}

static void fade(tl_offset *offset) {
    offset->value *= FADING;
    offset->trend = 0;
    follow(offset);
}

/* Whether a device's own meter shows that it is still nearer to its earlier set-point. */
static bool has_device_lagged(const tl_input_context *c, const tl_inputs *inputs) {
    for (const tl_input *input = inputs->items; input < inputs->items + inputs->count; input++) {
        const tl_signal *signal = &input->reading->signal;
        bool is_output = signal->device[0] && (signal->quantity == TL_QUANTITY_P_MW ||
                                               signal->quantity == TL_QUANTITY_Q_MVAR);
        if (input->verdict == TL_INPUT_USED && is_output &&
            c->step->grid.buses[tl_input_bus(input, c->step)].type != TL_BUS_REFERENCE) {
            double move =
                fabs(input->planned - tl_planned_value(c->before, c->step, signal, input->at));
            if (move > LEAST_MOVE_SHARE * tl_device_size(&c->scenario->grid, input->at) &&
                fabs(input->measured - input->planned) > (1 - MOVED_SHARE) * move) {
                return true;
            }
        }
    }
    return false;
}

void tl_feedback_update(const tl_input_context *c, const tl_inputs *inputs,
                        tl_feedback_events events, tl_meters *meters) {
    for (int m = 0; m < meters->count; m++) {
        tl_meter_memory *meter = &meters->items[m];
        meter->offset = events.undoes_last ? meter->previous_offset : meter->offset;
        meter->previous_offset = meter->offset;
        if (!tl_input_used(inputs, &meter->signal)) {
            fade(&meter->offset);
            fade(&meter->first_offset);
        }
    }
    bool has_lagged = has_device_lagged(c, inputs);
    for (const tl_input *input = inputs->items; input < inputs->items + inputs->count; input++) {
        if (!tl_has_offset(&input->reading->signal) || input->verdict == TL_INPUT_STALE ||
            input->verdict == TL_INPUT_IGNORED) {
            continue;
        }
        tl_meter_memory *meter = tl_meter_of(meters, &input->reading->signal);
        if (input->verdict != TL_INPUT_USED) {
            /* The last value that a refused meter gave may have been false already. */
            meter->offset = meter->previous_offset = meter->first_offset;
        } else if (isfinite(input->planned) && input->reading->taken_ms != meter->taken_ms &&
                   !events.is_plan_void && (input->is_settled || !has_lagged)) {
            take_error(&meter->offset, input, most_change(inputs, input, meters),
                       input->is_settled && !events.was_cut_off ? 1 : CAUTIOUS_SHARE,
                       events.load_growth);
        }
    }
}
