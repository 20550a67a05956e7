/* What the agents of a live job measured, refused, shed and found open in a step. */
#include "result/live_json.h"

#include "dispatch/report.h"
#include "dispatch/set_points.h"

/* A step is as weak as its weakest area. */
static tl_source weakest_source(const tl_merged_step *step) {
    static const int weakness[TL_SOURCE_COUNT] = {
        [TL_SOURCE_ALONE] = 1, [TL_SOURCE_PLAN] = 2, [TL_SOURCE_SAFE] = 3, [TL_SOURCE_MISSED] = 4};
    tl_source weakest = TL_SOURCE_SOLVED;
    for (int k = 0; k < step->record_count; k++) {
        tl_source source = tl_source_of(step->records[k]);
        weakest = weakness[source] > weakness[weakest] ? source : weakest;
    }
    return weakest;
}

static void put_area(json_t *item, const Tieline__StepRecord *record) {
    tl_json_put_integer(item, "area", record->area);
    tl_json_put_text(item, "source", tl_source_name(tl_source_of(record)));
    tl_json_put_text(item, "status", tl_status_name((tl_status)record->result->status));
    tl_json_put_integer(item, "rounds", (int64_t)record->result->solves);
    tl_json_put_number(item, "load_scale", record->load_scale > 0 ? record->load_scale : 1);
}

int tl_add_inputs(json_t *array, const Tieline__StepRecord *record) {
    int refused = 0;
    for (size_t i = 0; i < record->n_inputs; i++) {
        const Tieline__Input *input = record->inputs[i];
        json_t *item = tl_json_add_object(array);
        tl_json_put_integer(item, "area", record->area);
        tl_json_put_text(item, "signal", input->signal);
        tl_json_put_text(item, "verdict", tl_input_verdict_name(input->verdict));
        tl_json_put_number(item, "measured", input->measured);
        tl_json_put_number(item, "planned", input->planned);
        tl_json_put_number(item, "offset", input->offset);
        tl_json_put_text(item, "reason", input->reason);
        refused += tl_is_refused(input);
    }
    return refused;
}

void tl_add_violations(json_t *array, const Tieline__StepRecord *record) {
    for (size_t i = 0; i < record->n_violations; i++) {
        const Tieline__Violation *violation = record->violations[i];
        json_t *item = tl_json_add_object(array);
        tl_json_put_integer(item, "area", record->area);
        tl_json_put_text(item, "signal", violation->signal);
        tl_json_put_number(item, "value", violation->value);
        tl_json_put_number(item, "limit", violation->limit);
        tl_json_put_flag(item, "measured", violation->is_measured);
    }
}

/* Returns the bus's index among the step's, or -1. */
static int put_lost_load(json_t *array, const tl_merged_step *step, const Tieline__LostLoad *lost) {
    for (int i = 0; i < step->flows.bus_count; i++) {
        const tl_bus_result *bus = &step->flows.buses[i];
        if (bus->id == lost->bus_id) {
            json_t *item = tl_json_add_object(array);
            tl_json_put_bus(item, "bus", bus->id, bus->name);
            tl_json_put_integer(item, "area", bus->area);
            tl_json_put_number(item, "mw", lost->mw);
            tl_json_put_number(item, "mvar", lost->mvar);
            return i;
        }
    }
    return -1;
}

/* A dead bus has no voltage and no price, which must not be taken for low ones. */
static void mark_dead(json_t *bus, double unserved_mw) {
    static const char *const keys[] = {"vm", "va", "lmp", "lmp_q"};
    for (size_t i = 0; i < sizeof keys / sizeof *keys; i++) {
        bool has_phases = json_is_object(json_object_get(bus, keys[i]));
        json_object_set_new(bus, keys[i], has_phases ? json_object() : json_null());
    }
    tl_json_put_flag(bus, "dead", true);
    tl_json_put_number(bus, "unserved_mw", unserved_mw);
}

static void put_lost_loads(json_t *object, const tl_merged_step *step) {
    json_t *shedding = tl_json_put_array(object, "shedding");
    json_t *unserved = tl_json_put_array(object, "unserved");
    for (int k = 0; k < step->record_count; k++) {
        const Tieline__StepRecord *record = step->records[k];
        for (size_t i = 0; i < record->n_shedding; i++) {
            put_lost_load(shedding, step, record->shedding[i]);
        }
        for (size_t i = 0; i < record->n_unserved; i++) {
            int bus = put_lost_load(unserved, step, record->unserved[i]);
            if (bus >= 0) {
                mark_dead(json_array_get(json_object_get(object, "buses"), (size_t)bus),
                          record->unserved[i]->mw);
            }
        }
    }
    tl_json_put_number(object, "unserved_mw", tl_time_series_sum(object, "unserved", "mw", NULL));
}

/* Both sides list an open tie. The array stays in rising order, with each row once. */
static void add_row(json_t *rows, int row) {
    size_t at = 0;
    while (at < json_array_size(rows) && json_integer_value(json_array_get(rows, at)) < row) {
        at++;
    }
    if (at == json_array_size(rows) || json_integer_value(json_array_get(rows, at)) != row) {
        json_array_insert_new(rows, at, json_integer(row));
    }
}

void tl_live_step_put_json(json_t *object, const tl_merged_step *step) {
    if (!tl_merged_step_is_live(step)) {
        return;
    }
    tl_json_put_text(object, "source", tl_source_name(weakest_source(step)));
    json_t *areas = tl_json_put_array(object, "areas");
    json_t *inputs = tl_json_put_array(object, "inputs");
    json_t *violations = tl_json_put_array(object, "violations");
    json_t *open_rows = tl_json_put_array(object, "open_branches");
    int refused = 0;
    for (int k = 0; k < step->record_count; k++) {
        const Tieline__StepRecord *record = step->records[k];
        put_area(tl_json_add_object(areas), record);
        refused += tl_add_inputs(inputs, record);
        tl_add_violations(violations, record);
        for (size_t i = 0; i < record->n_open_rows; i++) {
            add_row(open_rows, record->open_rows[i]);
        }
    }
    tl_json_put_integer(object, "refused_inputs", refused);
    put_lost_loads(object, step);
}
