#include "formats/opendss/feeder.h"

#include "base/memory.h"
#include "flow/phase_flow.h"
#include "formats/opendss/builder.h"

#include <math.h>

/* Without load, a bus this far from 1 p.u. has the wrong base or a wrong transformer before it. */
static const double SUSPECT_DEVIATION_PU = 0.25;

static bool find_no_load_voltages(tl_case *c, tl_error *error) {
    tl_grid *grid = &c->grid;
    tl_phase_state state = tl_phase_flow(grid, false);
    bool has_warned = false;
    for (int i = 0; state.converged && i < grid->bus_count; i++) {
        tl_bus_phases *bus = grid->buses[i].phases;
        TL_COPY(bus->flat, state.voltages[i], TL_PHASES);
        for (int node = 0; node < TL_PHASES && !has_warned; node++) {
            has_warned = bus->has[node] && fabs(cabs(bus->flat[node]) - 1) > SUSPECT_DEVIATION_PU;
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

static bool read_feeder(const char *path, tl_case_choices choices, tl_case *c, tl_error *error) {
    tl_dss_script script;
    tl_dss_script_init(&script, &c->warnings);
    tl_dss_builder builder = {.script = &script,
                              .controls_capacitors = choices.controls_capacitors,
                              .keeps_open_lines = choices.keeps_open_branches,
                              .warnings = &c->warnings};
    tl_error fault; /* apart from `error`, since a look-up may fill it in and still go on */
    bool valid = tl_dss_run_file(&script, path, true, &fault);
    if (valid) {
        tl_dss_settle_taps(&script, &c->warnings);
        valid = tl_dss_build(&builder, &fault);
    }
    tl_dss_script_clear(&script);
    tl_grid_clear(&c->grid);
    c->grid = builder.grid;
    tl_dss_mark_floating(&c->grid);
    return valid ? find_no_load_voltages(c, error) : tl_fail(error, "%s", fault.text);
}

const tl_format tl_format_opendss = {
    .description = "an OpenDSS script (.dss)",
    .endings = {".dss"},
    .is_three_phase = true,
    .can_control_capacitors = true,
    .read = read_feeder,
    .write = tl_feeder_write,
    .solved_file = "solved.dss",
};
