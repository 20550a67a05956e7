#include "wire/horizon.h"

#include "base/memory.h"
#include "grid/horizon.h"

#include <math.h>

#define COPY_STORAGE(to, from)                                                                     \
    ((to)->capacity_mwh = (from)->capacity_mwh, (to)->soc = (from)->soc,                           \
     (to)->soc_min = (from)->soc_min, (to)->soc_max = (from)->soc_max,                             \
     (to)->charge_efficiency = (from)->charge_efficiency,                                          \
     (to)->discharge_efficiency = (from)->discharge_efficiency,                                    \
     (to)->self_discharge_per_h = (from)->self_discharge_per_h,                                    \
     (to)->wear_cost = (from)->wear_cost, (to)->energy_value = (from)->energy_value)

static Tieline__Load *load_to_wire(const tl_grid *grid, int bus) {
    Tieline__Load *wire = TL_NEW(Tieline__Load, 1);
    tieline__load__init(wire);
    wire->mw = TL_NEW(double, grid->horizon.period_count);
    wire->mvar = TL_NEW(double, grid->horizon.period_count);
    for (int t = 0; t < grid->horizon.period_count; t++) {
        wire->mw[wire->n_mw++] = tl_load_at(grid, t, bus).mw;
        wire->mvar[wire->n_mvar++] = tl_load_at(grid, t, bus).mvar;
    }
    return wire;
}

static Tieline__Device *device_to_wire(const tl_grid *grid, int generator) {
    const tl_device *device = &grid->horizon.devices[generator];
    Tieline__Device *wire = TL_NEW(Tieline__Device, 1);
    tieline__device__init(wire);
    wire->kind = (Tieline__Device__Kind)device->kind;
    wire->name = tl_strdup(device->name);
    wire->ramp_mw_per_h = device->ramp_mw_per_h;
    wire->last_mw = device->last_mw;
    wire->grid_forming = device->is_grid_forming;
    wire->p_max_mw = TL_NEW(double, grid->horizon.period_count);
    wire->price = TL_NEW(double, grid->horizon.period_count);
    for (int t = 0; t < grid->horizon.period_count; t++) {
        wire->p_max_mw[wire->n_p_max_mw++] = tl_offer_at(grid, t, generator).p_max_mw;
        wire->price[wire->n_price++] = tl_offer_at(grid, t, generator).price;
    }
    if (device->kind == TL_DEVICE_STORAGE) {
        wire->storage = TL_NEW(Tieline__Storage, 1);
        tieline__storage__init(wire->storage);
        COPY_STORAGE(wire->storage, &device->storage);
    }
    return wire;
}

Tieline__Horizon *tl_horizon_to_wire(const tl_area *area) {
    const tl_grid *grid = &area->grid;
    if (grid->horizon.period_count == 0) {
        return NULL;
    }
    Tieline__Horizon *wire = TL_NEW(Tieline__Horizon, 1);
    tieline__horizon__init(wire);
    wire->periods = grid->horizon.period_count;
    wire->period_h = grid->horizon.period_h;
    wire->shed_price = grid->horizon.shed_price;
    wire->loads = TL_NEW(Tieline__Load *, area->own_bus_count);
    wire->devices = TL_NEW(Tieline__Device *, grid->generator_count);
    for (int i = 0; i < area->own_bus_count; i++) {
        wire->loads[wire->n_loads++] = load_to_wire(grid, i);
    }
    for (int g = 0; g < grid->generator_count; g++) {
        wire->devices[wire->n_devices++] = device_to_wire(grid, g);
    }
    return wire;
}

static bool fits(const Tieline__Horizon *wire, const tl_area *area) {
    size_t periods = (size_t)wire->periods;
    double elements = (double)area->grid.bus_count + area->grid.generator_count;
    bool is_sound = wire->periods > 0 && wire->periods * elements <= TL_HORIZON_CELL_LIMIT &&
                    wire->n_loads == (size_t)area->own_bus_count &&
                    wire->n_devices == (size_t)area->grid.generator_count;
    for (size_t i = 0; is_sound && i < wire->n_loads; i++) {
        is_sound = wire->loads[i]->n_mw == periods && wire->loads[i]->n_mvar == periods;
    }
    for (size_t g = 0; is_sound && g < wire->n_devices; g++) {
        const Tieline__Device *device = wire->devices[g];
        is_sound = device->n_p_max_mw == periods && device->n_price == periods &&
                   (unsigned)device->kind <= TL_DEVICE_STORAGE &&
                   tl_device_name_is_valid(device->name);
    }
    return is_sound;
}

bool tl_horizon_from_wire(const Tieline__Horizon *wire, tl_area *area, tl_error *error) {
    if (!wire) {
        return true;
    }
    if (!fits(wire, area)) {
        return tl_fail(error, "job: the horizon does not fit the area's buses and generators");
    }
    tl_grid *grid = &area->grid;
    tl_horizon_init(grid, wire->periods, wire->period_h);
    grid->horizon.shed_price = wire->shed_price;
    for (int i = 0; i < area->own_bus_count; i++) {
        for (int t = 0; t < wire->periods; t++) {
            *tl_load_in(grid, t, i) = (tl_load){wire->loads[i]->mw[t], wire->loads[i]->mvar[t]};
        }
    }
    for (int g = 0; g < grid->generator_count; g++) {
        const Tieline__Device *source = wire->devices[g];
        tl_device *device = &grid->horizon.devices[g];
        *device = (tl_device){.kind = (tl_device_kind)source->kind,
                              .ramp_mw_per_h = source->ramp_mw_per_h,
                              .last_mw = source->last_mw,
                              .is_grid_forming = source->grid_forming != 0,
                              .last_mvar = NAN};
        TL_COPY(device->name, source->name, strlen(source->name));
        if (source->storage) {
            COPY_STORAGE(&device->storage, source->storage);
        }
        for (int t = 0; t < wire->periods; t++) {
            *tl_offer_in(grid, t, g) = (tl_offer){source->p_max_mw[t], source->price[t]};
        }
    }
    return true;
}
