/* The model's error in the voltage at a tie, which an area lends to a neighbour that has no voltage
 * meter. peer.proto describes the members. */
#ifndef TL_DISPATCH_TIE_ERROR_H
#define TL_DISPATCH_TIE_ERROR_H

#include "grid/grid.h"
#include "peer.pb-c.h"

typedef struct {
    double low, high, drop_share, planned_vm;
} tl_voltage_error;

typedef struct {
    uint32_t hops; /* 0 if nothing is known */
    int64_t step;
    tl_voltage_error nodes[TL_PHASES];
    double rise[TL_PHASES]; /* of a borrowed one: the planned voltage at the far end less the own */
} tl_tie_error;

void tl_tie_error_to_wire(const tl_tie_error *own, int node_count, Tieline__TieSupply *wire);

/* Takes the neighbour's error only if it is of the same step as the area's own. Voltages of two
 * different plans would show a drop along the tie that is not there. */
void tl_tie_error_borrow(const tl_tie_error *own, const Tieline__TieSupply *theirs,
                         tl_tie_error *borrowed);

#endif
