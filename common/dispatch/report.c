#include "dispatch/report.h"

#include <stdio.h>

#include "base/memory.h"
#include "dispatch/planned.h"
#include "grid/horizon.h"

/* Less than this is within a good meter's accuracy: in p.u. of voltage, and as a share of a rating.
 */
static const double VM_TOLERANCE = 1e-3, LOADING_TOLERANCE = 0.01;

/* Grows a list of pointers that protobuf-c is to free. */
#define APPEND_POINTER(list, count)                                                                \
    ((list) = tl_resize((void *)(list), (count) + 1, sizeof(void *)), &(list)[(count)++])

const char *tl_input_verdict_name(Tieline__Input__Verdict verdict) {
    static const char *const names[] = {
        [TL_INPUT_USED] = "used",       [TL_INPUT_STALE] = "stale",
        [TL_INPUT_IGNORED] = "ignored", [TL_INPUT_OUT_OF_RANGE] = "out_of_range",
        [TL_INPUT_FROZEN] = "frozen",   [TL_INPUT_INCONSISTENT] = "inconsistent"};
    return (size_t)verdict < sizeof names / sizeof *names ? names[verdict] : "refused";
}

void tl_add_lost_load(Tieline__LostLoad ***list, size_t *count, int bus_id, tl_load load) {
    Tieline__LostLoad *lost = *APPEND_POINTER(*list, *count) = TL_NEW(Tieline__LostLoad, 1);
    tieline__lost_load__init(lost);
    lost->bus_id = bus_id;
    lost->mw = load.mw;
    lost->mvar = load.mvar;
}

static void add_violation(Tieline__StepRecord *record, const char *element, int id,
                          const char *quantity, int phase, Tieline__Violation found) {
    static const char *const phases[] = {"", "/a", "/b", "/c"};
    char name[TL_DEVICE_NAME_SIZE];
    snprintf(name, sizeof name, "%s/%d/%s%s", element, id, quantity, phases[phase]);
    Tieline__Violation *violation = *APPEND_POINTER(record->violations, record->n_violations) =
        TL_NEW(Tieline__Violation, 1);
    tieline__violation__init(violation);
    violation->signal = tl_strdup(name);
    violation->value = found.value;
    violation->limit = found.limit;
    violation->is_measured = found.is_measured;
}

/* The voltage lies from `low` to `high`. */
static void check_voltage(Tieline__StepRecord *record, const tl_bus *bus, int phase, double low,
                          double high, bool is_measured) {
    bool is_low = low < bus->vm_min - VM_TOLERANCE;
    if (bus->type != TL_BUS_REFERENCE && (is_low || high > bus->vm_max + VM_TOLERANCE)) {
        add_violation(record, "bus", bus->id, "vm_pu", phase,
                      (Tieline__Violation){.value = is_low ? low : high,
                                           .limit = is_low ? bus->vm_min : bus->vm_max,
                                           .is_measured = is_measured});
    }
}

static void check_flow(Tieline__StepRecord *record, const tl_branch *branch, int phase, double mva,
                       bool is_measured) {
    double limit = branch->rate_mva / (phase ? branch->phases->count : 1);
    if (mva > (1 + LOADING_TOLERANCE) * limit) {
        add_violation(
            record, "branch", branch->row, "s_mva", phase,
            (Tieline__Violation){.value = mva, .limit = limit, .is_measured = is_measured});
    }
}

static void check_measured(const tl_inputs *inputs, const tl_input *input, const tl_area *area,
                           Tieline__StepRecord *record) {
    tl_signal signal = input->reading->signal;
    if (tl_is_voltage(&signal)) {
        check_voltage(record, &area->grid.buses[input->at], signal.phase, input->measured,
                      input->measured, true);
    } else if (tl_is_flow(&signal) && signal.quantity == TL_QUANTITY_P_MW) {
        signal.quantity = TL_QUANTITY_Q_MVAR;
        const tl_input *reactive = tl_input_used(inputs, &signal);
        check_flow(record, &area->grid.branches[input->at], signal.phase,
                   hypot(input->measured, reactive ? reactive->measured : 0), true);
    }
}

void tl_report_inputs(const tl_inputs *inputs, const tl_meters *meters, const tl_area *area,
                      Tieline__StepRecord *record) {
    for (const tl_input *input = inputs->items; input < inputs->items + inputs->count; input++) {
        const tl_meter_memory *meter = tl_meter_find(meters, &input->reading->signal);
        Tieline__Input *wire = *APPEND_POINTER(record->inputs, record->n_inputs) =
            TL_NEW(Tieline__Input, 1);
        tieline__input__init(wire);
        wire->signal = tl_strdup(tl_signal_format(&input->reading->signal).text);
        wire->verdict = (Tieline__Input__Verdict)input->verdict;
        wire->measured = input->measured;
        wire->planned = input->planned;
        wire->offset = meter && meter->offset.updates ? meter->offset.value : NAN;
        wire->reason = tl_strdup(input->reason);
        if (input->verdict == TL_INPUT_USED) {
            check_measured(inputs, input, area, record);
        }
    }
}

static void report_bus(const tl_area *area, int index, Tieline__StepRecord *record) {
    const tl_bus *bus = &area->grid.buses[index];
    if (bus->is_dead) {
        tl_add_lost_load(&record->unserved, &record->n_unserved, bus->id,
                         tl_load_at(&area->grid, 0, index));
        return;
    }
    for (int node = 0; node < (bus->phases ? TL_PHASES : 1); node++) {
        int phase = bus->phases ? node + 1 : 0;
        double vm = tl_planned_voltage(tl_planned_bus(record, area, index), phase);
        check_voltage(record, bus, phase, vm - bus->shift[node].vm_min,
                      vm - bus->shift[node].vm_max, false);
    }
}

void tl_report_grid(const tl_area *area, bool has_line_limits, Tieline__StepRecord *record) {
    for (int i = 0; i < area->own_bus_count; i++) {
        report_bus(area, i, record);
    }
    for (int k = 0; k < area->grid.branch_count; k++) {
        const tl_branch *branch = &area->grid.branches[k];
        if (branch->is_open) {
            record->open_rows =
                tl_resize(record->open_rows, record->n_open_rows + 1, sizeof *record->open_rows);
            record->open_rows[record->n_open_rows++] = branch->row;
        } else if (has_line_limits && isfinite(branch->rate_mva)) {
            check_flow(record, branch, 0,
                       cabs(tl_planned_flow(record, area, k, 0)) - branch->rating_shift_mva, false);
        }
    }
}
