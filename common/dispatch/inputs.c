#include "dispatch/inputs.h"

#include <stdarg.h>
#include <stdio.h>

#include "base/memory.h"
#include "dispatch/planned.h"
#include "grid/graph.h"
#include "grid/horizon.h"

/* A meter is frozen if its value has come again in so many steps, while what it should show has
 * moved by more than a coarse meter's resolution. A load's profile says less, and needs more. */
static const uint32_t FROZEN_STEPS = 2, FROZEN_LOAD_STEPS = 8;
static const double FROZEN_VM_PU = 0.003, FROZEN_POWER_SHARE = 0.1, FROZEN_LOAD_SHARE = 0.25;

/* No error of a model's loads and impedances explains a voltage this far from the plan. */
static const double MOST_VM_ERROR = 0.1;
/* Two meters' errors may differ by this, and by as much again as their planned voltages do. */
static const double MOST_VM_DISAGREEMENT = 0.02;
/* A voltage has jumped if it is this far from the plan and its offset, or from the plan alone while
 * it has no offset. */
static const double JUMP_VM_PU = 0.01, FIRST_JUMP_VM_PU = 0.03;
enum {
    WITNESSES = 2 /* a meter is refused if this many nearest ones all contradict it */
};

/* A branch that is said to be open still carries power if it has this share of its planned flow,
 * and more than this in p.u. */
static const double STILL_FLOWING_SHARE = 0.5, LEAST_FLOW_PU = 1e-3;

static void refuse(tl_input *input, tl_input_verdict verdict, const char *format, ...) TL_PRINTF(3);

static void refuse(tl_input *input, tl_input_verdict verdict, const char *format, ...) {
    input->verdict = verdict;
    va_list arguments;
    va_start(arguments, format);
    vsnprintf(input->reason, sizeof input->reason, format, arguments);
    va_end(arguments);
}

int tl_input_bus(const tl_input *input, const tl_area *area) {
    const tl_signal *signal = &input->reading->signal;
    return signal->bus_id       ? input->at
           : signal->branch_row ? tl_own_end(area, input->at)
                                : area->grid.generators[input->at].bus;
}

/* The step whose set-points were in force at that time, or NULL. */
static const Tieline__StepRecord *in_force(const tl_input_context *c, double taken_ms) {
    const Tieline__StepRecord *step =
        c->last && taken_ms > c->last->begins_unix_ms ? c->last : c->before;
    bool is_in_force = step && !step->missed && taken_ms > step->begins_unix_ms &&
                       taken_ms <= step->expires_unix_ms;
    return is_in_force ? step : NULL;
}

static double settled_at(const tl_input_context *c, const Tieline__StepRecord *step) {
    return step->begins_unix_ms + (c->schedule->step_ms - c->schedule->deadline_ms) / 2;
}

/* Noise averages out, but an event within the step must not: the mean stops at the first sample
 * that lies further from the latest than noise would. */
static double settled_mean(const tl_reading *reading, double settled_ms, double noise) {
    double sum = 0;
    int count = 0;
    while (count < reading->sample_count && reading->samples[count].taken_ms >= settled_ms &&
           fabs(reading->samples[count].value - reading->values[0]) <= noise) {
        sum += reading->samples[count++].value;
    }
    return count ? sum / count : reading->values[0];
}

static bool has_jumped(const tl_input_context *c, const tl_input *voltage) {
    const tl_meter_memory *meter = tl_meter_find(c->meters, &voltage->reading->signal);
    double error = voltage->measured - voltage->planned;
    return meter && meter->offset.updates ? fabs(error - meter->offset.value) > JUMP_VM_PU
                                          : fabs(error) > FIRST_JUMP_VM_PU;
}

static tl_input describe(const tl_input_context *c, const tl_reading *reading, int at) {
    const tl_signal *signal = &reading->signal;
    const Tieline__StepRecord *step = in_force(c, reading->taken_ms);
    tl_input input = {.reading = reading,
                      .at = at,
                      .measured = reading->values[0],
                      .planned = tl_planned_value(step, c->step, signal, at),
                      .is_settled = step && reading->taken_ms >= settled_at(c, step)};
    if (!c->has_voltages && (tl_is_voltage(signal) || signal->quantity == TL_QUANTITY_Q_MVAR)) {
        input.planned = NAN;
    }
    input.expected = input.planned;
    if (signal->quantity == TL_QUANTITY_LOAD_MW || signal->quantity == TL_QUANTITY_LOAD_MVAR) {
        tl_load profile = tl_load_at(&c->step->grid, 0, at);
        input.expected = signal->quantity == TL_QUANTITY_LOAD_MW ? profile.mw : profile.mvar;
    }
    if (input.is_settled && (tl_is_voltage(signal) || tl_is_flow(signal))) {
        double noise = tl_is_voltage(signal) ? MOST_VM_DISAGREEMENT / 2
                                             : FROZEN_POWER_SHARE * fabs(input.measured);
        input.measured = settled_mean(reading, settled_at(c, step), noise);
    }
    input.has_jumped = tl_is_voltage(signal) && has_jumped(c, &input);
    return input;
}

static bool was_dead(const Tieline__StepRecord *step, int bus_id) {
    for (size_t i = 0; step && i < step->n_unserved; i++) {
        if (step->unserved[i]->bus_id == bus_id) {
            return true;
        }
    }
    return false;
}

/* A dead bus has no load and its units no output, which says nothing of what they will have. */
static bool says_nothing(const tl_input_context *c, const tl_input *input) {
    const tl_signal *signal = &input->reading->signal;
    if (signal->is_forecast || tl_signal_is_status(signal) || signal->quantity == TL_QUANTITY_SOC ||
        signal->quantity == TL_QUANTITY_PRICE) {
        return false;
    }
    const tl_bus *bus = &c->step->grid.buses[tl_input_bus(input, c->step)];
    return bus->is_dead || was_dead(in_force(c, input->reading->taken_ms), bus->id);
}

static void check_range(const tl_input_context *c, tl_input *input) {
    const tl_reading *reading = input->reading;
    tl_input_range range =
        tl_range_of(c->ranges, c->range_count, c->scenario, &reading->signal, input->at);
    for (int i = 0; i < reading->count && input->verdict == TL_INPUT_USED; i++) {
        if (!(reading->values[i] >= range.min && reading->values[i] <= range.max)) {
            input->measured = reading->values[i];
            refuse(input, TL_INPUT_OUT_OF_RANGE, "%g is outside its range of %.4g to %.4g",
                   input->measured, range.min, range.max);
        }
    }
}

/* By how much what the meter should show must move for it to notice; infinite if it need not. */
static double noticeable_change(const tl_input_context *c, const tl_input *input,
                                const tl_meter_memory *meter) {
    const tl_signal *signal = &input->reading->signal;
    double larger = fmax(fabs(input->expected), fabs(meter->first_planned));
    switch (signal->quantity) {
    case TL_QUANTITY_VM_PU:
        return meter->repeats >= FROZEN_STEPS || input->has_jumped ? FROZEN_VM_PU : INFINITY;
    case TL_QUANTITY_LOAD_MW:
    case TL_QUANTITY_LOAD_MVAR:
        return meter->repeats >= FROZEN_LOAD_STEPS ? FROZEN_LOAD_SHARE * larger : INFINITY;
    case TL_QUANTITY_P_MW:
    case TL_QUANTITY_Q_MVAR:
        larger = signal->device[0] ? tl_device_size(&c->scenario->grid, input->at)
                                   : fmax(larger, LEAST_FLOW_PU * c->step->grid.base_mva);
        return meter->repeats >= FROZEN_STEPS ? FROZEN_POWER_SHARE * larger : INFINITY;
    default:
        return INFINITY;
    }
}

/* Zero is what a working meter shows of a unit or a load that is switched off. */
static void check_frozen(const tl_input_context *c, tl_input *input) {
    const tl_meter_memory *meter = tl_meter_find(c->meters, &input->reading->signal);
    double value = input->reading->values[0];
    if (!meter || value != meter->value || value == 0) {
        return;
    }
    if (meter->repeats == TL_FROZEN ||
        fabs(input->expected - meter->first_planned) > noticeable_change(c, input, meter)) {
        refuse(input, TL_INPUT_FROZEN, "it has stayed at %g while the grid has moved", value);
    }
}

static double error_of(const tl_input *input) {
    return input->measured - input->planned;
}

static bool is_voltage_witness(const tl_input *other, const tl_input *input) {
    return other != input && other->verdict == TL_INPUT_USED &&
           tl_is_voltage(&other->reading->signal) && isfinite(other->planned) &&
           other->reading->signal.phase == input->reading->signal.phase;
}

/* Of two meters that disagree, the one that is further from the model is the suspect. */
static bool contradicts(const tl_input *witness, const tl_input *input) {
    double allowed = MOST_VM_DISAGREEMENT + fabs(witness->planned - input->planned);
    return fabs(error_of(witness) - error_of(input)) > allowed &&
           fabs(error_of(input)) > fabs(error_of(witness));
}

static bool is_far_from_the_rest(const tl_inputs *inputs, const tl_input *input,
                                 const tl_graph *graph) {
    tl_walk walk = tl_walk_make(graph);
    tl_walk_add_root(&walk, input->at);
    tl_walk_spread(&walk);
    int heard = 0, against = 0;
    for (int at = 0; at < walk.count && heard < WITNESSES; at++) {
        for (const tl_input *other = inputs->items; other < inputs->items + inputs->count;
             other++) {
            if (other->at == walk.order[at] && is_voltage_witness(other, input)) {
                heard++;
                against += contradicts(other, input);
            }
        }
    }
    tl_walk_clear(&walk);
    return heard > 0 && against == heard;
}

static void check_voltages(const tl_input_context *c, tl_inputs *inputs) {
    tl_graph graph = tl_grid_graph(&c->step->grid, NULL);
    for (tl_input *input = inputs->items; input < inputs->items + inputs->count; input++) {
        if (input->verdict != TL_INPUT_USED || !tl_is_voltage(&input->reading->signal)) {
            continue;
        }
        if (fabs(error_of(input)) > MOST_VM_ERROR) {
            refuse(input, TL_INPUT_INCONSISTENT, "%g is too far from the planned %.4f",
                   input->measured, input->planned);
        } else if (fabs(error_of(input)) > MOST_VM_DISAGREEMENT / 2 &&
                   is_far_from_the_rest(inputs, input, &graph)) {
            refuse(input, TL_INPUT_INCONSISTENT,
                   "%g is %+.4f from the plan, and the nearest meters are not", input->measured,
                   error_of(input));
        }
    }
    tl_graph_clear(&graph);
}

/* A flow that is off by more than the branch's whole rating is no error of the model. */
static void check_flow(const tl_input_context *c, tl_input *input) {
    if (fabs(error_of(input)) > c->step->grid.branches[input->at].rate_mva) {
        refuse(input, TL_INPUT_INCONSISTENT, "%g is too far from the planned %.4g", input->measured,
               input->planned);
    }
}

/* When the reading first had its present value, as far as its samples go. */
static double changed_at(const tl_reading *reading) {
    int same = 1;
    while (same < reading->sample_count && reading->samples[same].value == reading->values[0]) {
        same++;
    }
    return reading->samples[same - 1].taken_ms;
}

/* A wrong "open" would take a live section out of the model. The branch's own flow meter refutes it
 * if that has given a new value since. */
static void check_position(const tl_input_context *c, const tl_inputs *inputs, tl_input *position) {
    for (const tl_input *flow = inputs->items;
         position->measured == 0 && flow < inputs->items + inputs->count; flow++) {
        if (flow->verdict == TL_INPUT_USED && tl_is_flow(&flow->reading->signal) &&
            flow->at == position->at && changed_at(flow->reading) > changed_at(position->reading) &&
            fabs(flow->reading->values[0]) > STILL_FLOWING_SHARE * fabs(flow->planned) &&
            fabs(flow->reading->values[0]) > LEAST_FLOW_PU * c->step->grid.base_mva) {
            refuse(position, TL_INPUT_INCONSISTENT, "the branch still carries power");
        }
    }
}

static void check_alone(const tl_input_context *c, tl_input *input) {
    const tl_signal *signal = &input->reading->signal;
    if (!tl_reading_is_fresh(input->reading, c->now_ms)) {
        input->verdict = TL_INPUT_STALE;
    } else if (says_nothing(c, input)) {
        input->verdict = TL_INPUT_IGNORED;
    } else {
        check_range(c, input);
    }
    if (input->verdict == TL_INPUT_USED && !signal->is_forecast) {
        check_frozen(c, input);
    }
    if (input->verdict == TL_INPUT_USED && tl_is_flow(signal)) {
        check_flow(c, input);
    }
}

tl_inputs tl_inputs_judge(const tl_input_context *c, const tl_readings *readings) {
    tl_inputs inputs = {0, TL_NEW(tl_input, readings->count)};
    for (int i = 0; i < readings->count; i++) {
        int at = tl_signal_find(&readings->items[i].signal, c->step);
        if (at >= 0) {
            inputs.items[inputs.count] = describe(c, &readings->items[i], at);
            check_alone(c, &inputs.items[inputs.count++]);
        }
    }
    check_voltages(c, &inputs);
    for (tl_input *input = inputs.items; input < inputs.items + inputs.count; input++) {
        if (input->verdict == TL_INPUT_USED &&
            input->reading->signal.quantity == TL_QUANTITY_CLOSED) {
            check_position(c, &inputs, input);
        }
    }
    return inputs;
}

void tl_inputs_remember(const tl_inputs *inputs, tl_meters *meters) {
    for (const tl_input *input = inputs->items; input < inputs->items + inputs->count; input++) {
        const tl_reading *reading = input->reading;
        bool is_believed = input->verdict == TL_INPUT_USED || input->verdict == TL_INPUT_FROZEN;
        if (reading->signal.is_forecast || !is_believed) {
            continue;
        }
        tl_meter_memory *meter = tl_meter_of(meters, &reading->signal);
        if (input->verdict == TL_INPUT_FROZEN) {
            meter->repeats = TL_FROZEN;
        } else if (reading->values[0] != meter->value || isnan(meter->first_planned)) {
            meter->value = reading->values[0];
            meter->repeats = 0;
            meter->first_planned = input->expected;
            meter->first_offset = meter->previous_offset;
        } else {
            meter->repeats +=
                reading->taken_ms != meter->taken_ms && meter->repeats < FROZEN_LOAD_STEPS;
        }
        meter->taken_ms = reading->taken_ms;
    }
}

const tl_input *tl_input_used(const tl_inputs *inputs, const tl_signal *signal) {
    for (const tl_input *input = inputs->items; input < inputs->items + inputs->count; input++) {
        if (input->verdict == TL_INPUT_USED && tl_signal_equals(&input->reading->signal, signal)) {
            return input;
        }
    }
    return NULL;
}

tl_input tl_input_total(const tl_inputs *inputs, tl_signal signal, int phases) {
    const tl_input *whole = tl_input_used(inputs, &signal);
    if (whole) {
        return *whole;
    }
    tl_input sum = {0};
    int found = 0;
    for (signal.phase = 1; signal.phase <= TL_PHASES; signal.phase++) {
        const tl_input *part = tl_input_used(inputs, &signal);
        if (part) {
            sum.reading = part->reading;
            sum.measured += part->measured;
            sum.planned += part->planned;
            found++;
        }
    }
    return found > 0 && found >= phases ? sum : (tl_input){.measured = NAN, .planned = NAN};
}
