/* From the readings to the data of a live step. */
#include "dispatch/controller_state.h"
#include "dispatch/feedback.h"
#include "dispatch/overlay.h"
#include "dispatch/report.h"
#include "grid/graph.h"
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
    for (const tl_meter *meter = c->meters.items; meter < c->meters.items + c->meters.count;
         meter++) {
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
    report_positions(c, &(tl_inputs){0});
}

/* Without a plan, a tie's voltage is that of the nearest meter. With one, the plan's voltage and
 * the offsets together say the same, and the offsets would count twice. */
static void measure_supply_voltages(const judgement *j, tl_area *area) {
    tl_graph graph = tl_grid_graph(&j->marked.area.grid, NULL);
    tl_walk walk = tl_walk_make(&graph);
    double *vm = TL_NEW(double, area->grid.bus_count);
    for (const tl_input *input = j->inputs.items; input < j->inputs.items + j->inputs.count;
         input++) {
        if (input->verdict == TL_INPUT_USED && tl_is_voltage(&input->reading->signal)) {
            vm[input->at] = input->measured;
            tl_walk_add_root(&walk, input->at);
        }
    }
    tl_walk_spread(&walk);
    for (int at = 0; at < walk.count; at++) {
        int bus = walk.order[at];
        vm[bus] = walk.depth[bus] > 0 ? vm[walk.up[bus].neighbour] : vm[bus];
    }
    for (int k = 0; k < area->grid.branch_count; k++) {
        tl_branch *branch = &area->grid.branches[k];
        branch->supply_vm = branch->supply_vm > 0 ? branch->supply_vm : vm[tl_own_end(area, k)];
    }
    free(vm);
    tl_walk_clear(&walk);
    tl_graph_clear(&graph);
}

static void make_data(const tl_controller *c, const judgement *j, tl_job *data) {
    tl_receding_data(c->receding, data);
    tl_inputs_overlay(&j->inputs, &c->schedule, c->receding->step, c->last, &data->area);
    measure_supply_voltages(j, &data->area);
    if (!c->settings->is_open_loop) {
        tl_feedback_scale_loads(&j->inputs, c->load_scale, &data->area);
        tl_feedback_shift_limits(&j->context, &j->inputs, &data->area);
    }
}

static bool had_frozen_ties(const Tieline__StepRecord *record) {
    for (size_t k = 0; record && record->result && k < record->result->n_links; k++) {
        if (record->result->links[k]->state == TIELINE__LINK_STATE__LINK_STATE_SILENT) {
            return true;
        }
    }
    return false;
}

void tl_data_to_open(tl_controller *c, const tl_readings *readings, double unix_ms, tl_job *data) {
    int64_t step = c->receding->step;
    tl_feedback_events events = {.switched_last = tl_topology_has_switched(c->topology, step - 1),
                                 .was_cut_off = had_frozen_ties(c->last)};
    judgement j;
    judge(c, readings, unix_ms, &j);
    uint64_t before = tl_topology_digest(c->topology);
    report_positions(c, &j.inputs);
    if (tl_topology_digest(c->topology) != before) {
        clear_judgement(&j);
        judge(c, readings, unix_ms, &j);
    }
    events.switches_now = tl_topology_has_switched(c->topology, step);

    tl_feedback_update(&j.context, &j.inputs, events, &c->meters);
    c->load_scale = events.switched_last && c->before && c->before->load_scale > 0
                        ? c->before->load_scale
                        : c->load_scale;
    if (!events.switches_now && !c->settings->is_open_loop) {
        c->load_scale = tl_feedback_load_scale(&j.context, &j.inputs, c->load_scale);
    }
    tl_inputs_remember(&j.inputs, &c->meters);
    make_data(c, &j, data);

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
