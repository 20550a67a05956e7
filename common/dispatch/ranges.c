/* The defaults are wide. They are to catch a wrong unit, sign or register, and not a wrong
 * forecast. */
#include "dispatch/ranges.h"

#include "grid/horizon.h"

/* Outside this band protection acts long before a dispatch could. */
static const double LOWEST_VM = 0.7, HIGHEST_VM = 1.3;
/* A load may be this many times its bus's peak, and may export as much as that peak. */
static const double MOST_LOAD = 3;
/* A device may pass its limits by this share of its size. */
static const double DEVICE_OVERLOAD = 0.2;
/* A branch, and the slack at a reference bus, carry what the grid makes them carry. */
static const double MOST_LOADING = 3;
/* Real prices have reached some hundreds of times their usual level. */
static const double MOST_PRICE_RATIO = 500;

static double peak_mva(const tl_grid *grid, int bus) {
    double peak = 0;
    for (int t = 0; t < tl_period_count(grid); t++) {
        tl_load load = tl_load_at(grid, t, bus);
        peak = fmax(peak, hypot(load.mw, load.mvar));
    }
    return peak;
}

/* A bus with little or no load in the model may have as much as the area's mean loaded bus. */
static double load_size(const tl_area *area, int bus) {
    double sum = 0;
    int loaded = 0;
    for (int i = 0; i < area->own_bus_count; i++) {
        tl_load first = tl_load_at(&area->grid, 0, i);
        const tl_bus *b = &area->grid.buses[i];
        double mva = fmax(hypot(first.mw, first.mvar), hypot(b->load_mw, b->load_mvar));
        sum += mva;
        loaded += mva > 0;
    }
    double size = fmax(peak_mva(&area->grid, bus), loaded ? sum / loaded : 0);
    return size > 0 ? size : area->grid.base_mva;
}

static double finite_size(double value) {
    return isfinite(value) ? fabs(value) : 0;
}

double tl_device_size(const tl_grid *grid, int generator) {
    const tl_generator *g = &grid->generators[generator];
    double size = fmax(fabs(g->p_min_mw), fabs(g->p_max_mw));
    for (int t = 0; t < tl_period_count(grid); t++) {
        size = fmax(size, tl_offer_at(grid, t, generator).p_max_mw);
    }
    return fmax(size, fmax(finite_size(g->q_min_mvar), finite_size(g->q_max_mvar)));
}

static double usual_price(const tl_grid *grid, int generator) {
    const tl_generator *g = &grid->generators[generator];
    double price = fabs(tl_cost_slope(&g->p_cost, finite_size(g->p_max_mw)));
    for (int t = 0; t < tl_period_count(grid); t++) {
        price = fmax(price, fabs(tl_offer_at(grid, t, generator).price));
    }
    return price > 0 ? price : INFINITY;
}

static tl_input_range between(double min, double max) {
    return (tl_input_range){.min = min, .max = max};
}

static tl_input_range device_range(const tl_grid *grid, tl_quantity quantity, int generator) {
    const tl_generator *g = &grid->generators[generator];
    double size = tl_device_size(grid, generator), room = DEVICE_OVERLOAD * size;
    bool is_slack = grid->buses[g->bus].type == TL_BUS_REFERENCE;
    switch (quantity) {
    case TL_QUANTITY_PRICE:
        return between(-MOST_PRICE_RATIO * usual_price(grid, generator),
                       MOST_PRICE_RATIO * usual_price(grid, generator));
    case TL_QUANTITY_AVAILABLE_MW: /* the sun can exceed an inverter's rating */
        return between(-room, MOST_LOADING * size);
    case TL_QUANTITY_P_MW:
    case TL_QUANTITY_Q_MVAR:
        if (is_slack) {
            return between(-MOST_LOADING * size, MOST_LOADING * size);
        }
        return between((quantity == TL_QUANTITY_P_MW ? fmin(0, g->p_min_mw) : -size) - room,
                       size + room);
    default:
        return between(0, 1);
    }
}

static tl_input_range default_range(const tl_area *area, const tl_signal *signal, int at) {
    if (signal->device[0]) {
        return device_range(&area->grid, signal->quantity, at);
    }
    if (signal->branch_row) {
        double most = MOST_LOADING * area->grid.branches[at].rate_mva;
        return tl_signal_is_status(signal) ? between(0, 1) : between(-most, most);
    }
    if (signal->quantity == TL_QUANTITY_VM_PU) {
        const tl_bus *bus = &area->grid.buses[at];
        return between(bus->vm_min > 0 ? fmin(LOWEST_VM, bus->vm_min) : LOWEST_VM,
                       fmax(HIGHEST_VM, finite_size(bus->vm_max)));
    }
    double size = load_size(area, at), lowest = 0;
    for (int t = 0; t < tl_period_count(&area->grid); t++) {
        tl_load load = tl_load_at(&area->grid, t, at);
        lowest = fmin(lowest, signal->quantity == TL_QUANTITY_LOAD_MW ? load.mw : load.mvar);
    }
    return between(fmin(-size, MOST_LOAD * lowest), MOST_LOAD * size);
}

/* Bounds with no phase hold for each phase of a voltage too. */
static bool applies_to(const tl_input_range *given, const tl_signal *signal) {
    tl_signal like = given->signal;
    like.is_forecast = signal->is_forecast;
    like.phase = like.quantity == TL_QUANTITY_VM_PU && !like.phase ? signal->phase : like.phase;
    return tl_signal_equals(&like, signal);
}

tl_input_range tl_range_of(const tl_input_range *given, int given_count, const tl_area *area,
                           const tl_signal *signal, int at) {
    tl_input_range range = default_range(area, signal, at);
    range.signal = *signal;
    for (int i = 0; i < given_count; i++) {
        if (applies_to(&given[i], signal)) {
            range.min = isnan(given[i].min) ? range.min : given[i].min;
            range.max = isnan(given[i].max) ? range.max : given[i].max;
        }
    }
    return range;
}
