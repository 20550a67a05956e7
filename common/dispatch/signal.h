/* The names of a live job's inputs, such as measurement/bus/61/vm_pu. docs/live.md lists them. */
#ifndef TL_DISPATCH_SIGNAL_H
#define TL_DISPATCH_SIGNAL_H

#include "base/error.h"
#include "grid/area.h"

#define TL_QUANTITY_NAMES                                                                          \
    "load_mw load_mvar available_mw price soc p_mw q_mvar vm_pu closed in_service"

typedef enum {
    TL_QUANTITY_LOAD_MW,
    TL_QUANTITY_LOAD_MVAR,
    TL_QUANTITY_AVAILABLE_MW,
    TL_QUANTITY_PRICE,
    TL_QUANTITY_SOC,
    /* A device's output; or what enters a branch at its from end, or a tie at the area's own. */
    TL_QUANTITY_P_MW,
    TL_QUANTITY_Q_MVAR,
    TL_QUANTITY_VM_PU,
    TL_QUANTITY_CLOSED,
    TL_QUANTITY_IN_SERVICE,
    TL_QUANTITY_COUNT,
} tl_quantity;

/* The phases of a signal, from 1 on. */
#define TL_PHASE_NAMES "a b c"

/* Exactly one of `bus_id`, `branch_row` and `device` is not zero or empty. */
typedef struct {
    tl_quantity quantity;
    bool is_forecast;
    int bus_id, branch_row;
    char device[TL_DEVICE_NAME_SIZE];
    /* On a feeder, 1 to 3 for one phase. With 0 a power is the sum over the phases, and a voltage
     * their mean. */
    int phase;
} tl_signal;

/* Whether such an element has that quantity, with that phase and as a forecast. */
bool tl_signal_check(const tl_signal *signal, tl_error *error);

/* Reads measurement/bus/ID/QUANTITY, forecast/device/NAME/QUANTITY,
 * measurement/branch/ROW/QUANTITY/PHASE and the like. */
bool tl_signal_parse(const char *text, tl_signal *signal, tl_error *error);

typedef struct {
    char text[2 * TL_DEVICE_NAME_SIZE];
} tl_signal_name;

/* As tl_signal_parse reads it. */
tl_signal_name tl_signal_format(const tl_signal *signal);

bool tl_signal_equals(const tl_signal *a, const tl_signal *b);

/* Whether it is the position of a switch, which is 0 or 1 and holds until it is changed. */
bool tl_signal_is_status(const tl_signal *signal);

/* The index of its own bus, its branch or its generator in an area with a horizon. It is -1 if the
 * area has no such element, or the element no such phase or quantity. */
int tl_signal_find(const tl_signal *signal, const tl_area *area);

#endif
