#include "formats/case.h"

#include "base/memory.h"
#include "formats/format.h"
#include "grid/check.h"

#include <assert.h>

static void take_totals_from_grid(tl_case *c) {
    c->bus_rows = c->grid.bus_count;
    c->branch_rows = tl_closed_branch_count(&c->grid);
    c->generator_rows = c->grid.generator_count;
    c->load_mw = 0;
    for (int i = 0; i < c->grid.bus_count; i++) {
        c->load_mw += c->grid.buses[i].load_mw;
    }
}

static void set_voltage_limits(tl_grid *grid, tl_case_choices choices) {
    for (int i = 0; i < grid->bus_count; i++) {
        tl_bus *bus = &grid->buses[i];
        bool is_feeder_source = bus->phases && bus->type == TL_BUS_REFERENCE;
        if (!is_feeder_source) {
            bus->vm_min = choices.vm_min > 0 ? choices.vm_min : bus->vm_min;
            bus->vm_max = choices.vm_max > 0 ? choices.vm_max : bus->vm_max;
        }
    }
}

static bool read_and_check(const char *path, tl_case_choices choices, tl_case *c, tl_error *error) {
    if (!c->format->read(path, choices, c, error)) {
        return false;
    }
    if (choices.controls_capacitors && !c->format->can_control_capacitors) {
        return tl_fail_at(error, path, 0, "only an OpenDSS feeder has capacitors to control");
    }
    if (c->grid.bus_count == 0) {
        return tl_fail_at(error, path, 0, "no bus is in service");
    }
    assert(tl_grid_is_feeder(&c->grid) == c->format->is_three_phase);
    if (c->bus_rows == 0) {
        take_totals_from_grid(c);
    }
    set_voltage_limits(&c->grid, choices);
    return tl_grid_check(&c->grid, error);
}

bool tl_case_open(const char *path, tl_case_choices choices, tl_case *c, tl_error *error) {
    const tl_format *format = tl_format_by_ending(path);
    *c = (tl_case){.grid.name = tl_strdup(path), .format = format ? format : tl_format_at(0)};
    if (!read_and_check(path, choices, c, error)) {
        tl_case_clear(c);
        return false;
    }
    return true;
}

void tl_case_bus_name(const tl_case *c, int row, char *name) {
    if (c->format->bus_name) {
        c->format->bus_name(c, row, name);
    }
}

void tl_case_clear(tl_case *c) {
    if (c->format_data) {
        assert(c->format->free_data);
        c->format->free_data(c->format_data);
    }
    tl_warnings_clear(&c->warnings);
    tl_grid_clear(&c->grid);
    *c = (tl_case){0};
}
