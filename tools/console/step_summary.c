/* One area's step, cut down to what the page's charts and events need. */
#include "console/history.h"

#include "dispatch/report.h"
#include "dispatch/schedule.h"
#include "dispatch/set_points.h"
#include "grid/horizon.h"
#include "result/job_id.h"
#include "result/live_json.h"

#include <math.h>

/* fmin and fmax pass over NaN, so a range starts as NaN and stays so without values. */
typedef struct {
    double low, high;
} range;

static void widen(range *values, double value) {
    *values = (range){fmin(values->low, value), fmax(values->high, value)};
}

static bool is_dead(const Tieline__StepRecord *record, int bus_id) {
    for (size_t i = 0; i < record->n_unserved; i++) {
        if (record->unserved[i]->bus_id == bus_id) {
            return true;
        }
    }
    return false;
}

static void put_buses(json_t *summary, const Tieline__StepRecord *record) {
    range voltages = {NAN, NAN}, prices = {NAN, NAN};
    double load_mw = 0, shed_mw = 0, unserved_mw = 0;
    for (size_t i = 0; i < record->flows->n_buses; i++) {
        const Tieline__BusResult *bus = record->flows->buses[i];
        if (is_dead(record, bus->id)) {
            continue;
        }
        widen(&voltages, bus->n_node_vm == 0 ? bus->vm : NAN);
        for (size_t node = 0; node < bus->n_node_vm; node++) {
            widen(&voltages, bus->node_vm[node]);
        }
        widen(&prices, bus->lmp);
        load_mw += bus->load_mw;
        shed_mw += bus->shed_mw;
    }
    for (size_t i = 0; i < record->n_unserved; i++) {
        unserved_mw += record->unserved[i]->mw;
    }
    tl_json_put_number(summary, "vm_min", voltages.low);
    tl_json_put_number(summary, "vm_max", voltages.high);
    tl_json_put_number(summary, "lmp_min", prices.low);
    tl_json_put_number(summary, "lmp_max", prices.high);
    tl_json_put_number(summary, "load_mw", load_mw);
    tl_json_put_number(summary, "shed_mw", shed_mw);
    tl_json_put_number(summary, "unserved_mw", unserved_mw);
    tl_json_put_integer(summary, "dead_buses", (int64_t)record->n_unserved);
}

static void put_devices(json_t *summary, const Tieline__StepRecord *record) {
    json_t *output = tl_json_put_object(summary, "output_mw");
    json_t *batteries = tl_json_put_array(summary, "batteries");
    json_t *off = tl_json_put_array(summary, "off");
    for (size_t g = 0; g < record->n_devices; g++) {
        const Tieline__SetPoint *point = record->devices[g];
        const char *kind = tl_device_kind_name((tl_device_kind)point->kind);
        tl_json_put_number(output, kind,
                           json_number_value(json_object_get(output, kind)) + point->p_mw);
        if (point->kind == TIELINE__DEVICE__KIND__STORAGE) {
            json_t *battery = tl_json_add_object(batteries);
            tl_json_put_text(battery, "name", point->name);
            tl_json_put_number(battery, "soc", point->soc);
        }
        if (point->is_off) {
            tl_json_put_text(tl_json_add_object(off), "name", point->name);
        }
    }
}

/* `meters` are the readings that were used and that the model has a value for. */
static void put_inputs(json_t *summary, const Tieline__StepRecord *record) {
    json_t *meters = tl_json_put_array(summary, "meters");
    json_t *unused = tl_json_put_array(summary, "unused");
    for (size_t i = 0; i < record->n_inputs; i++) {
        const Tieline__Input *input = record->inputs[i];
        if (input->verdict == TIELINE__INPUT__VERDICT__USED && isfinite(input->planned)) {
            json_t *meter = tl_json_add_object(meters);
            tl_json_put_text(meter, "signal", input->signal);
            tl_json_put_number(meter, "measured", input->measured);
            tl_json_put_number(meter, "planned", input->planned);
        } else if (input->verdict == TIELINE__INPUT__VERDICT__STALE || tl_is_refused(input)) {
            json_t *item = tl_json_add_object(unused);
            tl_json_put_text(item, "signal", input->signal);
            tl_json_put_text(item, "verdict", tl_input_verdict_name(input->verdict));
            tl_json_put_text(item, "reason", input->reason);
        }
    }
}

static void put_open_and_silent(json_t *summary, const Tieline__StepRecord *record) {
    json_t *open = tl_json_put_array(summary, "open_branches");
    for (size_t i = 0; i < record->n_open_rows; i++) {
        json_array_append_new(open, json_integer(record->open_rows[i]));
    }
    json_t *silent = tl_json_put_array(summary, "silent_neighbours");
    for (size_t i = 0; i < record->result->n_links; i++) {
        const Tieline__LinkStatus *link = record->result->links[i];
        if (link->state == TIELINE__LINK_STATE__LINK_STATE_SILENT) {
            json_array_append_new(silent, json_integer(link->neighbour));
        }
    }
}

json_t *tl_step_summary(const Tieline__StepRecord *record) {
    json_t *summary = json_object();
    tl_json_put_job(summary, record->run);
    tl_json_put_integer(summary, "area", record->area);
    tl_json_put_integer(summary, "step", record->step);
    if (record->begins_unix_ms != 0) {
        tl_json_put_text(summary, "time", tl_date_format(record->begins_unix_ms).text);
    }
    tl_json_put_number(summary, "hours", record->period_h);
    tl_json_put_text(summary, "source", tl_source_name(tl_source_of(record)));
    tl_json_put_text(summary, "status", tl_status_name((tl_status)record->result->status));
    tl_json_put_integer(summary, "rounds", (int64_t)record->result->solves);
    tl_json_put_number(summary, "cost", record->cost);
    put_buses(summary, record);
    put_devices(summary, record);
    put_inputs(summary, record);
    put_open_and_silent(summary, record);
    tl_add_violations(tl_json_put_array(summary, "violations"), record);
    return summary;
}
