/* What the model said that a meter would show, from the record of a step. */
#ifndef TL_DISPATCH_PLANNED_H
#define TL_DISPATCH_PLANNED_H

#include <complex.h>

#include "dispatch/signal.h"
#include "roll.pb-c.h"

/* Each gives NaN where the record has no such value. A phase is as in tl_signal. */

/* The magnitude, p.u. It is 0 at a dead bus. */
double tl_planned_voltage(const Tieline__BusResult *bus, int phase);

/* What enters the branch at tl_own_end, in MW and MVAr. */
double complex tl_planned_flow(const Tieline__StepRecord *record, const tl_area *area, int branch,
                               int phase);

/* Of a signal whose element has the index `at`, by tl_signal_find. `record` may be NULL. */
double tl_planned_value(const Tieline__StepRecord *record, const tl_area *area,
                        const tl_signal *signal, int at);

/* The record's own bus of that index, or NULL if the record is of another area. */
const Tieline__BusResult *tl_planned_bus(const Tieline__StepRecord *record, const tl_area *area,
                                         int bus);

#endif
