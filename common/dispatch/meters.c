#include "dispatch/meters.h"

#include "base/memory.h"

tl_meter_memory *tl_meter_find(const tl_meters *meters, const tl_signal *signal) {
    for (int i = 0; i < meters->count; i++) {
        if (tl_signal_equals(&meters->items[i].signal, signal)) {
            return &meters->items[i];
        }
    }
    return NULL;
}

tl_meter_memory *tl_meter_of(tl_meters *meters, const tl_signal *signal) {
    tl_meter_memory *meter = tl_meter_find(meters, signal);
    if (!meter) {
        meter = TL_APPEND(meters->items, meters->count);
        *meter = (tl_meter_memory){.signal = *signal, .value = NAN, .first_planned = NAN};
    }
    return meter;
}

void tl_meters_clear(tl_meters *meters) {
    free(meters->items);
    meters->items = NULL;
    meters->count = 0;
}

static Tieline__Offset *offset_to_wire(tl_offset offset) {
    if (offset.updates == 0) {
        return NULL;
    }
    Tieline__Offset *wire = TL_NEW(Tieline__Offset, 1);
    tieline__offset__init(wire);
    wire->value = offset.value;
    wire->trend = offset.trend;
    wire->low = offset.low;
    wire->high = offset.high;
    wire->updates = offset.updates;
    return wire;
}

static tl_offset offset_from_wire(const Tieline__Offset *wire) {
    bool is_sound = wire && isfinite(wire->value + wire->trend + wire->low + wire->high);
    return is_sound ? (tl_offset){wire->value, wire->trend, wire->low, wire->high, wire->updates}
                    : (tl_offset){0};
}

void tl_meters_to_wire(const tl_meters *meters, Tieline__RollState *state) {
    state->meters = TL_NEW(Tieline__Meter *, meters->count);
    for (int i = 0; i < meters->count; i++) {
        const tl_meter_memory *meter = &meters->items[i];
        Tieline__Meter *wire = state->meters[state->n_meters++] = TL_NEW(Tieline__Meter, 1);
        tieline__meter__init(wire);
        wire->signal = tl_strdup(tl_signal_format(&meter->signal).text);
        wire->value = meter->value;
        wire->taken_unix_ms = meter->taken_ms;
        wire->repeats = meter->repeats;
        wire->first_planned = meter->first_planned;
        wire->offset = offset_to_wire(meter->offset);
        wire->first_offset = offset_to_wire(meter->first_offset);
        wire->previous_offset = offset_to_wire(meter->previous_offset);
    }
}

void tl_meters_from_wire(const Tieline__RollState *state, const tl_area *area, tl_meters *meters) {
    tl_meters_clear(meters);
    for (size_t i = 0; i < state->n_meters; i++) {
        const Tieline__Meter *wire = state->meters[i];
        tl_signal signal;
        tl_error ignored;
        if (tl_signal_parse(wire->signal, &signal, &ignored) &&
            tl_signal_find(&signal, area) >= 0) {
            *tl_meter_of(meters, &signal) =
                (tl_meter_memory){.signal = signal,
                                  .value = wire->value,
                                  .taken_ms = wire->taken_unix_ms,
                                  .repeats = wire->repeats,
                                  .first_planned = wire->first_planned,
                                  .offset = offset_from_wire(wire->offset),
                                  .first_offset = offset_from_wire(wire->first_offset),
                                  .previous_offset = offset_from_wire(wire->previous_offset)};
        }
    }
}
