/* For each meter, with the error e and the innovation n = e - offset,
 *
 *     offset += GAIN n,    trend += TREND_GAIN (n - trend).
 *
 * While the error drifts, as it does with the load, the next one is near offset + trend. The band
 * from `low` to `high` covers both. It widens at once and narrows slowly, so noise leaves a margin
 * of its own size, and one good reading relaxes nothing much. A lower limit rises by -low and an
 * upper one falls by `high`. */
#include "dispatch/feedback.h"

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

/* The bounds on a voltage's offset and on its change in a step, p.u. */
static const double MOST_VM_OFFSET = 0.08, MOST_VM_CHANGE = 0.03;
/* A device has moved once it is this share of the way to its new set-point. Moves of less than this
 * share of its size do not count. */
static const double MOVED_SHARE = 0.5, LEAST_MOVE_SHARE = 0.05;

static double clamp(double value, double most) {
    return fmax(-most, fmin(most, value));
}

static void follow(tl_offset *offset) {
    double low = offset->value + fmin(0, offset->trend),
           high = offset->value + fmax(0, offset->trend);
    offset->low = fmin(low, offset->low + NARROWING * (low - offset->low));
    offset->high = fmax(high, offset->high + NARROWING * (high - offset->high));
}

/* The first error is no innovation, but all that is known. */
static void take_error(tl_offset *offset, const tl_input *input, double share, double growth) {
    bool is_voltage = tl_is_voltage(&input->reading->signal);
    double innovation = clamp(input->measured - input->planned - offset->value,
                              is_voltage ? MOST_VM_CHANGE : INFINITY);
    if (offset->updates == 0) {
        offset->value = (share < 1 ? GAIN : 1) * innovation;
    } else {
        offset->value += share * GAIN * innovation;
        offset->trend += share * TREND_GAIN * (innovation - offset->trend);
    }
    offset->value *= fmax(1, fmin(MOST_GROWTH, growth));
    offset->value = clamp(offset->value, is_voltage ? MOST_VM_OFFSET : INFINITY);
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

static bool has_offset(const tl_signal *signal) {
    return tl_is_voltage(signal) || tl_is_flow(signal);
}

void tl_feedback_update(const tl_input_context *c, const tl_inputs *inputs,
                        tl_feedback_events events, tl_meters *meters) {
    for (tl_meter_memory *meter = meters->items; meter < meters->items + meters->count; meter++) {
        meter->offset = events.switched_last ? meter->previous_offset : meter->offset;
        meter->previous_offset = meter->offset;
        if (!tl_input_used(inputs, &meter->signal)) {
            fade(&meter->offset);
        }
    }
    bool has_lagged = has_device_lagged(c, inputs);
    for (const tl_input *input = inputs->items; input < inputs->items + inputs->count; input++) {
        bool is_believed = input->verdict == TL_INPUT_USED || input->verdict == TL_INPUT_FROZEN;
        if (!has_offset(&input->reading->signal) || !is_believed) {
            continue;
        }
        tl_meter_memory *meter = tl_meter_of(meters, &input->reading->signal);
        if (input->verdict == TL_INPUT_FROZEN) {
            /* What it seemed to say since it froze was false. */
            meter->offset = meter->repeats == TL_FROZEN ? meter->offset : meter->first_offset;
            meter->previous_offset = meter->offset;
        } else if (isfinite(input->planned) && input->reading->taken_ms != meter->taken_ms &&
                   !events.is_plan_void && (input->is_settled || !has_lagged)) {
            take_error(&meter->offset, input,
                       input->is_settled && !events.was_cut_off ? 1 : CAUTIOUS_SHARE,
                       events.load_growth);
        }
    }
}
