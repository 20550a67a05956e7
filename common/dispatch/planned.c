#include "dispatch/planned.h"

#include <string.h>

double tl_planned_voltage(const Tieline__BusResult *bus, int phase) {
    if (!bus || bus->n_node_vm != TL_PHASES) {
        return bus && !phase ? bus->vm : NAN;
    }
    double sum = 0;
    int count = 0;
    for (int node = 0; node < TL_PHASES; node++) {
        if (!isnan(bus->node_vm[node]) && (!phase || node == phase - 1)) {
            sum += bus->node_vm[node];
            count++;
        }
    }
    return count ? sum / count : NAN;
}

const Tieline__BusResult *tl_planned_bus(const Tieline__StepRecord *record, const tl_area *area,
                                         int bus) {
    const Tieline__Solution *flows = record ? record->flows : NULL;
    bool is_there =
        flows && (size_t)bus < flows->n_buses && flows->buses[bus]->id == area->grid.buses[bus].id;
    return is_there ? flows->buses[bus] : NULL;
}

static const Tieline__BranchResult *find_row(Tieline__BranchResult *const *branches, size_t count,
                                             int row) {
    for (size_t i = 0; i < count; i++) {
        if (branches[i]->row == row) {
            return branches[i];
        }
    }
    return NULL;
}

double complex tl_planned_flow(const Tieline__StepRecord *record, const tl_area *area, int branch,
                               int phase) {
    const tl_branch *own = &area->grid.branches[branch];
    const Tieline__Solution *flows = record ? record->flows : NULL;
    const Tieline__BranchResult *b = flows ? find_row(flows->ties, flows->n_ties, own->row) : NULL;
    b = b || !flows ? b : find_row(flows->branches, flows->n_branches, own->row);
    if (!b || (phase && (b->n_node_p_mw != TL_PHASES || b->n_node_q_mvar != TL_PHASES))) {
        return CMPLX(NAN, NAN);
    }
    if (phase) {
        return CMPLX(b->node_p_mw[phase - 1], b->node_q_mvar[phase - 1]);
    }
    return tl_own_end(area, branch) == own->from ? CMPLX(b->p_from_mw, b->q_from_mvar)
                                                 : CMPLX(b->p_to_mw, b->q_to_mvar);
}

static double planned_for_device(const Tieline__StepRecord *record, const tl_area *area,
                                 const tl_signal *signal, int g) {
    if ((size_t)g >= record->n_devices || strcmp(record->devices[g]->name, signal->device) != 0) {
        return NAN;
    }
    const Tieline__SetPoint *point = record->devices[g];
    int phases = signal->phase ? area->grid.generators[g].phases->count : 1;
    switch (signal->quantity) {
    case TL_QUANTITY_P_MW:
        return point->is_withheld ? NAN : point->p_mw / phases;
    case TL_QUANTITY_Q_MVAR:
        return point->is_withheld ? NAN : point->q_mvar / phases;
    case TL_QUANTITY_SOC:
        return point->soc;
    case TL_QUANTITY_AVAILABLE_MW:
        return point->available_mw;
    default:
        return NAN;
    }
}

double tl_planned_value(const Tieline__StepRecord *record, const tl_area *area,
                        const tl_signal *signal, int at) {
    if (!record || signal->is_forecast || tl_signal_is_status(signal)) {
        return NAN;
    }
    if (signal->branch_row) {
        double complex flow = tl_planned_flow(record, area, at, signal->phase);
        return signal->quantity == TL_QUANTITY_P_MW ? creal(flow) : cimag(flow);
    }
    if (signal->device[0]) {
        return planned_for_device(record, area, signal, at);
    }
    const Tieline__BusResult *bus = tl_planned_bus(record, area, at);
    if (signal->quantity == TL_QUANTITY_VM_PU) {
        return tl_planned_voltage(bus, signal->phase);
    }
    return bus && signal->quantity == TL_QUANTITY_LOAD_MW ? bus->load_mw - bus->shed_mw : NAN;
}
