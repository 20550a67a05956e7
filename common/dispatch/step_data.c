/* From the readings to the data of a live step. */
#include "dispatch/controller_state.h"
#include "dispatch/feedback.h"
#include "dispatch/overlay.h"
#include "dispatch/report.h"
#include "grid/horizon.h"
#include "model/model.h"

/* A bus with more voltage than this is energised, p.u. */
static const double ENERGISED_VM = 0.7;

/* The readings, judged against the next step as the switches now stand. */
typedef struct {
    tl_job marked;
    tl_input_context context;
    tl_inputs inputs;
} judgement;

static void judge(const tl_controller *c, const tl_readings *readings, double unix_ms,
                  judgement *j) {
    tl_receding_data(c->receding, &j->marked);
    tl_topology_mark(c->topology, &j->marked.area);
    j->context = (tl_input_context){
        .scenario = &c->receding->run->area,
        .step = &j->marked.area,
        .schedule = &c->schedule,
        .ranges = c->settings->ranges,
        .range_count = c->settings->range_count,
        .meters = &c->meters,
        .last = c->last,
        .before = c->before,
        .has_voltages = tl_model_has_voltages(tl_model_named(j->marked.options.model)),
        .now_ms = unix_ms};
    j->inputs = tl_inputs_judge(&j->context, readings);
}

static void clear_judgement(judgement *j) {
    free(j->inputs.items);
    tl_area_clear(&j->marked.area);
}

/* A generator with no power available has tripped, and can give no reactive power either. Solar at
 * night still can. */
static void find_trips(const tl_inputs *inputs, const tl_grid *grid, bool *is_out_of_service) {
    for (const tl_input *input = inputs->items; input < inputs->items + inputs->count; input++) {
        const tl_signal *signal = &input->reading->signal;
        if (input->verdict != TL_INPUT_USED || signal->is_forecast || input->measured > 0) {
            continue;
        }
        if (signal->quantity == TL_QUANTITY_IN_SERVICE ||
            (signal->quantity == TL_QUANTITY_AVAILABLE_MW &&
             grid->horizon.devices[input->at].kind == TL_DEVICE_GENERATOR &&
             grid->generators[input->at].p_max_mw > 0)) {
            is_out_of_service[input->at] = true;
        }
    }
}

static void report_positions(tl_controller *c, const tl_inputs *inputs) {
    const tl_area *area = &c->receding->run->area;
    tl_position *positions = TL_NEW(tl_position, area->grid.branch_count);
    bool *is_out_of_service = TL_NEW(bool, area->grid.generator_count);
    for (const tl_input *input = inputs->items; input < inputs->items + inputs->count; input++) {
        if (input->verdict == TL_INPUT_USED && tl_signal_is_status(&input->reading->signal)) {
            tl_meter_of(&c->meters, &input->reading->signal)->value = input->measured;
        }
    }
    for (int m = 0; m < c->meters.count; m++) {
        const tl_meter_memory *meter = &c->meters.items[m];
        int at = tl_signal_is_status(&meter->signal) ? tl_signal_find(&meter->signal, area) : -1;
        if (at >= 0 && meter->signal.branch_row) {
            positions[at] = meter->value == 0 ? TL_POSITION_OPEN : TL_POSITION_CLOSED;
        } else if (at >= 0) {
            is_out_of_service[at] = meter->value == 0;
        }
    }
    find_trips(inputs, &area->grid, is_out_of_service);
    tl_topology_report(c->topology, positions, is_out_of_service, c->receding->step);
    TL_FREE(positions, is_out_of_service);
}

void tl_report_positions(tl_controller *c) {
    tl_input none;
    report_positions(c, &(tl_inputs){0, &none});
}

/* A tie's voltage is the last plan's, which the offsets correct; to measure it too would count them
 * twice. Without a plan it is measured, or else taken to be in the middle of its band. A guess that
 * is too low would shed load at once, while feedback mends one that is too high. */
static void find_supply_voltages(const tl_inputs *inputs, tl_area *area) {
    for (int k = 0; k < area->grid.branch_count; k++) {
        tl_branch *branch = &area->grid.branches[k];
        const tl_bus *bus = &area->grid.buses[tl_own_end(area, k)];
        if (branch->supply_vm > 0) {
            continue;
        }
        double sum = 0, middle = (bus->vm_min + bus->vm_max) / 2;
        int count = 0;
        for (int phase = 0; phase <= TL_PHASES; phase++) {
            const tl_input *meter = tl_input_used(
                inputs,
                &(tl_signal){.quantity = TL_QUANTITY_VM_PU, .bus_id = bus->id, .phase = phase});
            sum += meter ? meter->measured : 0;
            count += meter != NULL;
        }
        branch->supply_vm = count ? sum / count : bus->vm_min > 0 && isfinite(middle) ? middle : 1;
    }
}

static void make_data(const tl_controller *c, const judgement *j, tl_job *data) {
    tl_receding_data(c->receding, data);
    tl_inputs_overlay(&j->inputs, &c->schedule, c->receding->step, c->last, &data->area);
    find_supply_voltages(&j->inputs, &data->area);
    if (!c->settings->is_open_loop) {
        tl_feedback_scale_loads(&j->inputs, c->load_scale, &data->area);
        tl_feedback_shift_limits(&j->context, &j->inputs, c->borrowed, &data->area, c->lent);
    }
}

/* Whether the step's set-points came from a solve with every neighbour. */
static bool was_agreed(const Tieline__StepRecord *record) {
    bool is_agreed = tl_source_of(record) == TL_SOURCE_SOLVED;
    for (size_t k = 0; record->result && k < record->result->n_links; k++) {
        is_agreed &= record->result->links[k]->state != TIELINE__LINK_STATE__LINK_STATE_SILENT;
    }
    return is_agreed;
}

static double profile_mw(const tl_job *run, int64_t step) {
    double sum = 0;
    for (int i = 0; i < run->area.own_bus_count; i++) {
        sum += tl_load_at(&run->area.grid, tl_receding_period(run, step), i).mw;
    }
    return sum;
}

static double load_growth(const tl_job *run, int64_t step) {
    double before = step > 0 ? profile_mw(run, step - 1) : 0;
    return before > 0 ? profile_mw(run, step) / before : 1;
}

void tl_data_to_open(tl_controller *c, const tl_readings *readings, double unix_ms, tl_job *data) {
    int64_t step = c->receding->step;
    bool is_again = c->opened == step;
    tl_feedback_events events = {.undoes_last =
                                     is_again || tl_topology_has_switched(c->topology, step - 1),
                                 .was_cut_off = c->last && !was_agreed(c->last),
                                 .load_growth = load_growth(c->receding->run, step)};
    judgement j;
    judge(c, readings, unix_ms, &j);
    uint64_t before = tl_topology_digest(c->topology);
    report_positions(c, &j.inputs);
    if (tl_topology_digest(c->topology) != before) {
        clear_judgement(&j);
        judge(c, readings, unix_ms, &j);
    }
    /* One step without agreement is most often followed by one with it, which its errors would
     * mislead. */
    bool is_first_cut_off = events.was_cut_off && (!c->before || was_agreed(c->before));
    events.is_plan_void = tl_topology_has_switched(c->topology, step) || is_first_cut_off;

    tl_feedback_update(&j.context, &j.inputs, events, &c->meters);
    const Tieline__StepRecord *sound = is_again ? c->last : c->before;
    c->load_scale =
        events.undoes_last && sound && sound->load_scale > 0 ? sound->load_scale : c->load_scale;
    c->has_learnt = false;
    for (const tl_input *input = j.inputs.items; input < j.inputs.items + j.inputs.count; input++) {
        c->has_learnt |= !events.is_plan_void && tl_has_offset(&input->reading->signal);
    }
    if (!events.is_plan_void && !c->settings->is_open_loop) {
        c->load_scale = tl_feedback_load_scale(&j.context, &j.inputs, c->load_scale);
    }
    tl_inputs_remember(&j.inputs, &c->meters);
    tl_topology_borrow_errors(c->topology, c->borrowed);
    make_data(c, &j, data);
    tl_topology_lend_errors(c->topology, c->lent);

    tieline__step_record__free_unpacked(c->opening, NULL);
    c->opening = TL_NEW(Tieline__StepRecord, 1);
    tieline__step_record__init(c->opening);
    tl_report_inputs(&j.inputs, &c->meters, &j.marked.area, c->opening);
    clear_judgement(&j);
}

void tl_data_to_apply(const tl_controller *c, const tl_readings *readings, double unix_ms,
                      tl_job *data, bool *is_live) {
    judgement j;
    judge(c, readings, unix_ms, &j);
    make_data(c, &j, data);
    tl_grid *grid = &data->area.grid;
    tl_topology_mark(c->topology, &data->area);
    bool *has_tripped = TL_NEW(bool, grid->generator_count);
    find_trips(&j.inputs, grid, has_tripped);
    for (int g = 0; g < grid->generator_count; g++) {
        grid->horizon.devices[g].is_out_of_service |= has_tripped[g];
    }
    free(has_tripped);
    for (const tl_input *input = j.inputs.items; input < j.inputs.items + j.inputs.count; input++) {
        if (input->verdict == TL_INPUT_IGNORED && tl_is_voltage(&input->reading->signal) &&
            grid->buses[input->at].is_dead) {
            is_live[input->at] |= input->reading->values[0] > ENERGISED_VM &&
                                  input->reading->taken_ms > c->dead_since_ms;
        }
    }
    clear_judgement(&j);
}
