/* A step's keys. docs/scenarios.md lists them, and they are a contract. */
#include "grid/horizon.h"
#include "result/result.h"
#include "result/step.h"

#include <math.h>

/* Index (17) of Ananduta et al. (2021): sqrt(2 sum (p - p')^2) over the ties, where p and p' are
 * the flow as each side has it. The 2 is there because the paper counts a tie from both ends. */
static double coupled_imbalance_mw(const tl_merged_step *step) {
    double sum = 0;
    for (int k = 0; k < step->record_count; k++) {
        const Tieline__Solution *flows = step->records[k]->flows;
        for (size_t i = 0; i < flows->n_ties; i++) {
            const tl_branch_result *from_side = tl_find_branch(&step->flows, flows->ties[i]->row);
            double apart = from_side ? from_side->p_from_mw - flows->ties[i]->p_from_mw : 0;
            sum += 2 * apart * apart;
        }
    }
    return sqrt(sum);
}

static void put_flows(json_t *object, const tl_merged_step *step) {
    tl_json_put_buses(object, &step->flows);
    tl_json_put_branches(object, &step->flows);
    for (int i = 0; i < step->flows.bus_count; i++) {
        json_t *bus = json_array_get(json_object_get(object, "buses"), (size_t)i);
        tl_json_put_number(bus, "load_mw", step->flows.buses[i].load_mw);
        tl_json_put_number(bus, "shed_mw", step->flows.buses[i].shed_mw);
    }
    tl_json_put_number(object, "imbalance_coupled_mw", coupled_imbalance_mw(step));
    tl_json_put_number(object, "load_mw", step->load_mw);
    tl_json_put_number(object, "shed_mw", step->shed_mw);
    tl_json_put_number(object, "loss_mw", tl_solution_loss_mw(&step->flows));
}

static void put_devices(json_t *object, const tl_merged_step *step) {
    json_t *generators = tl_json_put_array(object, "generators");
    json_t *storage = tl_json_put_array(object, "storage");
    for (int i = 0; i < step->device_count; i++) {
        const Tieline__SetPoint *point = step->devices[i].point;
        bool is_battery = point->kind == TIELINE__DEVICE__KIND__STORAGE;
        json_t *item = tl_json_add_object(is_battery ? storage : generators);
        tl_json_put_text(item, "name", point->name);
        tl_json_put_text(item, "kind", tl_device_kind_name((tl_device_kind)point->kind));
        tl_json_put_integer(item, "row", point->row);
        tl_json_put_bus(item, "bus", point->bus_id, point->bus_name);
        tl_json_put_integer(item, "area", step->devices[i].area);
        tl_json_put_number(item, "p_mw", point->p_mw);
        tl_json_put_number(item, "q_mvar", point->q_mvar);
        tl_json_put_number(item, "cost", point->cost);
        if (is_battery) {
            tl_json_put_number(item, "soc", point->soc);
            tl_json_put_number(item, "overlap_mw", point->overlap_mw);
        } else {
            tl_json_put_number(item, "available_mw", point->available_mw);
        }
        if (tl_merged_step_is_live(step)) {
            tl_json_put_flag(item, "off", point->is_off);
            tl_json_put_flag(item, "withheld", point->is_withheld);
        }
    }
}

void tl_merged_step_put_json(json_t *object, const tl_merged_step *step, int index) {
    static const char *const sources[] = {"none", "solved", "plan"};
    tl_json_put_integer(object, "step", index);
    if (step->record_count > 0) {
        tl_json_put_number(object, "hours", step->records[0]->period_h);
    }
    tl_json_put_text(object, "status", tl_status_name(step->status));
    tl_json_put_text(object, "reason", step->reason);
    if (step->record_count > 0) {
        tl_json_put_text(object, "source", sources[step->source]);
    }
    tl_json_put_number(object, "rounds", step->rounds);
    tl_json_put_number(object, "objective", step->cost);
    tl_json_put_number(object, "horizon_objective", step->horizon_cost);
    tl_json_put_number(object, "mismatch", step->mismatch);
    tl_json_put_number(object, "imbalance_local_mw", step->imbalance_local_mw);
    put_devices(object, step);
    put_flows(object, step);
}
