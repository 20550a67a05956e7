#include "grid/horizon.h"

#include "base/memory.h"

#include <assert.h>
#include <math.h>

/* The models divide by both. */
static const double LEAST_EFFICIENCY = 1e-3, SHORTEST_PERIOD_H = 1e-9;

int tl_period_count(const tl_grid *grid) {
    return grid->horizon.period_count ? grid->horizon.period_count : 1;
}

/* The place of one of `count` elements in an array that goes period by period. */
static int period_index(const tl_grid *grid, int period, int element, int count) {
    assert(period >= 0 && period < tl_period_count(grid));
    assert(element >= 0 && element < count);
    return period * count + element;
}

int tl_branch_period_index(const tl_grid *grid, int period, int branch) {
    return period_index(grid, period, branch, grid->branch_count);
}

tl_load *tl_load_in(tl_grid *grid, int period, int bus) {
    assert(grid->horizon.loads);
    return &grid->horizon.loads[period_index(grid, period, bus, grid->bus_count)];
}

tl_offer *tl_offer_in(tl_grid *grid, int period, int generator) {
    assert(grid->horizon.offers);
    return &grid->horizon.offers[period_index(grid, period, generator, grid->generator_count)];
}

tl_load tl_load_at(const tl_grid *grid, int period, int bus) {
    return grid->horizon.loads
               ? grid->horizon.loads[period_index(grid, period, bus, grid->bus_count)]
               : (tl_load){grid->buses[bus].load_mw, grid->buses[bus].load_mvar};
}

bool tl_has_load(const tl_grid *grid, int bus) {
    for (int t = 0; t < tl_period_count(grid); t++) {
        tl_load load = tl_load_at(grid, t, bus);
        if (load.mw != 0 || load.mvar != 0) {
            return true;
        }
    }
    return false;
}

tl_offer tl_offer_at(const tl_grid *grid, int period, int generator) {
    return grid->horizon.offers
               ? grid->horizon.offers[period_index(grid, period, generator, grid->generator_count)]
               : (tl_offer){grid->generators[generator].p_max_mw, 0};
}

const tl_storage *tl_storage_of(const tl_grid *grid, int generator) {
    const tl_device *devices = grid->horizon.devices;
    return devices && devices[generator].kind == TL_DEVICE_STORAGE ? &devices[generator].storage
                                                                   : NULL;
}

double tl_storage_retention(const tl_storage *storage, double hours) {
    return pow(1 - storage->self_discharge_per_h, hours);
}

double tl_storage_after(const tl_storage *storage, double p_mw, double hours) {
    double drawn_mw =
        p_mw > 0 ? p_mw / storage->discharge_efficiency : p_mw * storage->charge_efficiency;
    return storage->soc * tl_storage_retention(storage, hours) -
           drawn_mw * hours / storage->capacity_mwh;
}

const char *tl_device_kind_name(tl_device_kind kind) {
    static const char *const names[] = {"generator", "solar", "import", "storage"};
    return kind <= TL_DEVICE_STORAGE ? names[kind] : "unknown";
}

bool tl_device_name_is_valid(const char *name) {
    size_t length = strlen(name);
    return length > 0 && length < TL_DEVICE_NAME_SIZE &&
           strspn(name, "abcdefghijklmnopqrstuvwxyzABCDEFGHIJKLMNOPQRSTUVWXYZ0123456789-_.") ==
               length;
}

bool tl_can_form_grid(const tl_generator *generator) {
    const tl_generator_phases *unit = generator->phases;
    if (!unit) {
        return true;
    }
    bool is_held[TL_PHASES] = {false};
    for (int k = 0; k < unit->count && k < TL_PHASES; k++) {
        tl_phase_connection connection = unit->connections[k];
        if (connection.to == TL_GROUND && connection.from >= 0 && connection.from < TL_PHASES) {
            is_held[connection.from] = true;
        }
    }
    return is_held[0] && is_held[1] && is_held[2];
}

void tl_horizon_init(tl_grid *grid, int period_count, double period_h) {
    assert(period_count > 0 && grid->horizon.period_count == 0);
    grid->horizon = (tl_horizon){.period_count = period_count,
                                 .period_h = period_h,
                                 .devices = TL_NEW(tl_device, grid->generator_count),
                                 .loads = TL_NEW(tl_load, period_count * grid->bus_count),
                                 .offers = TL_NEW(tl_offer, period_count * grid->generator_count)};
    for (int g = 0; g < grid->generator_count; g++) {
        grid->horizon.devices[g] =
            (tl_device){.ramp_mw_per_h = INFINITY, .last_mw = NAN, .last_mvar = NAN};
    }
    for (int t = 0; t < period_count; t++) {
        for (int i = 0; i < grid->bus_count; i++) {
            *tl_load_in(grid, t, i) = (tl_load){grid->buses[i].load_mw, grid->buses[i].load_mvar};
        }
        for (int g = 0; g < grid->generator_count; g++) {
            *tl_offer_in(grid, t, g) = (tl_offer){grid->generators[g].p_max_mw, 0};
        }
    }
}

void tl_horizon_cut(const tl_grid *whole, const int *bus_place, const int *generator_place,
                    tl_grid *part) {
    tl_horizon_init(part, whole->horizon.period_count, whole->horizon.period_h);
    tl_horizon *horizon = &part->horizon;
    horizon->shed_price = whole->horizon.shed_price;
    for (int t = 0; t < horizon->period_count; t++) {
        for (int i = 0; i < whole->bus_count; i++) {
            if (bus_place[i] >= 0) {
                *tl_load_in(part, t, bus_place[i]) = tl_load_at(whole, t, i);
            }
        }
        for (int g = 0; g < whole->generator_count; g++) {
            int place = generator_place[g];
            if (place >= 0) {
                horizon->devices[place] = whole->horizon.devices[g];
                *tl_offer_in(part, t, place) = tl_offer_at(whole, t, g);
            }
        }
    }
}

static bool is_within(double value, double least, double most) {
    return isfinite(value) && value >= least && value <= most;
}

static const char *storage_fault(const tl_storage *s, const tl_generator *generator) {
    if (!isfinite(s->capacity_mwh) || s->capacity_mwh <= 0) {
        return "a capacity that is not positive";
    }
    if (!is_within(generator->p_min_mw, -INFINITY, 0) ||
        !is_within(generator->p_max_mw, 0, INFINITY)) {
        return "a power limit that is negative or infinite";
    }
    if (!is_within(s->soc, 0, 1) || !is_within(s->soc_min, 0, s->soc_max) ||
        !is_within(s->soc_max, 0, 1)) {
        return "a state of charge or a bound on it that is not from 0 to 1, or bounds out of order";
    }
    if (!is_within(s->charge_efficiency, LEAST_EFFICIENCY, 1) ||
        !is_within(s->discharge_efficiency, LEAST_EFFICIENCY, 1) ||
        !is_within(s->self_discharge_per_h, 0, 1)) {
        return "an efficiency or a self-discharge that is not from 0 to 1";
    }
    return is_within(s->wear_cost, 0, INFINITY) && isfinite(s->energy_value)
               ? NULL
               : "a wear cost or an energy value that is out of range";
}

static const char *device_fault(const tl_grid *grid, int g) {
    const tl_device *device = &grid->horizon.devices[g];
    const tl_storage *storage = tl_storage_of(grid, g);
    if (!(device->ramp_mw_per_h > 0) || isinf(device->last_mw)) {
        return "a ramp limit that is not positive, or an infinite last output";
    }
    if (storage && isfinite(device->ramp_mw_per_h)) {
        return "a ramp limit, which a battery cannot have";
    }
    if (device->is_grid_forming && !tl_can_form_grid(&grid->generators[g])) {
        return "the mark of a grid-forming unit, but is not in wye on all three phases";
    }
    for (int t = 0; t < grid->horizon.period_count; t++) {
        tl_offer offer = tl_offer_at(grid, t, g);
        if (!(offer.p_max_mw >= grid->generators[g].p_min_mw) || !isfinite(offer.price) ||
            (storage && !is_within(offer.p_max_mw, 0, INFINITY))) {
            return "a period with a limit below its least output, or a price that is not finite";
        }
    }
    return storage ? storage_fault(storage, &grid->generators[g]) : NULL;
}

bool tl_horizon_check(const tl_grid *grid, tl_error *error) {
    const tl_horizon *horizon = &grid->horizon;
    if (horizon->period_count == 0) {
        return true;
    }
    if (!is_within(horizon->period_h, SHORTEST_PERIOD_H, INFINITY) ||
        !is_within(horizon->shed_price, 0, INFINITY)) {
        return tl_fail_at(error, grid->name, 0,
                          "the length of a period or the price of shedding is out of range");
    }
    for (int t = 0; t < horizon->period_count; t++) {
        for (int i = 0; i < grid->bus_count; i++) {
            tl_load load = tl_load_at(grid, t, i);
            if (!isfinite(load.mw) || !isfinite(load.mvar)) {
                return tl_fail_at(error, grid->name, 0,
                                  "the load at bus %d is not finite in period %d",
                                  grid->buses[i].id, t);
            }
        }
    }
    for (int g = 0; g < grid->generator_count; g++) {
        const char *fault = device_fault(grid, g);
        if (fault) {
            return tl_fail_at(error, grid->name, 0, "device %s has %s", horizon->devices[g].name,
                              fault);
        }
    }
    return true;
}
