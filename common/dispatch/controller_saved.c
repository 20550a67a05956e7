/* What a controller keeps across a restart, and hands to the next job. */
#include "dispatch/controller_state.h"

#include "wire/pack.h"

/* Two packed messages end to end read as one that has the fields of both. */
tl_bytes tl_controller_save(const tl_controller *c) {
    tl_step_log log = {0};
    if (c->last) {
        *TL_APPEND(log.records, log.count) = tl_pack(&c->last->base);
    }
    tl_bytes saved = tl_receding_save(c->receding, &log);
    tl_step_log_clear(&log);

    Tieline__RollState *state = TL_NEW(Tieline__RollState, 1);
    tieline__roll_state__init(state);
    tl_meters_to_wire(&c->meters, state);
    state->gap_begin = c->gap_begin;
    state->gap_end = c->gap_end;
    tl_bytes own = tl_pack(&state->base);
    tieline__roll_state__free_unpacked(state, NULL);

    saved.data = tl_resize(saved.data, saved.size + own.size, 1);
    memcpy(saved.data + saved.size, own.data, own.size);
    saved.size += own.size;
    free(own.data);
    return saved;
}

/* Takes the last step, the meters and the switch positions. */
static void take_memory(tl_controller *c, const Tieline__RollState *state) {
    const ProtobufCBinaryData *packed = state->n_steps ? &state->steps[state->n_steps - 1] : NULL;
    tieline__step_record__free_unpacked(c->last, NULL);
    c->last = packed ? tieline__step_record__unpack(NULL, packed->len, packed->data) : NULL;
    bool has_scale = c->last && c->last->load_scale > 0 && isfinite(c->last->load_scale);
    c->load_scale = has_scale ? c->last->load_scale : 1;
    tl_meters_from_wire(state, &c->receding->run->area, &c->meters);
    tl_report_positions(c);
}

bool tl_controller_restore(tl_controller *c, tl_bytes saved, tl_error *error) {
    if (!tl_receding_restore(c->receding, NULL, saved, error)) {
        return false;
    }
    Tieline__RollState *state = tieline__roll_state__unpack(NULL, saved.size, saved.data);
    take_memory(c, state);
    if (state->gap_begin >= 0 && state->gap_begin < state->gap_end &&
        state->gap_end <= state->step) {
        c->gap_begin = state->gap_begin;
        c->gap_end = state->gap_end;
    }
    tieline__roll_state__free_unpacked(state, NULL);
    return true;
}

/* A device is the same if it has the same name and kind. Its output is known only while its last
 * set-point, or the safe value that followed, has not expired. */
static void carry_devices(tl_controller *c, double unix_ms) {
    const tl_grid *grid = &c->receding->run->area.grid;
    bool is_recent = unix_ms < 2 * c->last->expires_unix_ms - c->last->begins_unix_ms;
    for (int g = 0; g < grid->generator_count; g++) {
        const tl_device *device = &grid->horizon.devices[g];
        for (size_t i = 0; i < c->last->n_devices; i++) {
            const Tieline__SetPoint *point = c->last->devices[i];
            if ((tl_device_kind)point->kind != device->kind ||
                strcmp(point->name, device->name) != 0) {
                continue;
            }
            c->receding->soc[g] =
                point->soc >= 0 && point->soc <= 1 ? point->soc : c->receding->soc[g];
            if (is_recent && !point->is_withheld && isfinite(point->p_mw + point->q_mvar)) {
                c->receding->last_mw[g] = point->p_mw;
                c->receding->last_mvar[g] = point->q_mvar;
            }
        }
    }
}

void tl_controller_carry(tl_controller *c, tl_bytes saved, double unix_ms) {
    Tieline__RollState *state = tieline__roll_state__unpack(NULL, saved.size, saved.data);
    if (state && state->area == c->receding->run->area.id) {
        take_memory(c, state);
    }
    tieline__roll_state__free_unpacked(state, NULL);
    if (!c->last) {
        return;
    }
    carry_devices(c, unix_ms);
    int64_t step = c->last->step, next = tl_schedule_next(&c->schedule, unix_ms);
    bool is_same_timetable = c->last->begins_unix_ms == tl_schedule_begins(&c->schedule, step);
    /* One that lies in the future came from a clock that had jumped. */
    if (is_same_timetable && step >= next - 2 && step <= next) {
        c->receding->step = step + 1;
    }
}
