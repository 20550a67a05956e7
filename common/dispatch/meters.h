/* What an agent remembers of each measurement from step to step. roll.proto describes the members.
 */
#ifndef TL_DISPATCH_METERS_H
#define TL_DISPATCH_METERS_H

#include "dispatch/signal.h"
#include "roll.pb-c.h"

typedef struct {
    double value, trend, low, high;
    uint32_t updates;
} tl_offset;

/* A meter's `repeats` once it has been found frozen. */
#define TL_FROZEN UINT32_MAX

typedef struct {
    tl_signal signal;
    double value, taken_ms;
    uint32_t repeats;
    double first_planned;
    tl_offset offset, first_offset, previous_offset;
} tl_meter;

/* Start from {0}. */
typedef struct {
    int count;
    tl_meter *items;
} tl_meters;

/* NULL if there is none. */
tl_meter *tl_meter_find(const tl_meters *meters, const tl_signal *signal);

/* Adds one with no value if there is none. Earlier addresses then go stale. */
tl_meter *tl_meter_of(tl_meters *meters, const tl_signal *signal);

void tl_meters_clear(tl_meters *meters);

/* Fills in the state's meters, which it then owns. */
void tl_meters_to_wire(const tl_meters *meters, Tieline__RollState *state);

/* Takes those of the state's meters that are sound and that the area has, in place of its own. */
void tl_meters_from_wire(const Tieline__RollState *state, const tl_area *area, tl_meters *meters);

#endif
