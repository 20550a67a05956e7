#include "dispatch/tie_error.h"

#include <math.h>

#include "base/memory.h"

void tl_tie_error_to_wire(const tl_tie_error *own, int node_count, Tieline__TieSupply *wire) {
    if (own->hops == 0) {
        return;
    }
    wire->error_hops = own->hops;
    wire->error_step = own->step;
    wire->errors = TL_NEW(Tieline__VoltageError *, node_count);
    for (int node = 0; node < node_count; node++) {
        Tieline__VoltageError *error = TL_NEW(Tieline__VoltageError, 1);
        tieline__voltage_error__init(error);
        error->low = own->nodes[node].low;
        error->high = own->nodes[node].high;
        error->drop_share = own->nodes[node].drop_share;
        error->planned_vm = own->nodes[node].planned_vm;
        wire->errors[wire->n_errors++] = error;
    }
}

void tl_tie_error_borrow(const tl_tie_error *own, const Tieline__TieSupply *theirs,
                         tl_tie_error *borrowed) {
    if (theirs->error_hops && theirs->error_step != own->step) {
        return;
    }
    *borrowed = (tl_tie_error){.hops = theirs->error_hops, .step = own->step};
    for (size_t node = 0; node < theirs->n_errors && node < TL_PHASES; node++) {
        const Tieline__VoltageError *error = theirs->errors[node];
        double own_vm = own->nodes[node].planned_vm;
        if (isfinite(error->low + error->high + error->drop_share + error->planned_vm)) {
            borrowed->nodes[node] =
                (tl_voltage_error){error->low, error->high, error->drop_share, error->planned_vm};
            borrowed->rise[node] = own_vm > 0 ? error->planned_vm - own_vm : 0;
        }
    }
}
