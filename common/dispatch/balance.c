/* Where all the power that enters an area is metered, the error of its balance
 *
 *     r = sum of (measured - planned) injections - sum of (measured - planned) metered loads
 *
 * belongs to its unmetered loads U, with their losses. Their factor is to be (1 + r / U) times what
 * it was. */
#include "dispatch/feedback.h"

#include "dispatch/overlay.h"
#include "dispatch/planned.h"
#include "grid/horizon.h"

/* The offsets see the same error and act at once. This is slower, so that together they do not
 * overshoot. */
static const double GAIN = 0.3;
/* The factor stays within this of 1. A balance that asks for three times as much is a meter's
 * fault. */
static const double MOST_CHANGE = 0.5, IMPLAUSIBLE_CHANGE = 1.5;
/* Unmetered loads of less than this share of the tie flows are lost in the meters' noise. */
static const double LEAST_SHARE = 0.05;
/* What is left each step of a change that no meter confirms. */
static const double FADING = 0.98;

static const tl_input *metered_load(const tl_inputs *inputs, const tl_bus *bus) {
    return tl_input_used(inputs, &(tl_signal){.quantity = TL_QUANTITY_LOAD_MW, .bus_id = bus->id});
}

typedef struct {
    double error_mw; /* NaN if a way in has no meter */
    double metered_mw;
} inflow;

static inflow inflow_of(const tl_input_context *c, const tl_inputs *inputs) {
    const tl_area *area = c->step;
    inflow in = {0};
    for (int k = 0; k < area->link_count; k++) {
        for (int t = 0; t < area->links[k].tie_count; t++) {
            int tie = area->links[k].ties[t];
            if (!area->grid.branches[tie].is_open &&
                !area->grid.buses[tl_own_end(area, tie)].is_dead) {
                tl_input flow = tl_measured_flow(inputs, area, tie, TL_QUANTITY_P_MW);
                in.error_mw -= flow.measured - flow.planned;
                in.metered_mw += fabs(flow.measured);
            }
        }
    }
    /* A unit without a meter is taken to follow its set-point, but the slack cannot. */
    for (int g = 0; g < area->grid.generator_count; g++) {
        tl_input output = tl_measured_output(inputs, area, g, TL_QUANTITY_P_MW);
        bool is_slack = area->grid.buses[area->grid.generators[g].bus].type == TL_BUS_REFERENCE;
        if (is_slack || isfinite(output.measured - output.planned)) {
            in.error_mw += output.measured - output.planned;
            in.metered_mw += is_slack ? fabs(output.measured) : 0;
        }
    }
    return in;
}

double tl_feedback_load_scale(const tl_input_context *c, const tl_inputs *inputs, double scale) {
    inflow in = inflow_of(c, inputs);
    double unmetered_mw = 0;
    for (int i = 0; i < c->step->own_bus_count; i++) {
        const Tieline__BusResult *planned = tl_planned_bus(c->last, c->step, i);
        const tl_input *load = metered_load(inputs, &c->step->grid.buses[i]);
        if (load) {
            in.error_mw -= load->measured - load->planned;
        } else {
            unmetered_mw += planned ? planned->load_mw - planned->shed_mw : NAN;
        }
    }
    double aim = scale * (1 + in.error_mw / unmetered_mw);
    if (!(in.metered_mw > 0 && unmetered_mw > LEAST_SHARE * in.metered_mw &&
          fabs(aim - 1) <= IMPLAUSIBLE_CHANGE)) {
        return 1 + FADING * (scale - 1);
    }
    return fmax(1 - MOST_CHANGE, fmin(1 + MOST_CHANGE, scale + GAIN * (aim - scale)));
}

void tl_feedback_scale_loads(const tl_inputs *inputs, double scale, tl_area *area) {
    for (int i = 0; scale != 1 && i < area->own_bus_count; i++) {
        bool is_metered = metered_load(inputs, &area->grid.buses[i]);
        for (int t = 0; !is_metered && t < tl_period_count(&area->grid); t++) {
            tl_load *load = tl_load_in(&area->grid, t, i);
            *load = (tl_load){scale * load->mw, scale * load->mvar};
        }
    }
}
