/* For each meter, with the error e and the innovation n = e - offset,
 *
 *     offset += GAIN n,    trend += TREND_GAIN (n - trend).
 *
 * While the error drifts, as it does with the load, the next one is near offset + trend. The band
 * from `low` to `high` covers both. It widens at once and narrows slowly, so noise leaves a margin
 * of its own size, and one good reading relaxes nothing much. A lower limit rises by -low and an
 * upper one falls by `high`. */
#include "dispatch/feedback.h"

#include "base/memory.h"
#include "dispatch/overlay.h"
#include "dispatch/planned.h"
#include "grid/graph.h"

/* With one step of delay, the loop is stable while the grid responds less than 2 / GAIN times as
 * much as the model does. */
#define P(name, v) (getenv(#name) ? atof(getenv(#name)) : v)
#define GAIN P(GAIN, 0.7)
#define TREND_GAIN P(TREND_GAIN, 0.4)
#define NARROWING P(NARROWING, 0.5)
#define TREND_MARGIN P(TREND_MARGIN, 1.0)
/* The gain's share for a reading that may be from before the devices had moved, or when frozen ties
 * hid a part of the grid's response from the model. */
static const double CAUTIOUS_SHARE = 0.5;
/* What is left each step of an offset without a meter. Its half-life is 34 steps. */
static const double FADING = 0.98;

/* The bounds on a voltage's offset and on its change in a step, p.u. */
static const double MOST_VM_OFFSET = 0.08, MOST_VM_CHANGE = 0.03;
/* A rating shifts by at most this share. */
static const double MOST_RATING_SHIFT = 0.5;
/* Below this loading, a flow's direction is too uncertain for its error to relax the rating. */
static const double LEAST_LOADING_TO_RELAX = 0.5;

/* Beyond a meter, the planned voltage drop is taken to be wrong by the same share as that from 1
 * p.u. to the meter. That drop counts as at least this, and the share is at most this. */
static const double LEAST_DROP = 0.03, MOST_DROP_ERROR = 0.5;

/* A device has moved once it is this share of the way to its new set-point. Moves of less than this
 * share of its size do not count. */
static const double MOVED_SHARE = 0.5, LEAST_MOVE_SHARE = 0.05;

static double clamp(double value, double most) {
    return fmax(-most, fmin(most, value));
}

static void follow(tl_offset *offset) {
    double low = offset->value + TREND_MARGIN * fmin(0, offset->trend),
           high = offset->value + TREND_MARGIN * fmax(0, offset->trend);
    offset->low = fmin(low, offset->low + NARROWING * (low - offset->low));
    offset->high = fmax(high, offset->high + NARROWING * (high - offset->high));
}

/* The first error is no innovation, but all that is known. */
static void take_error(tl_offset *offset, const tl_input *input, double share) {
    bool is_voltage = tl_is_voltage(&input->reading->signal);
    double innovation = clamp(input->measured - input->planned - offset->value,
                              is_voltage ? MOST_VM_CHANGE : INFINITY);
    if (offset->updates == 0) {
        offset->value = (share < 1 ? GAIN : 1) * innovation;
    } else {
        offset->value += share * GAIN * innovation;
        offset->trend += share * TREND_GAIN * (innovation - offset->trend);
    }
    offset->value = clamp(offset->value, is_voltage ? MOST_VM_OFFSET : INFINITY);
    offset->updates += offset->updates < UINT32_MAX;
    follow(offset);
}

static void fade(tl_offset *offset) {
    offset->value *= FADING;
    offset->trend = 0;
    follow(offset);
}

/* Whether a device's own meter shows that it is still nearer to its earlier set-point. */
static bool has_device_lagged(const tl_input_context *c, const tl_inputs *inputs) {
    for (const tl_input *input = inputs->items; input < inputs->items + inputs->count; input++) {
        const tl_signal *signal = &input->reading->signal;
        bool is_output = signal->device[0] && (signal->quantity == TL_QUANTITY_P_MW ||
                                               signal->quantity == TL_QUANTITY_Q_MVAR);
        if (input->verdict == TL_INPUT_USED && is_output &&
            c->step->grid.buses[tl_input_bus(input, c->step)].type != TL_BUS_REFERENCE) {
            double move =
                fabs(input->planned - tl_planned_value(c->before, c->step, signal, input->at));
            if (move > LEAST_MOVE_SHARE * tl_device_size(&c->scenario->grid, input->at) &&
                fabs(input->measured - input->planned) > (1 - MOVED_SHARE) * move) {
                return true;
            }
        }
    }
    return false;
}

static bool has_offset(const tl_signal *signal) {
    return tl_is_voltage(signal) || tl_is_flow(signal);
}

void tl_feedback_update(const tl_input_context *c, const tl_inputs *inputs,
                        tl_feedback_events events, tl_meters *meters) {
    for (tl_meter *meter = meters->items; meter < meters->items + meters->count; meter++) {
        meter->offset = events.switched_last ? meter->previous_offset : meter->offset;
        meter->previous_offset = meter->offset;
        if (!tl_input_used(inputs, &meter->signal)) {
            fade(&meter->offset);
        }
    }
    bool has_lagged = has_device_lagged(c, inputs);
    for (const tl_input *input = inputs->items; input < inputs->items + inputs->count; input++) {
        bool is_believed = input->verdict == TL_INPUT_USED || input->verdict == TL_INPUT_FROZEN;
        if (!has_offset(&input->reading->signal) || !is_believed) {
            continue;
        }
        tl_meter *meter = tl_meter_of(meters, &input->reading->signal);
        if (input->verdict == TL_INPUT_FROZEN) {
            /* What it seemed to say since it froze was false. */
            meter->offset = meter->repeats == TL_FROZEN ? meter->offset : meter->first_offset;
            meter->previous_offset = meter->offset;
        } else if (isfinite(input->planned) && input->reading->taken_ms != meter->taken_ms &&
                   !events.switches_now && (input->is_settled || !has_lagged)) {
            take_error(&meter->offset, input,
                       input->is_settled && !events.was_cut_off ? 1 : CAUTIOUS_SHARE);
        }
    }
}

/* How well a voltage meter speaks for a node, where 0 is best, or -1 if it has no offset. A working
 * meter comes before one that has fallen silent, and the node's own phase before another. */
static int rank_of(const tl_inputs *inputs, const tl_meter *meter, int node) {
    if (!tl_is_voltage(&meter->signal) || meter->offset.updates == 0) {
        return -1;
    }
    int phase = meter->signal.phase;
    return (tl_input_used(inputs, &meter->signal) ? 0 : 3) + (phase == node + 1 ? 0
                                                              : phase == 0      ? 1
                                                                                : 2);
}

enum {
    RANKS = 6
};

static void shift_band(const tl_input_context *c, const tl_meter *meter, int bus, int node,
                       tl_area *area) {
    int metered = tl_signal_find(&meter->signal, area),
        phase = area->grid.buses[bus].phases ? node + 1 : 0;
    double there = tl_planned_voltage(tl_planned_bus(c->last, area, metered), meter->signal.phase);
    double here = tl_planned_voltage(tl_planned_bus(c->last, area, bus), phase);
    /* The further drop, positive if the bus lies lower. Its error has the sign of the meter's. */
    double drop = here > 0 && there > 0 ? there - here : 0;
    double share =
        drop == 0 ? 0
                  : clamp(meter->offset.value / fmax(fabs(there - 1), LEAST_DROP), MOST_DROP_ERROR);
    area->grid.buses[bus].shift[node] =
        (tl_band_shift){-meter->offset.low - fmin(0, share) * fmax(0, drop),
                        -meter->offset.high + fmax(0, share) * fmin(0, drop)};
}

/* Each bus takes the offset of the meter that is the fewest branches away. */
static void shift_bands(const tl_input_context *c, const tl_inputs *inputs, int node,
                        tl_area *area) {
    tl_graph graph = tl_grid_graph(&c->step->grid, NULL);
    tl_walk walk = tl_walk_make(&graph);
    const tl_meter **nearest = TL_NEW(const tl_meter *, area->grid.bus_count);
    for (int rank = 0; rank < RANKS; rank++) {
        for (const tl_meter *meter = c->meters->items; meter < c->meters->items + c->meters->count;
             meter++) {
            int bus =
                rank_of(inputs, meter, node) == rank ? tl_signal_find(&meter->signal, area) : -1;
            if (bus >= 0 && walk.depth[bus] == TL_UNREACHED) {
                nearest[bus] = meter;
                tl_walk_add_root(&walk, bus);
            }
        }
        tl_walk_spread(&walk);
    }
    for (int at = 0; at < walk.count; at++) {
        int bus = walk.order[at];
        nearest[bus] = walk.depth[bus] > 0 ? nearest[walk.up[bus].neighbour] : nearest[bus];
        if (bus < area->own_bus_count) {
            shift_band(c, nearest[bus], bus, node, area);
        }
    }
    free((void *)nearest);
    tl_walk_clear(&walk);
    tl_graph_clear(&graph);
}

/* The worse of planned + low and planned + high, in magnitude. */
static double worst_case(const tl_meter *meter, double planned) {
    return meter ? fmax(fabs(planned + meter->offset.low), fabs(planned + meter->offset.high))
                 : fabs(planned);
}

/* How much more apparent power the branch has than the model says; NaN if that is not metered. On a
 * feeder the rating is per conductor, so the most loaded phase counts for all. */
static double extra_flow(const tl_input_context *c, int branch, bool by_phase) {
    const tl_branch *b = &c->step->grid.branches[branch];
    double most_planned = 0, most_real = 0;
    bool is_metered = false;
    for (int phase = by_phase; phase <= (by_phase ? TL_PHASES : 0); phase++) {
        tl_signal signal = {.quantity = TL_QUANTITY_P_MW, .branch_row = b->row, .phase = phase};
        const tl_meter *p = tl_meter_find(c->meters, &signal);
        signal.quantity = TL_QUANTITY_Q_MVAR;
        const tl_meter *q = tl_meter_find(c->meters, &signal);
        double complex planned = tl_planned_flow(c->last, c->step, branch, phase);
        is_metered |= (p || q) && isfinite(cabs(planned));
        most_planned = fmax(most_planned, cabs(planned));
        most_real =
            fmax(most_real, hypot(worst_case(p, creal(planned)), worst_case(q, cimag(planned))));
    }
    int conductors = by_phase ? b->phases->count : 1;
    double extra = conductors * (most_real - most_planned);
    bool may_relax = conductors * most_real > LEAST_LOADING_TO_RELAX * b->rate_mva;
    return !is_metered ? NAN : may_relax ? extra : fmax(0, extra);
}

void tl_feedback_shift_limits(const tl_input_context *c, const tl_inputs *inputs, tl_area *area) {
    bool is_feeder = tl_grid_is_feeder(&area->grid);
    for (int node = 0; node < (is_feeder ? TL_PHASES : 1); node++) {
        shift_bands(c, inputs, node, area);
    }
    for (int k = 0; k < area->grid.branch_count; k++) {
        tl_branch *branch = &area->grid.branches[k];
        double extra = NAN;
        for (int by_phase = is_feeder; isfinite(branch->rate_mva) && isnan(extra) && by_phase >= 0;
             by_phase--) {
            extra = extra_flow(c, k, by_phase);
        }
        branch->rating_shift_mva =
            isnan(extra) ? 0 : -clamp(extra, MOST_RATING_SHIFT * branch->rate_mva);
    }
}
