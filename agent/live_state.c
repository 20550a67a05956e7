/* Finds in the store what was last known of the plant: a live job's checkpoint, or else its last
 * step. The checkpoint may be damaged, or a job that was not live may have replaced it. */
#include "agent.h"

#include <math.h>

enum {
    STATE_VERSION = 1, /* of the RollState that is made here */
};

static Tieline__StepRecord *unpack_last(const ProtobufCBinaryData *steps, size_t count) {
    return count ? tieline__step_record__unpack(NULL, steps[count - 1].len, steps[count - 1].data)
                 : NULL;
}

static bool is_of_live_job(tl_bytes checkpoint) {
    Tieline__RollState *state = tieline__roll_state__unpack(NULL, checkpoint.size, checkpoint.data);
    Tieline__StepRecord *last = state ? unpack_last(state->steps, state->n_steps) : NULL;
    bool is_live = last && last->begins_unix_ms > 0;
    tieline__step_record__free_unpacked(last, NULL);
    tieline__roll_state__free_unpacked(state, NULL);
    return is_live;
}

/* Positions are sent only when they change, so they would not come again by themselves. Offsets are
 * learned anew in a few steps. The caller frees the result, into which `state` points. */
static Tieline__Meter *add_positions(const Tieline__StepRecord *record, Tieline__RollState *state) {
    Tieline__Meter *meters = TL_NEW(Tieline__Meter, record->n_inputs);
    state->meters = TL_NEW(Tieline__Meter *, record->n_inputs);
    for (size_t i = 0; i < record->n_inputs; i++) {
        const Tieline__Input *input = record->inputs[i];
        tl_signal signal;
        tl_error ignored;
        if (input->verdict < TIELINE__INPUT__VERDICT__OUT_OF_RANGE &&
            tl_signal_parse(input->signal, &signal, &ignored) && tl_signal_is_status(&signal)) {
            tieline__meter__init(&meters[i]);
            meters[i].signal = input->signal;
            meters[i].value = input->measured;
            state->meters[state->n_meters++] = &meters[i];
        }
    }
    return meters;
}

/* The packed RollState that follows the step, with no plan. The caller frees it. */
static tl_bytes state_after(const Tieline__StepRecord *record, ProtobufCBinaryData packed) {
    Tieline__RollState state = TIELINE__ROLL_STATE__INIT;
    state.version = STATE_VERSION;
    state.run = record->run;
    state.area = record->area;
    state.step = record->step + 1;
    state.n_steps = 1;
    state.steps = &packed;
    state.n_soc = state.n_last_mw = state.n_last_mvar = record->n_devices;
    state.soc = TL_NEW(double, record->n_devices);
    state.last_mw = TL_NEW(double, record->n_devices);
    state.last_mvar = TL_NEW(double, record->n_devices);
    for (size_t g = 0; g < record->n_devices; g++) {
        const Tieline__SetPoint *point = record->devices[g];
        state.soc[g] = point->soc;
        state.last_mw[g] = point->is_withheld ? NAN : point->p_mw;
        state.last_mvar[g] = point->is_withheld ? NAN : point->q_mvar;
    }
    Tieline__Meter *meters = add_positions(record, &state);
    tl_bytes bytes = tl_pack(&state.base);
    TL_FREE(state.soc, state.last_mw, state.last_mvar, state.meters, meters);
    return bytes;
}

void tl_live_recall(tl_live *live, const tl_stored *stored) {
    tl_bytes checkpoint = stored->checkpoint;
    if (is_of_live_job(checkpoint)) {
        live->state =
            (tl_bytes){TL_CLONE(uint8_t, checkpoint.data, checkpoint.size), checkpoint.size};
        live->state_job = stored->checkpoint_job;
        return;
    }
    Tieline__AgentStatus *holder =
        tieline__agent_status__unpack(NULL, stored->last_step.size, stored->last_step.data);
    Tieline__StepRecord *record = holder ? unpack_last(holder->steps, holder->n_steps) : NULL;
    if (record) {
        live->state = state_after(record, holder->steps[holder->n_steps - 1]);
        live->state_job = record->run;
    }
    tieline__step_record__free_unpacked(record, NULL);
    tieline__agent_status__free_unpacked(holder, NULL);
}
