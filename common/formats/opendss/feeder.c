#include "formats/opendss/feeder.h"

#include "base/memory.h"
#include "flow/phase_flow.h"
#include "formats/opendss/builder.h"
#include "grid/check.h"

#include <math.h>
#include <strings.h>

/* Without load, a bus this far from 1 p.u. has the wrong base or a wrong transformer before it. */
static const double DOUBTFUL_PU = 0.25;

static bool find_flat_start(tl_case *c, tl_error *error) {
    tl_grid *grid = &c->grid;
    tl_phase_state state = tl_phase_flow(grid, false);
    bool has_warned = false;
    for (int i = 0; state.converged && i < grid->bus_count; i++) {
        tl_bus_phases *bus = grid->buses[i].phases;
        TL_COPY(bus->flat, state.voltages[i], TL_PHASES);
        for (int node = 0; node < TL_PHASES && !has_warned; node++) {
            has_warned = bus->has[node] && fabs(cabs(bus->flat[node]) - 1) > DOUBTFUL_PU;
            if (has_warned) {
                tl_warn_at(&c->warnings, grid->name, 0,
                           "without load, node %s.%d is at %.3g p.u.; check VoltageBases",
                           bus->name, node + 1, cabs(bus->flat[node]));
            }
        }
    }
    free(state.voltages);
    return state.converged ||
           tl_fail_at(error, grid->name, 0,
                      "the network has no definite voltages even without load: look for a loop "
                      "without impedance, or a section with no path to ground");
}

static bool read_feeder(const char *path, bool controls_capacitors, tl_case *c, tl_error *error) {
    *c = (tl_case){0};
    tl_dss_script script;
    tl_dss_script_init(&script, &c->warnings);
    tl_dss_builder builder = {
        .script = &script, .controls_capacitors = controls_capacitors, .warnings = &c->warnings};
    tl_error fault; /* a look-up may fill it in and go on */
    bool valid = tl_dss_run_file(&script, path, true, &fault);
    if (valid) {
        tl_dss_settle(&script, &c->warnings);
        valid = tl_dss_build(&builder, &fault);
    }
    for (int i = 0; valid && i < builder.grid.bus_count; i++) {
        tl_dss_find_place(&script.circuit, builder.grid.buses[i].phases);
    }
    tl_dss_script_clear(&script);
    c->grid = builder.grid;
    c->bus_rows = c->grid.bus_count;
    c->branch_rows = c->grid.branch_count;
    c->generator_rows = c->grid.generator_count;
    for (int i = 0; i < c->grid.bus_count; i++) {
        c->load_mw += c->grid.buses[i].load_mw;
    }
    tl_dss_mark_floating(&c->grid);
    return valid ? find_flat_start(c, error) : tl_fail(error, "%s", fault.text);
}

static void set_band(tl_grid *grid, tl_case_choices choices) {
    for (int i = 0; i < grid->bus_count; i++) {
        tl_bus *bus = &grid->buses[i];
        if (!bus->phases || bus->type != TL_BUS_REFERENCE) {
            bus->vm_min = choices.vm_min > 0 ? choices.vm_min : bus->vm_min;
            bus->vm_max = choices.vm_max > 0 ? choices.vm_max : bus->vm_max;
        }
    }
}

bool tl_case_open(const char *path, tl_case_choices choices, tl_case *c, tl_error *error) {
    const char *ending = strrchr(path, '.');
    bool is_feeder = ending && strcasecmp(ending, ".dss") == 0;
    bool valid = is_feeder ? read_feeder(path, choices.controls_capacitors, c, error)
                           : tl_case_read(path, c, error);
    if (valid && !is_feeder && choices.controls_capacitors) {
        valid = tl_fail_at(error, path, 0, "only an OpenDSS feeder has capacitors to control");
    }
    set_band(&c->grid, choices);
    if (!valid || !tl_grid_check(&c->grid, error)) {
        tl_case_clear(c);
        return false;
    }
    return true;
}
