/* What a script leaves to a power flow: regulators' taps, and the buses' voltage bases. */
#include "formats/opendss/builder.h"

#include "base/memory.h"
#include "flow/phase_flow.h"

#include <math.h>

enum {
    MOST_ROUNDS = 200 /* of tap moves, after which a control is taken to be hunting */
};

/* The share of the needed change that OpenDSS's control makes in one move. */
static const double MOVE_SHARE = 0.7;

static double tap_step(const tl_dss_terminal *winding) {
    return (winding->max_tap - winding->min_tap) / winding->tap_count;
}

static int tapped_winding(const tl_dss_object *control) {
    bool is_given = tl_dss_stamp(control, "tapwinding") > tl_dss_stamp(control, "winding");
    return (int)tl_dss_get(control, is_given ? "tapwinding" : "winding") - 1;
}

static void move_tap(tl_dss_terminal *winding, double tap) {
    winding->tap = fmax(winding->min_tap, fmin(winding->max_tap, tap));
}

static bool set(tl_dss_script *script, tl_dss_object *control, const char *property,
                const char *value, tl_error *error) {
    double number = tl_dss_get(control, property);
    if (tl_dss_is(property, "transformer")) {
        control->others[0] = tl_dss_find(script, "transformer", value, error);
        return control->others[0] != NULL;
    }
    if (tl_dss_is(property, "winding tapwinding ptphase") && number != 1 && number != 2 &&
        (number != 3 || *property != 'p')) {
        return tl_fail(error, "there is no such winding or phase");
    }
    if (tl_dss_is(property, "reversible inversetime vlimit ldc_z cogen") && number != 0) {
        return tl_fail(error, "this property is not supported");
    }
    if (tl_dss_is(property, "tapnum") && control->others[0]) {
        tl_dss_terminal *winding = &control->others[0]->terminals[tapped_winding(control)];
        move_tap(winding, (winding->min_tap + winding->max_tap) / 2 + number * tap_step(winding));
    }
    return true;
}

static bool check(tl_dss_builder *builder, const tl_dss_object *control, tl_error *error) {
    (void)builder;
    return control->others[0] ? tl_dss_are_positive(control, "vreg band ptratio ctprim", error)
                              : tl_fail(error, "it names no transformer");
}

const tl_dss_class tl_dss_regcontrol = {
    .name = "regcontrol",
    .properties = "transformer: winding=1 vreg=120 band=3 ptratio=60 ctprim=300 r=0 x=0 bus! "
                  "delay=15 reversible=n revvreg revband revr revx tapdelay debugtrace "
                  "maxtapchange=16 inversetime=n tapwinding=1 vlimit=0 ptphase=1 revthreshold "
                  "revdelay revneutral eventlog remoteptratio tapnum=0 reset ldc_z=0 rev_z cogen=n "
                  "basefreq enabled: like:",
    .set = set,
    .build = check};

/* The voltage that the relay sees behind its line-drop compensator, |V / PT + (R + jX) I / CT|.
 * NaN if the transformer is not energised. */
static double relay_volts(const tl_dss_object *control, const tl_grid *grid,
                          const tl_phase_state *state) {
    const tl_dss_object *transformer = control->others[0];
    int winding = (int)tl_dss_get(control, "winding") - 1,
        phase = (int)tl_dss_get(control, "ptphase");
    tl_phase_connection connection = tl_dss_connection(
        transformer, winding, phase > tl_dss_get(transformer, "phases") ? 0 : phase - 1);
    for (int i = 0; i < grid->branch_count && connection.from != TL_GROUND; i++) {
        const tl_branch *branch = &grid->branches[i];
        if (strcmp(branch->phases->name, transformer->label) != 0) {
            continue;
        }
        int end =
            !strcmp(grid->buses[branch->to].phases->name, transformer->terminals[winding].bus);
        int bus = end ? branch->to : branch->from;
        double kv = grid->buses[bus].base_kv;
        double complex volts = 1000 * kv * tl_connection_voltage(connection, state->voltages[bus]);
        double complex amps = 1000 * grid->base_mva / kv *
                              tl_end_current(branch->phases, end, connection.from,
                                             state->voltages[bus], state->branch_currents[i]);
        return cabs(volts / tl_dss_get(control, "ptratio") +
                    CMPLX(tl_dss_get(control, "r"), tl_dss_get(control, "x")) * amps /
                        tl_dss_get(control, "ctprim"));
    }
    return NAN;
}

/* The change of tap that a control wants. Outside its band it moves part of the way, in whole
 * taps and by at least one. Where it comes to rest within the band depends on these moves, so
 * they copy OpenDSS's. */
static double wanted_move(const tl_dss_object *control, double volts) {
    const tl_dss_object *transformer = control->others[0];
    int sensed = (int)tl_dss_get(control, "winding") - 1, tapped = tapped_winding(control);
    const tl_dss_terminal *winding = &transformer->terminals[tapped];
    double shortfall = tl_dss_get(control, "vreg") - volts, step = tap_step(winding);
    double rated =
        1000 * tl_dss_connection_kv(transformer, sensed, transformer->terminals[sensed].kv);
    double move = rint(shortfall * tl_dss_get(control, "ptratio") / rated / step) * step;
    move = sensed == tapped ? move : -move;
    bool can_move = move > 0 ? winding->tap < winding->max_tap : winding->tap > winding->min_tap;
    if (!(fabs(shortfall) > tl_dss_get(control, "band") / 2) || !(fabs(move) > 0) || !can_move) {
        return 0;
    }
    double steps = fmax(1, trunc(MOVE_SHARE * fabs(move) / step));
    return copysign(fmin(steps, fabs(tl_dss_get(control, "maxtapchange"))) * step, move);
}

static bool is_control(const tl_dss_object *object) {
    return object->class == &tl_dss_regcontrol && object->is_enabled && object->others[0];
}

/* Of the controls that want to move, those with the shortest delay do. Returns one, or NULL. */
static const tl_dss_object *move_soonest(const tl_dss_circuit *circuit, const tl_grid *grid,
                                         const tl_phase_state *state) {
    double *moves = TL_NEW(double, circuit->object_count), soonest = INFINITY;
    for (int i = 0; i < circuit->object_count; i++) {
        const tl_dss_object *control = circuit->objects[i];
        moves[i] =
            is_control(control) ? wanted_move(control, relay_volts(control, grid, state)) : 0;
        soonest = moves[i] != 0 ? fmin(soonest, tl_dss_get(control, "delay")) : soonest;
    }
    const tl_dss_object *moved = NULL;
    for (int i = 0; i < circuit->object_count; i++) {
        if (moves[i] != 0 && tl_dss_get(circuit->objects[i], "delay") == soonest) {
            moved = circuit->objects[i];
            tl_dss_terminal *winding = &moved->others[0]->terminals[tapped_winding(moved)];
            move_tap(winding, winding->tap + moves[i]);
        }
    }
    free(moves);
    return moved;
}

void tl_dss_settle_taps(tl_dss_script *script, tl_warnings *warnings) {
    const tl_dss_circuit *circuit = &script->circuit;
    const tl_dss_object *moved = NULL;
    for (int i = 0; i < circuit->object_count; i++) {
        if (is_control(circuit->objects[i])) {
            moved = circuit->objects[i];
            moved->others[0]->mode = tapped_winding(moved) + 1;
        }
    }
    for (int round = 0; moved && !circuit->has_controls_off; round++) {
        tl_dss_builder builder = {.script = script};
        tl_error error;
        if (round == MOST_ROUNDS && warnings) {
            tl_warn_at(
                warnings, moved->file, moved->line,
                "%s does not settle, and is held where it was after %d moves; widen its band",
                moved->label, round);
        }
        if (round == MOST_ROUNDS || !tl_dss_build(&builder, &error)) {
            return;
        }
        tl_phase_state state = tl_phase_flow(&builder.grid, true);
        moved = state.converged ? move_soonest(circuit, &builder.grid, &state) : NULL;
        free(state.voltages);
        tl_grid_clear(&builder.grid);
    }
}

/* Each bus takes the listed level that is nearest to its voltage without load. */
void tl_dss_find_bases(tl_dss_script *script) {
    tl_dss_circuit *circuit = &script->circuit;
    tl_dss_builder builder = {.script = script};
    tl_error error;
    if (circuit->level_count == 0 || !tl_dss_build(&builder, &error)) {
        return;
    }
    tl_phase_state state = tl_phase_flow(&builder.grid, false);
    for (int i = 0; state.converged && i < builder.grid.bus_count; i++) {
        const tl_bus *bus = &builder.grid.buses[i];
        int node = bus->phases->has[0] ? 0 : bus->phases->has[1] ? 1 : 2;
        double kv = sqrt(3) * bus->base_kv * cabs(state.voltages[i][node]);
        double best = circuit->levels_kv[0];
        for (int k = 1; k < circuit->level_count; k++) {
            double level = circuit->levels_kv[k];
            best = fabs(1 - kv / level) < fabs(1 - kv / best) ? level : best;
        }
        tl_dss_edit_bus_settings(circuit, bus->phases->name)->base_kv = best / sqrt(3);
    }
    free(state.voltages);
    tl_grid_clear(&builder.grid);
}
